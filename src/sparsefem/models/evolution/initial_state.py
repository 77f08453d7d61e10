"""The heat equation as a map from its initial state to the data."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.fem.sensors import Sensors, check_steps, in_space, in_time
from sparsefem.linalg.blocks import WIDTH
from sparsefem.linalg.products import Product
from sparsefem.machine import memory, require_memory
from sparsefem.models.evolution.equation import Evolution
from sparsefem.models.evolution.modal_state import ModalState
from sparsefem.models.evolution.observation import (
    ByModes,
    BySeries,
    ByTable,
    Observation,
    table_factors,
)
from sparsefem.models.evolution.propagator import Propagator
from sparsefem.models.evolution.remembered import ByNodes
from sparsefem.models.offers import Compression, Term
from sparsefem.models.sources import SourceCore

_STORE = 1.6e9  # The bytes that a table or a Lanczos basis may take.
_MOST_SENSORS = 256  # Beyond these two, building it takes longer than iterating without it.
_MOST_MODES = 130


class InitialState(SourceCore):
    """`Heat` without actuators."""

    def __init__(self, evolution: Evolution, sensors: Sensors | None) -> None:
        super().__init__(evolution.space)
        self.evolution, self.fixed = evolution, evolution.boundary.fixed
        self._stored: Observation | None = None
        self._setup_solves = 0
        self._reader = None if sensors is None else in_space(sensors, self.space)
        self._schedule = _schedule(evolution, None if sensors is None else sensors.times)
        self.coupled, self.sensors = sensors is None, sensors
        self.data_shape = (self.space.nodes,)
        if self._reader is not None:
            self.data_shape = self._schedule.shape[0], self._reader.shape[0]
        size = math.prod(self.data_shape)
        require_memory(200.0 * size, f"A model of {size:,} readings", "Use fewer sensors or times.")
        self._free_reader = None if self._reader is None else self._reader[:, evolution.free]

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.evolution.tally.solves

    @property
    def setup_solves(self) -> int:
        """The solves that went into a stored table or stored modes."""
        return self._setup_solves

    def forward(self, u: object) -> Floats:
        """The data of spikes or of a node array."""
        load = self.load(u)
        linear = self.responses(load)[0] if load.nnz else np.zeros(self.data_shape)
        return linear + self._offset

    def finer_steps(self) -> list[Term]:
        """They cost nothing, so there are so many more that no error is left."""
        return [Term(1, {"steps": self.evolution.steps * math.ceil(1e6 / self.evolution.steps)})]

    def responses(self, loads: Sparse) -> Floats:
        """The linear part of the data `(k, *data_shape)`, for loads `(k, nodes)`."""
        return self._as_data(self._observation.apply(self.evolution.on_free_nodes(loads)))

    def adjoint(self, r: Floats) -> Floats:
        """The adjoint state at time zero."""
        state: Floats = self.adjoints([r])[0]
        return state

    def adjoints(self, data: Iterable[Floats]) -> Floats:
        """The same for several, as one block."""
        if self._reader is None:
            data = (self.weigh(r)[None, self.evolution.free] for r in data)
        return self.evolution.on_all_nodes(self._observation.transposed(np.array(list(data))))

    def weigh(self, r: Floats) -> Floats:
        """The data's inner product, as a matrix applied to r."""
        return r if self._reader is not None else self.space.mass @ r

    def weigh_each(self, stack: Floats) -> Floats:
        """Side by side."""
        return stack if self._reader is not None else self._mass.of_rows(stack)

    def fields(self, u: object) -> dict[str, Floats]:
        """The material, and the load."""
        return {"coefficient": self.evolution.coefficient, "sources": self.load(u).toarray()[0]}

    def condensed(self) -> "InitialState":
        """The same map from a stored table or stored modes if one pays, or else node by node."""
        return self._condensed

    def for_causes(self, places: Floats) -> "InitialState":
        """Each place takes a run for its readings, and one for each of their slopes."""
        most = min(max(places.size + len(places), 8 * WIDTH), _MOST_SENSORS)
        return self.condensed() if self.data_shape[-1] <= most else self

    @cached_property
    def _condensed(self) -> "InitialState":
        before = self.pde_solves
        propagator, reader = self._propagator, self._free_reader
        nodes, room = len(self.evolution.free), min(_STORE, memory() / 4)
        stored: Observation | None = None
        if reader is not None and reader.shape[0] <= _MOST_SENSORS:
            rows = len(table_factors(propagator.series)[1]) * reader.shape[0]
            if 8 * rows * nodes <= room:
                stored = ByTable(propagator, reader)
        if stored is None and (modes := self._surviving_modes()) <= _MOST_MODES:
            most = min(int(4 * modes) + 20 * WIDTH, nodes // 2, int(room / 8 / nodes))
            if most >= 2 * modes + 10 * WIDTH:
                stored = ByModes.find(propagator, reader, most)
        column = 8 * math.prod(self.data_shape)
        if stored is None and (most := int(room / 4 / column)) >= 4 * WIDTH:
            stored = ByNodes(self._observation, self.evolution.matrices[0], most)
        result = copy.copy(self)
        result._stored, result._setup_solves = stored, self.pde_solves - before
        result._condensed = result
        return result

    def compressed(self, data: Floats) -> Compression | None:
        """The coefficients of the stored modes, if the whole field is seen."""
        if not self.coupled or not isinstance(stored := self._stored, ByModes):
            return None
        rest = data - self._offset
        few = stored.modes @ self.weigh(rest)[self.evolution.free]
        rest[self.evolution.free] -= few @ stored.modes
        small = ModalState(self.evolution, stored)
        return Compression(small, few, float(rest @ self.weigh(rest)) / 2)

    def _surviving_modes(self) -> float:
        """How many modes keep 1e-12 of their size until the first output, by Weyl's law."""
        evolution, dimension = self.evolution, self.space.kind.dimension
        step, floor = evolution.step, self._propagator.floor
        rate = floor + (1 / step + floor) * math.expm1(math.log(1e12) / self._propagator.counts[0])
        ball = (2, math.pi, 4 * math.pi / 3)[dimension - 1]
        waves = (np.sqrt(rate / evolution.coefficient) / (2 * math.pi)) ** dimension
        return float(ball * self.space.volumes @ waves)

    def _as_data(self, outputs: Floats) -> Floats:
        return outputs if self._reader is not None else self.evolution.on_all_nodes(outputs[:, 0])

    @cached_property
    def _mass(self) -> Product:
        return Product(self.space.mass)

    @cached_property
    def _propagator(self) -> Propagator:
        evolution = self.evolution
        solver = partial(evolution.solver, solves=200)
        return Propagator(evolution.matrices, evolution.step, self._schedule, solver)

    @property
    def _observation(self) -> Observation:
        return self._stored or BySeries(
            self._propagator, self._free_reader, self._propagator.series
        )

    @cached_property
    def _offset(self) -> Floats:
        """The data that the boundary values cause from a zero initial state."""
        evolution, total = self.evolution, np.zeros(self.data_shape)
        if evolution.affine:
            series = self._propagator.series, self._propagator.steady_series()
            for load, coefficients in zip(evolution.boundary_loads(), series, strict=True):
                run = BySeries(self._propagator, self._free_reader, coefficients)
                total += self._as_data(run.of_block(load[:, None]))[0]
            values = evolution.boundary.values
            total += values if self._reader is None else self._reader @ values
        return total


def _schedule(evolution: Evolution, times: Floats | None) -> Sparse:
    """The steps that make each output. Within the first step, dG(0) has that step's value."""
    if times is None:
        times = np.array([evolution.final_time])
    in_time(times, evolution.final_time, evolution.steps)
    if (times == 0).any():
        raise InputError(
            "A sensor time is 0, where the state is the unknown itself and a point source has no "
            "value. Leave those readings out, so that every time is above 0."
        )
    check_steps(times, evolution.step)
    return in_time(np.maximum(times, evolution.step), evolution.final_time, evolution.steps)
