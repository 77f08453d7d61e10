"""The front that every built-in model shows: checked arguments around its `core`."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array
from sparsefem.machine import one_blas_thread


class BuiltInModel:
    """`_core` does the work on checked arrays, and is what the solvers and regularisers talk to."""

    _core: Any

    @property
    def data_shape(self) -> tuple[int, ...]:
        """The shape of the data."""
        return tuple(self._core.data_shape)

    @property
    def pde_solves(self) -> int:
        """The right-hand sides that this model has solved so far."""
        return int(getattr(self._core, "pde_solves", 0))

    def inner(self, r: ArrayLike, s: ArrayLike) -> float:
        """The inner product of two sets of data. NaN counts as zero."""
        return float(np.vdot(self.weigh(r), self._readings("s", s)).real)

    def weigh(self, r: ArrayLike) -> Array:
        """The matrix of the inner product, applied to `r`."""
        checked = self._readings("r", r)
        return self._core.weigh(checked) if hasattr(self._core, "weigh") else checked

    def _readings(self, name: str, values: ArrayLike) -> Array:
        real = not getattr(self._core, "complex", False)
        checked = arguments.array(
            name, values, self.data_shape, missing=True, real=real, copy=False
        )
        missing = np.isnan(checked)
        return np.where(missing, 0, checked) if missing.any() else checked


class LinearModel(BuiltInModel):
    """A built-in model with an adjoint."""

    @one_blas_thread()
    def forward(self, u: Any) -> Array:
        """The data that `u` causes, boundary values included."""
        data: Array = self._core.forward(u)
        return data

    @one_blas_thread()
    def adjoint(self, r: ArrayLike) -> Any:
        """The dual variable of data `r`: the adjoint of the linear part. NaN counts as zero."""
        return self._core.adjoint(self._readings("r", r))


def with_core(model: LinearModel, core: Any) -> LinearModel:
    """The same model, evaluated in another way."""
    twin = copy.copy(model)
    twin._core = core
    return twin


def core_of(model: object) -> Any:
    """What does a model's work: a built-in model's core, or a user's model itself."""
    return model._core if isinstance(model, BuiltInModel) else model


def condensed(model: Any) -> Any:
    """The model in a form that costs more to build, and less to apply many times."""
    if isinstance(model, LinearModel) and hasattr(type(model._core), "condensed"):
        return with_core(model, model._core.condensed)
    return model
