"""Transport as a map from point sources to the readings."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.linalg.blocks import WIDTH
from sparsefem.linalg.functions.projection import Projection
from sparsefem.machine import require_memory
from sparsefem.models.evolution.transport.courses import Course
from sparsefem.models.evolution.transport.equation import STEADY, Equation
from sparsefem.models.evolution.transport.many import ByLoads, Direct, in_time, steady
from sparsefem.models.evolution.transport.watch import Watch
from sparsefem.models.reuse import is_reusing
from sparsefem.models.sources import SourceCore

_MANY_SENSORS = 64  # With more, one state is solved for on its own until an adjoint is needed.


class Released(SourceCore):
    """Each sensor's readings are a few fields, paired with the load and mixed in time.

    `forward` and `adjoint` share those fields, so each is the other's exact transpose.
    """

    balanced = True
    _transient = ("_table", "_setup_solves")

    def __init__(self, equation: Equation, watch: Watch, shape: tuple[int, ...]) -> None:
        super().__init__(equation.space)
        self.equation, self._watch, self.sensors = equation, watch, watch.sensors
        self.data_shape, self._setup_solves = shape, 0
        self.fixed = equation.boundary.fixed[: self.space.nodes]
        self._table: list[tuple[Floats, Floats]] | None = None

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.equation.pencil.tally.solves

    @property
    def setup_solves(self) -> int:
        """The solves that went into the sensors' fields."""
        return self._setup_solves

    def load(self, u: object) -> Sparse:
        """None is no source."""
        if not isinstance(u, Spikes):
            return sp.csr_array((1, self.space.nodes)) if u is None else super().load(u)
        positions, weights = scalar_spikes("u", u, self.space.kind.dimension)
        return sp.csr_array((weights @ self.equation.point_loads(positions, "source"))[None])

    def forward(self, u: object) -> Floats:
        """The data of spikes or of a node array."""
        most = WIDTH if is_reusing() else _MANY_SENSORS
        if self._table is None and self.data_shape[-1] > most:
            return self.once(u)
        load = self.load(u)
        return np.asarray((self.responses(load)[0] if load.nnz else 0) + self._offset)

    def once(self, u: object) -> Floats:
        """From its own state, without the sensors' fields."""
        load = self.equation.spread @ self.load(u).toarray()[0]
        return np.asarray((self._alone(load) if load.any() else 0) + self._offset)

    def responses(self, loads: Sparse) -> Floats:
        """The linear part of the data `(k, *data_shape)`, for loads `(k, nodes)`."""
        spread = (loads @ self._gather).tocsr()
        nodes = np.unique(spread.indices)
        compact = spread[:, nodes].toarray() if len(nodes) < 300 else spread[:, nodes]
        data = [(compact @ fields[:, nodes].T) @ mixing for fields, mixing in self._fields()]
        return np.stack(data, axis=-1).reshape(-1, *self.data_shape)

    def adjoint(self, r: Floats) -> Floats:
        """The readings' product with the data of a unit source at each node."""
        total = np.zeros(len(self.equation.free))
        for (fields, mixing), own in zip(self._fields(), np.atleast_2d(r).T, strict=True):
            total += (mixing @ own) @ fields
        return np.asarray(self._gather @ total)

    def norms(self, whiten: Callable[[Array], Floats], by_sensor: bool) -> Floats | None:
        """Sensor by sensor, where the noise does not couple them."""
        if not by_sensor:
            return None
        squares, table = np.zeros(self.space.nodes), self._fields()
        # All sensors are whitened at once, each with its own rows.
        rows = np.zeros((max(len(mixing) for _, mixing in table), table[0][1].shape[1], len(table)))
        for sensor, (_, mixing) in enumerate(table):
            rows[: len(mixing), :, sensor] = mixing
        rows = whiten(rows.reshape(-1, *self.data_shape)).reshape(rows.shape)
        for sensor, (fields, _) in enumerate(table):
            _, values, directions = np.linalg.svd(rows[: len(fields), :, sensor].T, False)
            weighted = (values[:, None] * directions)[values > 1e-4 * values.max(initial=0)]
            squares += ((self._gather @ (fields.T @ weighted.T)) ** 2).sum(axis=1)
        return np.sqrt(squares)

    def condensed(self) -> "Released":
        """Itself, with the fields built."""
        self._fields()
        return self

    def for_causes(self, places: Floats) -> SourceCore:
        """From the side of the loads, if there are many sensors and that takes fewer solves."""
        if self.data_shape[-1] <= _MANY_SENSORS:
            return self
        loads = self.equation.point_loads(places, "source") @ self._gather
        direct = self._direct(loads.tocsr(), (places.size + len(places)) / self.data_shape[-1])
        return self if direct is None else ByLoads(self, self._gather, direct)

    def fields(self, u: object) -> dict[str, Floats]:
        """The material, the load, and the state at the last reading."""
        last = self.state(u, self._watch.times[[self._watch.times.argmax()]])[0]
        return self.equation.fields() | {
            "sources": self.load(u).toarray()[0],
            "state": last,
        }

    def state(self, u: object, times: Floats) -> Floats:
        """The field `(times, nodes)`."""
        load = self.equation.spread @ self.load(u).toarray()[0]
        return self.equation.known(times) + (self._caused(load, times) if load.any() else 0)

    def _fields(self) -> list[tuple[Floats, Floats]]:
        """For each sensor, fields `(rank, free nodes)` and their mixing `(rank, times)`."""
        if self._table is None:
            before, reader = self.pde_solves, self._watch.reader[:, self.equation.free]
            require_memory(
                8.0 * min(len(self._watch.times), 20) * np.prod(reader.shape, dtype=float),
                f"Following {reader.shape[0]:,} sensors on {self.space.nodes:,} nodes",
                "Use fewer sensors, or grade the mesh with refine.",
            )
            self._table = self._built(reader.tocsr())
            self._setup_solves = self.pde_solves - before
        return self._table

    @cached_property
    def _gather(self) -> Sparse:
        return self.equation.spread.T.tocsr()

    @cached_property
    def _offset(self) -> Floats:
        watch = self._watch
        return self.equation.known(watch.times, watch.reader, watch.lags).reshape(self.data_shape)

    @abstractmethod
    def _built(self, reader: Sparse) -> list[tuple[Floats, Floats]]: ...

    @abstractmethod
    def _direct(self, like: Sparse, ratio: float) -> Direct | None:
        """For loads `like` these, `ratio` times as many as the sensors. None if it does not pay."""

    @abstractmethod
    def _alone(self, load: Floats) -> Floats:
        """The data of one load on the free nodes, without the sensors' fields."""

    @abstractmethod
    def _caused(self, load: Floats, times: Floats) -> Floats:
        """Its field."""


class InTime(Released):
    """Sources that all follow one course."""

    def __init__(self, equation: Equation, watch: Watch, course: Course) -> None:
        super().__init__(equation, watch, (len(watch.times), watch.reader.shape[0]))
        self._course = course

    def _built(self, reader: Sparse) -> list[tuple[Floats, Floats]]:
        times, lags = self._watch.times, self._watch.lags
        self._course.check(times)
        response = self._course.response(times)

        def smaller(sensor: int, found: Projection) -> Projection:
            return found.spanning(found.modes.lagged(lags[sensor]).at(response))

        found = self.equation.pencil.project(reader, self._course, times, True, smaller)
        return [
            (vectors, modes.lagged(lag).at(response))
            for (vectors, modes, _), lag in zip(found, lags, strict=True)
        ]

    def _direct(self, like: Sparse, ratio: float) -> Direct | None:
        self._course.check(self._watch.times)
        return in_time(self.equation, self._watch, self._course, like, ratio)

    def _alone(self, load: Floats) -> Floats:
        watch = self._watch
        self._course.check(watch.times)
        return self.equation.caused(load, self._course, watch.times, watch.reader, watch.lags)

    def _caused(self, load: Floats, times: Floats) -> Floats:
        self._course.check(times)
        return self.equation.caused(load, self._course, times)


class Steady(Released):
    """Sources that have always been on."""

    def __init__(self, equation: Equation, watch: Watch) -> None:
        super().__init__(equation, watch, (watch.reader.shape[0],))

    def _built(self, reader: Sparse) -> list[tuple[Floats, Floats]]:
        solver, table = self.equation.steady_solver(reader.shape[0]), []
        for start in range(0, reader.shape[0], 4 * WIDTH):
            loads = sp.csr_array(reader[start : start + 4 * WIDTH]).T.toarray(order="C")
            fields = solver.solve(loads, STEADY, transposed=True).T.copy()
            table += [(field[None], np.ones((1, 1))) for field in fields]
        return table

    def _direct(self, like: Sparse, ratio: float) -> Direct | None:
        return steady(self.equation, self._watch) if ratio < 1 else None

    def _alone(self, load: Floats) -> Floats:
        state = self.equation.steady_solver(2).solve(load, STEADY)
        return np.asarray(self._watch.reader[:, self.equation.free] @ state)

    def _caused(self, load: Floats, times: Floats) -> Floats:
        field = self.equation.on_all_nodes(self.equation.steady_solver(2).solve(load, STEADY))
        return np.tile(field, (len(times), 1))
