"""The two kinds of released sources: those that follow a course, and steady ones."""

import copy
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import WIDTH
from sparsefem.linalg.functions.projection import SETTLED, Projection
from sparsefem.models.core import Core
from sparsefem.models.evolution.transport.courses import Course
from sparsefem.models.evolution.transport.equation import STEADY, Equation
from sparsefem.models.evolution.transport.many import Direct, in_time, steady
from sparsefem.models.evolution.transport.releases import Released
from sparsefem.models.evolution.transport.watch import Watch

_SKETCHED = 5e-2  # The change at which the fields of a sketch count as settled.


class InTime(Released):
    """Sources that all follow one course."""

    def __init__(self, equation: Equation, watch: Watch, course: Course) -> None:
        super().__init__(equation, watch, (len(watch.times), watch.reader.shape[0]))
        self._course = course

    def sketched(self) -> Core:
        """In a flow, which takes many vectors, and whose table serves no other model."""
        if self._table or self.data_shape[-1] <= WIDTH or self.equation.pencil.symmetric:
            return self.condensed()
        return self._sketch

    @cached_property
    def _sketch(self) -> Core:
        twin = copy.copy(self)
        twin.stands_in = True
        return twin.condensed()

    def _built(self, reader: Sparse) -> list[tuple[Floats, Floats]]:
        times, lags = self._watch.times, self._watch.lags
        self._course.check(times)
        response = self._course.response(times)

        def smaller(sensor: int, found: Projection) -> Projection:
            return found.spanning(found.modes.lagged(lags[sensor]).at(response))

        settled = _SKETCHED if self.stands_in else SETTLED
        found = self.equation.pencil.project(reader, self._course, times, True, smaller, settled)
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
