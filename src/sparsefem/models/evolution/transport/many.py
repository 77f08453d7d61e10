"""The readings of many loads at many sensors, at a few solves for each load.

The state at any time is nearly a sum of the terms v₁ = (A + σ₁M)⁻¹b and vⱼ₊₁ = (A + σⱼ₊₁M)⁻¹Mvⱼ,
with weights that do not depend on the load b. So a few loads that are solved in full tell the
weights, and a few others test them. Nothing is orthogonalised, and no field is kept.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import TypeAlias

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import WIDTH, column_groups, in_threads
from sparsefem.linalg.functions.rational import shifts_for
from sparsefem.linalg.products import Product
from sparsefem.models.evolution.transport.courses import Course
from sparsefem.models.evolution.transport.equation import STEADY, Equation
from sparsefem.models.evolution.transport.pencil import Pencil
from sparsefem.models.evolution.transport.watch import Watch
from sparsefem.models.sources import SourceCore

Direct: TypeAlias = Callable[[Sparse], Floats]
"""From loads `(k, free values)` to their readings."""

_PROBES, _ACCURACY, _MOST_TERMS = 2 * WIDTH, 1e-5, 80
_DEARER = 8  # A projection against the series.


class ByLoads(SourceCore):
    """A `whole` model that keeps no field for its sensors. `gather` stabilises a load."""

    def __init__(self, whole: SourceCore, gather: Sparse, direct: Direct) -> None:
        super().__init__(whole.space)
        self._whole, self._gather, self._direct = whole, gather, direct
        self.name, self.sensors, self.data_shape = whole.name, whole.sensors, whole.data_shape

    def forward(self, u: object) -> Floats:
        """From its own state."""
        return self._whole.once(u)

    def responses(self, loads: Sparse) -> Floats:
        """Each is solved for."""
        return self._direct((loads @ self._gather).tocsr())


def steady(equation: Equation, watch: Watch) -> Direct:
    """One solve for each load."""
    solver, reader = equation.steady_solver(1_000), watch.reader[:, equation.free]
    return _in_groups(lambda own: (reader @ solver.solve(own.T.toarray(order="C"), STEADY)).T)


def in_time(
    equation: Equation, watch: Watch, course: Course, like: Sparse, ratio: float
) -> Direct | None:
    """For loads `like` some, `ratio` times as many as the sensors. None if it does not pay."""

    def exact(loads: Sparse) -> Floats:
        found = equation.pencil.project(loads, course, watch.times)
        modes = (equation.read(own.vectors, own.modes, watch.reader, watch.lags) for own in found)
        return np.array([own.at(course.response(watch.times)).T for own in modes])

    proxy, times = course.proxy(watch.times)
    delays, series = proxy.delays(times), None
    if like.shape[0] >= _PROBES and ratio < _DEARER and (delays > 0).any():
        shifts = shifts_for(delays[delays > 0].min(), delays.max())
        terms = _Series(equation.pencil, watch.reader[:, equation.free], shifts)
        probes = like[np.linspace(0, like.shape[0] - 1, _PROBES).astype(int)]
        series = terms.fitted(probes, exact(probes))
    if series is not None or ratio >= 1:
        return series
    return lambda loads: np.concatenate(
        [exact(loads[start : start + 8 * WIDTH]) for start in range(0, loads.shape[0], 8 * WIDTH)]
    )


def _in_groups(direct: Direct) -> Direct:
    def of_all(loads: Sparse) -> Floats:
        groups = [loads[rows] for rows in column_groups(loads.shape[0])]
        return np.concatenate(in_threads(direct, groups, loads.shape[1]))

    return of_all


class _Series:
    """For the sensors that `reader` stands for, and `shifts` that suit their times."""

    def __init__(self, pencil: Pencil, reader: Sparse, shifts: Floats) -> None:
        self._mass, self._reader = Product(pencil.mass), Product(reader)
        self._solvers = [(shift, pencil.solver(shift, 10_000)) for shift in shifts]

    def fitted(self, probes: Sparse, exact: Floats) -> Direct | None:
        """From loads to readings, given those `(probes, times, sensors)` of some.

        None if no weights give them, as when the sensors' lags differ.
        """
        sizes = np.linalg.norm(exact, axis=2).max(axis=1)[:, None, None] + 1e-300
        wanted, terms = (exact / sizes).swapaxes(1, 2), []
        for term in islice(self._terms(probes), _MOST_TERMS):
            terms.append(term.T[:, :, None] / sizes)
            if len(terms) % 2:
                continue
            table = np.concatenate(terms, axis=2)
            known, goal = (own[::2].reshape(-1, own.shape[2]) for own in (table, wanted))
            scales = np.linalg.norm(known, axis=0) + 1e-300
            weights = np.linalg.lstsq(known / scales, goal, 1e-13)[0] / scales[:, None]
            if np.linalg.norm(table @ weights - wanted, axis=1).max() < _ACCURACY:
                return _in_groups(partial(self._summed, weights))
        return None

    def _summed(self, weights: Floats, loads: Sparse) -> Floats:
        terms = np.array(list(islice(self._terms(loads), len(weights))))
        return np.tensordot(weights, terms, (0, 0)).transpose(2, 0, 1)

    def _terms(self, loads: Sparse) -> Iterator[Floats]:
        """As they are read `(sensors, loads)`. The shifts keep their sizes alike."""
        block = loads.T.toarray(order="C")
        for shift, solver in cycle(self._solvers):
            state = solver.solve(block, 1e-13)
            yield self._reader(state)
            block = self._mass(state)
            block *= shift
