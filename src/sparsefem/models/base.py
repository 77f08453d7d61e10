"""The front that every built-in linear model shows: checked arguments around its `core`."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array
from sparsefem.machine import one_blas_thread


class LinearModel:
    """`core` does the work on checked arrays, and is what the built-in regularisers talk to."""

    core: Any
    _real = True

    @property
    def data_shape(self) -> tuple[int, ...]:
        """The shape of the data."""
        return tuple(self.core.data_shape)

    @property
    def pde_solves(self) -> int:
        """The right-hand sides that this model has solved so far."""
        return int(getattr(self.core, "pde_solves", 0))

    @one_blas_thread()
    def forward(self, u: Any) -> Array:
        """The data that `u` causes, boundary values included."""
        data: Array = self.core.forward(u)
        return data

    @one_blas_thread()
    def adjoint(self, r: ArrayLike) -> Any:
        """The dual variable of data `r`: the adjoint of the linear part. NaN counts as zero."""
        return self.core.adjoint(self._readings("r", r))

    def inner(self, r: ArrayLike, s: ArrayLike) -> float:
        """The inner product of two sets of data. NaN counts as zero."""
        return float(np.vdot(self.weigh(r), self._readings("s", s)).real)

    def weigh(self, r: ArrayLike) -> Array:
        """The matrix of the inner product, applied to `r`."""
        readings = self._readings("r", r)
        return self.core.weigh(readings) if hasattr(self.core, "weigh") else readings

    def with_core(self, core: Any) -> Self:
        """The same model, evaluated in another way."""
        twin = copy.copy(self)
        twin.core = core
        return twin

    def _readings(self, name: str, values: ArrayLike) -> Array:
        return readings(name, values, self.data_shape, real=self._real)


def readings(name: str, values: ArrayLike, shape: tuple[int, ...], real: bool = True) -> Array:
    """Data of the given shape, with zeros for the missing ones."""
    checked = arguments.array(name, values, shape, missing=True, real=real, copy=False)
    missing = np.isnan(checked)
    return np.where(missing, 0, checked) if missing.any() else checked


def core_of(model: object) -> Any:
    """What does a model's work: a built-in model's core, or a user's model itself."""
    return model.core if isinstance(model, LinearModel) else model


def condensed(model: Any) -> Any:
    """The model in a form that costs more to build, and less to apply many times."""
    if isinstance(model, LinearModel) and hasattr(type(model.core), "condensed"):
        return model.with_core(model.core.condensed)
    return model
