"""Transport as a map from point sources to the readings."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.linalg.blocks import WIDTH
from sparsefem.machine import require_memory
from sparsefem.models.core import Core
from sparsefem.models.evolution.transport.equation import Equation
from sparsefem.models.evolution.transport.many import ByLoads, Direct
from sparsefem.models.evolution.transport.pencil import multiple
from sparsefem.models.evolution.transport.table import Table
from sparsefem.models.evolution.transport.watch import Watch
from sparsefem.models.reuse import shelf
from sparsefem.models.sources import SourceCore

_MANY_SENSORS = 64  # With more, one state is solved for on its own until an adjoint is needed.


class _First(NamedTuple):
    """The load of a calibration's first cause."""

    load: Sparse


class Released(SourceCore):
    """`forward` and `adjoint` share one `Table`, so each is the other's exact transpose."""

    balanced = True
    _correction: Floats | float = 0.0
    _transient = ("_table", "_setup_solves")

    def __init__(self, equation: Equation, watch: Watch, shape: tuple[int, ...]) -> None:
        super().__init__(equation.space)
        self.equation, self._watch, self.sensors = equation, watch, watch.sensors
        self.data_shape, self._setup_solves = shape, 0
        self.fixed = equation.boundary.fixed[: self.space.nodes]
        self._table: Table | None = None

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
        load = self.load(u)
        if self._table is None and not self._table_pays(load):
            return self._once(load)
        caused = self.responses(load)[0] if load.nnz else 0
        return np.asarray(caused + self._correction + self._offset)

    def once(self, u: object) -> Floats:
        """From its own state, without the sensors' fields."""
        return self._once(self.load(u))

    def responses(self, loads: Sparse) -> Floats:
        """The linear part of the data `(k, *data_shape)`, for loads `(k, nodes)`."""
        return self._tabled().responses(loads).reshape(-1, *self.data_shape)

    def adjoint(self, r: Floats) -> Floats:
        """The readings' product with the data of a unit source at each node."""
        return next(self.adjoints([r]))

    def adjoints(self, data: Iterable[Floats]) -> Iterator[Floats]:
        """Some at a time, in one pass over the fields."""
        rows = map(np.atleast_2d, data)
        while some := list(islice(rows, WIDTH)):
            yield from self._tabled().adjoints(np.array(some))

    def norms(self, whiten: Callable[[Array], Floats], by_sensor: bool) -> Floats | None:
        """Sensor by sensor, where the noise does not couple them."""
        if not by_sensor:
            return None
        return self._tabled().norms(lambda rows: whiten(rows.reshape(-1, *self.data_shape)))

    def condensed(self) -> "Released":
        """Itself, with the fields built."""
        self._tabled()
        return self

    def condensed_from(self, other: Core, u: object) -> "Released | None":
        """With the other's table, at the cost of one solution in place of one for each sensor."""
        if not isinstance(other, Released) or other._table is None or other.space is not self.space:
            return None
        if self._table or self.data_shape[-1] <= WIDTH or self.equation.pencil.has_twin():
            return None
        exact, twin = self._once(load := self.load(u)), copy.copy(self)
        twin._table, twin.stands_in = other._table, True
        twin._correction = exact - self._offset - twin.responses(load)[0]
        return twin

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

    def _once(self, load: Sparse) -> Floats:
        spread = self.equation.spread @ load.toarray()[0]
        return np.asarray((self._alone(spread) if spread.any() else 0) + self._offset)

    def _table_pays(self, load: Sparse) -> bool:
        """In a calibration only for a cause that changes: models share what one that stays does."""
        if (first := shelf(_First)) is None:
            return self.data_shape[-1] <= _MANY_SENSORS
        if not first and load.nnz:
            first.append(_First(load))
        stays = not first or multiple(load, first[0].load) is not None
        return not stays and self.data_shape[-1] <= WIDTH

    def _tabled(self) -> Table:
        if self._table is None:
            before, reader = self.pde_solves, self._watch.reader[:, self.equation.free]
            require_memory(
                8.0 * min(len(self._watch.times), 20) * np.prod(reader.shape, dtype=float),
                f"Following {reader.shape[0]:,} sensors on {self.space.nodes:,} nodes",
                "Use fewer sensors, or grade the mesh with refine.",
            )
            self._table = Table(self._built(reader.tocsr()), self._gather)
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
    def _built(self, reader: Sparse) -> list[tuple[Floats, Floats]]:
        """The pairs of a `Table`."""

    @abstractmethod
    def _direct(self, like: Sparse, ratio: float) -> Direct | None:
        """For loads `like` these, `ratio` times as many as the sensors. None if it does not pay."""

    @abstractmethod
    def _alone(self, load: Floats) -> Floats:
        """The data of one load on the free nodes, without the sensors' fields."""

    @abstractmethod
    def _caused(self, load: Floats, times: Floats) -> Floats:
        """Its field."""
