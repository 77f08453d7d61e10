"""A nonlinear model at one point: its data, and its linearisation when that is asked for."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.models.base import core_of
from sparsefem.models.steady.diffusion import Diffusion


def evaluate(model: Any, coefficient: Floats, near: Any) -> Any:
    """The state at a coefficient. `near` is an earlier one, or None."""
    if isinstance(model, Diffusion):
        return core_of(model).state(coefficient, near)
    return PlainState(model, coefficient)


class PlainState:
    """What `SteadyState` offers, from a model's `forward` and `linearise` alone."""

    def __init__(self, model: Any, coefficient: Floats) -> None:
        self._model, self.coefficient = model, coefficient
        self.readings = np.asarray(model.forward(coefficient.copy()))

    def within(self, tolerance: float, solves: int = 0) -> Self:
        """Itself: it has only one accuracy."""
        return self

    def forward(self, u: Floats) -> Array:
        """The change of the data."""
        return np.asarray(self._linear.forward(u))

    def responses(self, changes: Floats) -> Array:
        """The same for each column."""
        return np.array([self.forward(change) for change in changes.T])

    def adjoint(self, r: Array) -> Floats:
        """The adjoint of `forward`."""
        return np.asarray(self._linear.adjoint(r))

    @cached_property
    def _linear(self) -> Any:
        return self._model.linearise(self.coefficient.copy())
