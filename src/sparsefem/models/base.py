"""The front that every built-in model shows: checked arguments around its core."""

import copy

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Dual
from sparsefem.machine import one_blas_thread
from sparsefem.models.core import Core


class BuiltInModel:
    """`_core` does the work on checked arrays, and is all that the methods see."""

    def __init__(self, core: Core) -> None:
        self._core = core
        core.name = type(self).__name__

    @property
    def data_shape(self) -> tuple[int, ...]:
        """The shape of the data."""
        return tuple(self._core.data_shape)

    @property
    def pde_solves(self) -> int:
        """The right-hand sides that this model has solved so far."""
        return self._core.pde_solves

    def inner(self, r: ArrayLike, s: ArrayLike) -> float:
        """The inner product of two sets of data. NaN counts as zero."""
        return float(np.vdot(self.weigh(r), self._readings("s", s)).real)

    def weigh(self, r: ArrayLike) -> Array:
        """The matrix of the inner product, applied to `r`."""
        return self._core.weigh(self._readings("r", r))

    def _readings(self, name: str, values: ArrayLike) -> Array:
        checked = arguments.array(
            name, values, self.data_shape, missing=True, real=not self._core.complex, copy=False
        )
        missing = np.isnan(checked)
        return np.where(missing, 0, checked) if missing.any() else checked


class LinearModel(BuiltInModel):
    """A built-in model with an adjoint."""

    @one_blas_thread()
    def forward(self, u: object) -> Array:
        """The data that `u` causes, boundary values included."""
        return self._core.forward(u)

    @one_blas_thread()
    def adjoint(self, r: ArrayLike) -> Dual:
        """The dual variable of data `r`: the adjoint of the linear part. NaN counts as zero."""
        return self._core.adjoint(self._readings("r", r))


def with_core(model: object, core: Core) -> object:
    """The model as a user's code must see it, when `core` does its work in another way."""
    if not isinstance(model, BuiltInModel) or model._core is core:
        return model
    twin = copy.copy(model)
    twin._core = core
    return twin
