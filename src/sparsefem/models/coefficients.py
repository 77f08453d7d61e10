"""What the models of a coefficient share."""

from abc import abstractmethod
from typing import Self

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.mesh.cells import Mesh
from sparsefem.models.core import Core


class State(Core):
    """A model at a `coefficient` a, with its data `values` there. `forward` is linear in log a."""

    coefficient: Floats
    values: Array
    threadsafe = False
    """Whether `responses` may run in several threads, and `weigh` takes `(..., *data_shape)`."""

    @abstractmethod
    def responses(self, changes: Floats) -> Array:
        """`forward` for columns `(cells, k)`: `(k, *data_shape)`."""

    def within(self, tolerance: float, solves: int = 0) -> Self:
        """The same linearisation with rougher solves, of which about `solves` are to come."""
        return self

    def sensor_rows(self, sensors: slice) -> Floats:
        """The Jacobian `(experiments, cells, sensors)`, if the model is `sensed`."""
        raise NotImplementedError

    def sample(self, random: np.random.Generator) -> Floats:
        """A random change of log a."""
        return random.standard_normal(self.coefficient.shape)


class CoefficientCore(Core):
    """The unknown is a positive cell array on `mesh`."""

    mesh: Mesh
    linear = False
    sensed = False
    """Whether one solve for each sensor gives the whole Jacobian."""

    @abstractmethod
    def state(self, coefficient: Floats, near: State | None = None) -> State:
        """The model at a coefficient. A state `near` it may speed up the solve."""
