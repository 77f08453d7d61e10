"""Transport as a map from leaks to the readings. A leak is one step less a later one."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import Leaks, places_of
from sparsefem.estimates.signal import Signal
from sparsefem.linalg.functions.projection import Projection
from sparsefem.machine import require_memory
from sparsefem.models.evolution.transport.courses import Following, Onset
from sparsefem.models.evolution.transport.equation import Equation
from sparsefem.models.evolution.transport.watch import Watch
from sparsefem.models.leaks import LeakCore

_MOST_SPANS, _DELAYS = 256, 300


class _Steps(NamedTuple):
    """For each sensor, `fields` `(rank, nodes)` and `splines` `(terms, rank)` for their steps."""

    knots: Floats
    fields: list[Floats]
    splines: list[Floats]
    solves: int


class Intermittent(LeakCore):
    """The spans lie between the readings' times, or between some of them if they are many."""

    def __init__(self, equation: Equation, watch: Watch) -> None:
        if (np.diff(watch.times) < 0).any() or not watch.times.any():
            raise InputError(
                'With release="intervals", the sensors\' times must increase from 0 on.'
            )
        edges = np.union1d(0, watch.times)
        chosen = np.linspace(0, len(edges) - 1, min(len(edges), _MOST_SPANS + 1)).round()
        self._edges = edges = edges[chosen.astype(int)]
        super().__init__(equation.space, edges[:-1], edges[1:])
        self.equation, self._watch, self.sensors = equation, watch, watch.sensors
        self.data_shape = len(watch.times), watch.reader.shape[0]

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.equation.pencil.tally.solves

    @property
    def setup_solves(self) -> int:
        """The solves that went into the sensors' fields."""
        return self._steps.solves if "_steps" in vars(self) else 0

    def offset(self) -> Floats:
        """What the known causes give."""
        return self._offset

    def loads(self, u: object, name: str = "u") -> tuple[Sparse, Leaks]:
        """None is no leak."""
        leaks = Leaks([], [], [], []) if u is None else u
        positions, leaks = places_of(name, leaks, self.space.kind.dimension)
        return self.equation.point_loads(positions, "leak"), leaks

    def pulses(self, loads: Sparse, on: Floats, off: Floats) -> Floats:
        """Nothing leaks before time 0."""
        data, times = np.zeros((len(on), *self.data_shape)), self._watch.times
        for leak, terms in enumerate(self._terms(loads)):
            step = scipy.interpolate.BSpline.construct_fast(self._steps.knots, terms, 3)
            started, ended = (step(np.maximum(times - max(t[leak], 0), 0)) for t in (on, off))
            data[leak] = started - ended
        return data

    def adjoint(self, r: Floats) -> Floats:
        """The readings' product with the data of a unit rate at each node in each span."""
        pulls, steps = self._pulls(r), self._steps
        mixed = np.hstack(
            [own @ splines for own, splines in zip(pulls, steps.splines, strict=True)]
        )
        return np.asarray(mixed @ np.vstack(steps.fields))

    def by_span(self, load: Sparse, r: Floats, spans: slice) -> Floats:
        """Without the fields of all nodes."""
        terms = self._terms(load)[0]
        return np.array([np.einsum("sjg,gs->j", self._pulls(own), terms)[spans] for own in r])

    def energies(self, scales: Floats) -> Floats:
        """A span's product with a leak that lasts. That is nearly exact for long leaks."""
        steps, spans = self._steps, len(self.starts)
        total, lasting = np.zeros((spans, self.space.nodes)), self._design(self._watch.times)
        for fields, splines, own in zip(steps.fields, steps.splines, scales.T, strict=True):
            # Costs need few digits, and so few of the fields.
            _, sizes, mixing = np.linalg.svd(lasting @ splines, full_matrices=False)
            mixing = mixing[sizes > 1e-4 * sizes.max(initial=0)]
            fields, splines = mixing @ fields, splines @ mixing.T
            pulls = self._pulls(own[:, None] ** 2 * (lasting @ splines))
            for field, pull in zip(fields, pulls, strict=True):
                total += (pull @ splines) @ (fields * field)
        return np.maximum(total, 0)

    def condensed(self) -> "Intermittent":
        """Itself, with the fields built."""
        self._steps  # noqa: B018
        return self

    def once(self, u: object) -> Floats:
        """From each leak's own state, without the sensors' fields."""
        watch = self._watch
        return np.asarray(self._offset + self._caused(u, watch.times, watch.reader, watch.lags))

    def state(self, u: object, times: Floats) -> Floats:
        """The field `(times, nodes)`."""
        return np.asarray(self.equation.known(times) + self._caused(u, times))

    def fields(self, u: object) -> dict[str, Floats]:
        """The material, what has leaked, and the state at the last reading."""
        last = self.state(u, self._watch.times[-1:])[0]
        return self.equation.fields() | super().fields(u) | {"state": last}

    def _caused(
        self, u: object, times: Floats, reader: Sparse | None = None, lags: Floats | None = None
    ) -> Floats | float:
        loads, leaks = self.loads(u)
        total: Floats | float = 0.0
        for index in np.flatnonzero(
            (leaks.off > np.maximum(leaks.on, 0)) & (leaks.on < times.max())
        ):
            on, off, load = leaks.on[index], leaks.off[index], loads[[index]].toarray()[0]
            course = Signal.steps([on, off, 2 * max(off, times.max())], [leaks.rates[index], 0])
            spread = self.equation.spread @ load
            total = total + self.equation.caused(spread, Following(course), times, reader, lags)
        return total

    def _terms(self, loads: Sparse) -> Floats:
        """The splines `(k, terms, sensors)` of the readings after a step in each load."""
        nodes, steps = np.unique(loads.indices), self._steps
        own, pairs = loads[:, nodes].toarray(), zip(steps.fields, steps.splines, strict=True)
        return np.stack(
            [own @ fields[:, nodes].T @ splines.T for fields, splines in pairs], axis=-1
        )

    def _pulls(self, r: Floats) -> Floats:
        """The products `(columns, spans, terms)` of each column with each span's splines."""
        return np.ascontiguousarray((self._spans @ r).T).reshape(
            r.shape[1], len(self.starts), self._spans.shape[0] // len(self.starts)
        )

    def _design(self, delays: Floats) -> Sparse:
        matrix = scipy.interpolate.BSpline.design_matrix(
            np.maximum(delays, 0), self._steps.knots, 3
        )
        return sp.csr_array(matrix)

    @cached_property
    def _spans(self) -> Sparse:
        steps = [self._design(self._watch.times - edge).T for edge in self._edges]
        return sp.vstack([first - last for first, last in pairwise(steps)], "csr")

    @cached_property
    def _offset(self) -> Floats:
        watch = self._watch
        return self.equation.known(watch.times, watch.reader, watch.lags)

    @cached_property
    def _steps(self) -> _Steps:
        watch, equation, before = self._watch, self.equation, self.pde_solves
        require_memory(
            8.0 * self.space.nodes * (60 * self.data_shape[1] + 5 * len(self.starts)),
            f"Following {self.data_shape[1]:,} sensors on {self.space.nodes:,} nodes",
            "Use fewer sensors, or grade the mesh with refine.",
        )
        # Even steps follow a front that a flow carries, and growing ones what spreads.
        last, shortest = watch.times[-1], np.quantile(np.diff(self._edges), 0.02) / 4
        warped = np.geomspace(shortest / 10, last, 20 * _DELAYS)
        places = np.log(warped / warped[0]) / np.log(last / warped[0]) + 2 * warped / last
        delays = np.append(
            0, np.interp(np.linspace(places[0], places[-1], 2 * _DELAYS), places, warped)
        )
        delays[-1], response = last, Onset(0).response(delays)

        def smaller(sensor: int, found: Projection) -> Projection:
            return found.spanning(found.modes.lagged(watch.lags[sensor]).at(response))

        reader, gather = watch.reader[:, equation.free].tocsr(), equation.spread.T.tocsr()
        found = equation.pencil.project(reader, Onset(0), delays[delays >= shortest], True, smaller)
        splines = [
            scipy.interpolate.make_interp_spline(delays, own.modes.lagged(lag).at(response).T)
            for own, lag in zip(found, watch.lags, strict=True)
        ]
        fields = [(gather @ own.vectors.T).T for own in found]
        return _Steps(splines[0].t, fields, [own.c for own in splines], self.pde_solves - before)
