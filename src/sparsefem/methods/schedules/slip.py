"""Sequential linear integer programming, as published."""

from collections.abc import Iterator

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.fitting.step import STALLED, Steps
from sparsefem.methods.schedules.problem import Schedule, ScheduleProblem

ACCEPTANCE = 1e-3


class TrustRegion:
    """Algorithm 1 of the paper, with the options of `SLIP`."""

    def __init__(
        self, problem: ScheduleProblem, radius: float | None = None, acceptance: float = ACCEPTANCE
    ) -> None:
        self._problem, self._acceptance = problem, acceptance
        gaps, widths = np.diff(problem.levels), problem.widths
        self._least_gap, self._widest_gap = gaps.min(initial=np.inf), gaps.max(initial=1)
        self._radius = radius
        if len(gaps) and radius and radius < widths.min() * self._least_gap * (1 - 1e-9):
            raise InputError(
                f"radius is {radius:g}, too small to change a single cell, which takes "
                f"{widths.min() * self._least_gap:g}."
            )

    def descend(
        self, schedule: Schedule, coarsest: int | None = None
    ) -> Iterator[tuple[Schedule, bool]]:
        """Each iterate, and whether it is the last. Each grid from `coarsest` starts the next."""
        cells = len(self._problem.widths)
        count = min(coarsest or cells, cells)
        while True:
            starts = np.arange(count) * cells // count
            switches = 1 + np.flatnonzero(np.diff(schedule.values, axis=0).any(axis=1))
            while (following := self._improved(schedule, np.union1d(starts, switches))) is not None:
                yield schedule, False
                schedule = following
            if count == cells:
                yield schedule, True
                return
            count = min(2 * count, cells)

    def _improved(self, schedule: Schedule, starts: Indices) -> Schedule | None:
        """The inner loop, on the cells that begin at `starts`: reset the radius, then halve it."""
        problem = self._problem
        widths, values = np.add.reduceat(problem.widths, starts), schedule.values[starts]
        gradient = np.add.reduceat(schedule.gradient, starts)
        radius = self._radius or self._widest_gap * max(widths.sum() / 16, widths.max())
        spans = np.diff(starts, append=len(problem.widths))
        while radius >= widths.min() * self._least_gap * (1 - 1e-9):
            trial = subproblem(problem, gradient, values, widths, radius)
            predicted = (
                np.vdot(gradient, values - trial) + problem.cost(values) - problem.cost(trial)
            )
            if predicted <= 1e-14 * schedule.objective:
                break
            new = Schedule(problem, np.repeat(trial, spans, axis=0), schedule)
            if schedule.objective - new.objective >= self._acceptance * predicted:
                return new
            # Every radius that still holds this step would give it again.
            length = widths @ np.abs(trial - values).sum(axis=1)
            radius /= 2
            while radius * (1 + 1e-9) >= length:
                radius /= 2
        return None


def subproblem(
    problem: ScheduleProblem, gradient: Floats, values: Floats, widths: Floats, radius: float
) -> Floats:
    """The minimiser of `gradient · v + cost(v)` within an L¹ distance of `radius` from `values`."""
    from sparsefem.optimise.paths import shortest_within

    unit = widths.min()
    sizes = np.round(widths / unit, 10)  # Equal cells must use exactly equal shares of the radius.
    uses = np.abs(problem.levels - values.T[..., None]) * sizes[:, None]
    budget = radius / unit * (1 + 1e-9)
    if (sizes == np.round(sizes)).all():
        budget = np.floor(budget)
    path = shortest_within(*problem.chain(gradient), uses.reshape(values.size, -1), budget)
    return np.asarray(problem.levels[path].reshape(values.T.shape).T)


def iterate(problem: ScheduleProblem, method: TrustRegion, coarsest: int | None) -> Steps:
    """SLIP from the problem's start."""
    for schedule, last in method.descend(problem.start, coarsest):
        yield problem.report(schedule, last)
    return STALLED
