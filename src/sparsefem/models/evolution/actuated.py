"""A PDE that point actuators drive, by one stored response for each actuator."""

from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.errors import InputError
from sparsefem.fem.assembly import Space
from sparsefem.fem.sensors import Sensors, check_steps, in_space, in_time
from sparsefem.fem.time_grid import TimeGrid
from sparsefem.linalg.system import System
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import spell
from sparsefem.models.evolution.compression import affordable, compress, gram_of_shifts
from sparsefem.models.evolution.equation import Evolution
from sparsefem.models.evolution.schemes import Scheme
from sparsefem.models.offers import Compression, Term
from sparsefem.models.signals import GridCore

if TYPE_CHECKING:
    from sparsefem.linalg.functions.convolution import Convolution


class Actuated(GridCore):
    """Neither equation changes with time, so the data are a convolution of the load."""

    def __init__(
        self, evolution: Evolution, scheme: Scheme, actuators: ArrayLike, sensors: Sensors | None
    ) -> None:
        self.evolution, self.scheme, self.mesh = evolution, scheme, evolution.space.mesh
        self.space = space = evolution.space
        steps, self._every_step = evolution.steps, sensors is None or sensors.times is None
        self._points = actuator_loads(space, actuators, evolution.free)
        self._loads = self._points[:, evolution.free].T.toarray(order="C")
        self.coupled = sensors is None
        self._reader = None if sensors is None else in_space(sensors, space)
        seen = space.nodes if self._reader is None else self._reader.shape[0]
        require_memory(
            8.0 * steps * seen * (self._points.shape[0] + 10),
            f"A history of {steps:,} steps at {seen:,} places",
            "Take fewer steps, or observe with a few Sensors.",
        )
        self._sampler = sp.eye_array(steps + 1, format="csr")
        if sensors is not None and sensors.times is not None:
            self._sampler = in_time(sensors.times, evolution.final_time, steps)
            check_steps(sensors.times, evolution.step)
        grid = TimeGrid(np.linspace(0, evolution.final_time, steps + 1), scheme.hats)
        super().__init__(grid, self._points.shape[0], (self._sampler.shape[0], seen))
        self.operator, self.sensors = self, sensors
        if sensors is not None and sensors.times is None:
            self.sensors = Sensors(sensors.points, grid.edges, sensors.names, to=sensors.to)

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.evolution.tally.solves

    @property
    def setup_solves(self) -> int:
        """The solves that the responses cost, whoever asked for them first."""
        return self.evolution.steps * (self.channels + self.evolution.affine)

    def forward(self, u: object) -> Floats:
        """The data of a signal."""
        data = super().forward(u)
        return data + self._offset if self.evolution.affine else data

    def finer_steps(self) -> list[Term]:
        """As the scheme asks."""
        steps = self.evolution.steps
        return [
            Term(share, {"steps": cuts * steps}, cuts if self._every_step else 1, cuts * steps)
            for share, cuts in self.scheme.finer(steps)
        ]

    def apply(self, loads: Floats) -> Floats:
        """From `(k, steps, channels)` to `(k, *data_shape)`."""
        histories: Floats = self.convolution.apply(loads)
        return histories if self.coupled else np.array([self._sampler @ h for h in histories])

    def transposed(self, weighed: Floats) -> Floats:
        """From `data_shape` to `(steps, channels)`."""
        values = weighed if self.coupled else self._sampler.T @ weighed
        loads: Floats = self.convolution.transposed(values)
        return loads

    def weigh(self, r: Floats) -> Floats:
        """The data's inner product, as a matrix applied to r."""
        if not self.coupled:
            return r
        middle, first, last, beside = self.evolution.step * np.array(self.scheme.weights)
        diagonal = np.concatenate([[first], np.full(len(r) - 2, middle), [last]])
        sides = np.full(len(r) - 1, beside)
        mixed = sp.diags_array([sides, diagonal, sides], offsets=[-1, 0, 1], format="csr") @ r
        return np.array([self.evolution.space.mass @ row for row in mixed])

    def fields(self, u: object) -> dict[str, Floats]:
        """The material, and where the actuators are."""
        return {"coefficient": self.evolution.coefficient, "actuators": self._points.sum(axis=0)}

    def compressed(self, data: Floats) -> Compression | None:
        """A model with few data, those data, and the misfit that no estimate can remove.

        All solves are done here, even where there is no such model.
        """
        _ = self.convolution, self.evolution.affine and self._offset
        if not self.coupled or not affordable(self.evolution.steps * self.channels):
            return None
        gram = gram_of_shifts(self.convolution.responses, self.evolution, self.scheme)
        return compress(self, gram, data - self._offset if self.evolution.affine else data)

    @cached_property
    def convolution(self) -> "Convolution":
        """The responses to a unit load in the first step."""
        from sparsefem.linalg.functions.convolution import (
            Convolution,  # scipy.fft is slow to import.
        )

        return Convolution(self._history(self._loads, 0.0))

    @cached_property
    def _offset(self) -> Floats:
        """The data that the boundary values cause."""
        first, later = self.scheme.boundary_loads(self.evolution)
        history = np.pad(self._history(first[:, None], later[:, None])[:, 0], ((1, 0), (0, 0)))
        values = self.evolution.boundary.values
        history += values if self._reader is None else self._reader @ values
        offset: Floats = self._sampler @ history
        return offset

    @cached_property
    def _solver(self) -> System:
        return self.evolution.solver(self.scheme.matrix(self.evolution), self.setup_solves)

    def _history(self, first: Floats, later: Floats | float) -> Floats:
        """What is seen of the states `(steps, columns, places)`. No other state is kept."""
        evolution, free = self.evolution, self.evolution.free
        history = np.zeros((evolution.steps, first.shape[1], self.data_shape[1]))
        reader = None if self._reader is None else self._reader[:, free]
        states = self.scheme.states(evolution, self._solver, first, later)
        for seen, state in zip(history, islice(states, evolution.steps), strict=True):
            if reader is None:
                seen[:, free if len(free) < seen.shape[1] else slice(None)] = state.T
            else:
                seen[:] = (reader @ state).T
        return history


def actuator_loads(space: Space, actuators: ArrayLike, free: Indices) -> Sparse:
    """The load `(actuators, nodes)` of a unit rate at each point."""
    positions = arguments.points("actuators", actuators, space.kind.dimension)
    if not len(positions):
        raise InputError("actuators must hold at least one point.")
    loads = space.locator.evaluation(positions, "actuator {}".format)
    space.locator.check_spread(positions, "actuators")
    if (lost := loads[:, free].sum(axis=1) < 1e-9).any():
        raise InputError(
            f"actuator {lost.argmax()} at {spell(positions[lost.argmax()])} lies on a "
            "fixed boundary, where it has no effect. Move it inside, or insulate that boundary."
        )
    return loads
