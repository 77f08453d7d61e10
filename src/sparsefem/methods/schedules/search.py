"""The default for `IntegerLevels`: global searches on small grids, polished on the real one."""

from collections.abc import Iterator

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.fitting.step import STALLED, Steps
from sparsefem.methods.schedules.problem import Schedule, ScheduleProblem
from sparsefem.methods.schedules.slip import TrustRegion
from sparsefem.optimise.lattice import Lattice, anneal, beam
from sparsefem.optimise.nonnegative import minimise
from sparsefem.optimise.paths import shortest

_UNKNOWNS = 512  # The size of the small problems.
_ENTRIES = 3e7  # And of their columns.
_WIDTH = 2000
_EXHAUSTIVE_ENTRIES = 1e7
_MOVES = 400_000
_COARSEST = 32


def iterate(problem: ScheduleProblem) -> Steps:
    """Each improvement in turn, and at last the steps of SLIP from the best."""
    best, method = problem.start, TrustRegion(problem)
    searchable = problem.controls.linear is not None and problem.fit.misfit is None
    if searchable:
        problem.bound = 0.0
    yield problem.report(best, stationary=False)
    if len(problem.levels) > 1:
        for found in _searched(problem) if searchable else _descended(problem, method):
            if found.objective < best.objective:
                yield problem.report(best := found, stationary=False)
    elif searchable:
        problem.bound = best.objective
    for schedule, last in method.descend(best):
        yield problem.report(schedule, last)
    return STALLED


def _descended(problem: ScheduleProblem, method: TrustRegion) -> Iterator[Schedule]:
    """For a nonlinear model: SLIP on the grid itself, and up from two coarse ones."""
    for coarsest in (None, _COARSEST, _COARSEST // 4):
        if coarsest is None or coarsest < len(problem.widths):
            yield from (schedule for schedule, _ in method.descend(problem.start, coarsest))


def _searched(problem: ScheduleProblem) -> Iterator[Schedule]:
    cells, channels = problem.controls.shape
    room = max(int(min(_UNKNOWNS, _ENTRIES / len(problem.fit.target)) / channels), 2)
    count = min(cells, room)
    grid = Grid(problem, np.arange(count) * cells // count)
    relaxed = grid.relax()
    rounded = problem.levels[np.abs(relaxed[:, None] - problem.levels).argmin(axis=1)]
    starts = [
        rounded,
        problem.start.values[grid.starts].ravel(),
        beam(grid.lattice, _WIDTH, np.inf),
    ]
    # A beam is blind until the data constrain its cells, and annealing makes up for that.
    heats = (1.0, 1.0, 0.05)
    found = [
        anneal(grid.lattice, x, _MOVES, heat)
        for x, heat in zip(starts, heats, strict=True)
        if x is not None
    ]
    x = min(found, key=grid.lattice.value)
    yield (best := grid.schedule(x))
    if count == cells:
        yield from grid.prove(x)
        return
    for _ in range(8):
        grid = Grid(problem, _around_switches(best.values, cells / count, room))
        x = best.values[grid.starts].ravel()
        better = beam(grid.lattice, _WIDTH // 2, grid.lattice.value(x))
        new = grid.schedule(
            anneal(grid.lattice, x if better is None else better, _MOVES // 2, 0.05)
        )
        if new.objective >= best.objective * (1 - 1e-7):
            return
        yield (best := new)


def _around_switches(values: Floats, reach: float, room: int) -> Indices:
    """The starts of cells that are fine near each switch, and as long as may be elsewhere."""
    switches = 1 + np.flatnonzero(np.diff(values, axis=0).any(axis=1))
    distances = np.unique(
        np.round([1, 2, 3, reach / 4, reach / 2, reach, 1.5 * reach, 2 * reach])
    ).astype(int)
    distances = distances[distances > 0][: max(room // (2 * len(switches) + 1), 1)]
    near = switches[:, None] + np.concatenate([[0], distances, -distances])
    return np.union1d([0], np.clip(near, 0, len(values) - 1))


class Grid:
    """The problem on the cells that begin at `starts`, as a `lattice` plus a constant."""

    def __init__(self, problem: ScheduleProblem, starts: Indices) -> None:
        self._problem, self.starts = problem, starts
        fit, controls = problem.fit, problem.controls
        assert controls.linear is not None
        self._columns = fit.flat(
            controls.linear.cell_columns(controls.edges[np.append(starts, -1)])
        )
        self._target = fit.target - fit.flat(
            fit.core.forward(controls.signal(np.zeros(controls.shape)))
        )
        size = len(self._columns)
        factor = fit.triangle(np.vstack([self._columns[::-1], self._target]))
        factor = np.pad(factor, ((0, size + 1 - len(factor)), (0, 0)))
        matrix, target = factor[:size, :size][::-1, ::-1].copy(), factor[:size, -1][::-1].copy()
        self.lattice = Lattice(matrix, target, problem.levels, problem.weight, controls.shape[1])

    def schedule(self, x: Floats) -> Schedule:
        """The schedule on the real grid."""
        spans = np.diff(self.starts, append=len(self._problem.widths))
        return Schedule(self._problem, np.repeat(x.reshape(len(spans), -1), spans, axis=0))

    def prove(self, x: Floats) -> Iterator[Schedule]:
        """The optimum, with the bound to match, if all that could beat `x` fits in one beam."""
        width = int(_EXHAUSTIVE_ENTRIES / max(len(x), 32))
        best = beam(
            self.lattice, width, self.lattice.value(x) * (1 + 1e-9) + 1e-300, exhaustive=True
        )
        if best is not None:
            optimum = self.schedule(best)
            self._problem.bound = optimum.objective
            yield optimum

    def relax(self) -> Floats:
        """The minimiser without integrality, whose residual bounds the real problem from below.

        It is a convex combination of schedules, each found as a shortest path. Any residual gives
        a valid bound, so it need not be exact.
        """
        problem, lattice, shape = self._problem, self.lattice, (len(self.starts), -1)
        matrix, target = lattice.matrix, lattice.target
        vertices, shares = np.full((1, len(target)), problem.levels[0]), np.ones(1)
        images = vertices @ matrix.T - target
        for _ in range(300):
            residual, costs = -shares @ images, [problem.cost(v.reshape(shape)) for v in vertices]
            path, price = shortest(*problem.chain(-(residual @ matrix).reshape(shape)))
            value = residual @ residual / 2 + shares @ costs
            if value - (residual @ (target - residual / 2) + price) <= 1e-4 * value:
                break
            new = problem.levels[path].reshape(-1, len(self.starts)).T
            vertices, images = (
                np.vstack([vertices, new.ravel()]),
                np.vstack([images, matrix @ new.ravel() - target]),
            )
            shares = _on_simplex(
                images, np.array([*costs, problem.cost(new)]), np.append(shares, 0)
            )
            vertices, images, shares = vertices[shares > 0], images[shares > 0], shares[shares > 0]
        relaxed: Floats = shares @ vertices
        fit, pull = problem.fit, self._target - relaxed @ self._columns
        slopes = -problem.controls.gradient(problem.start.values, fit.spread(pull))
        bound = fit.inner(pull, self._target - pull / 2) + shortest(*problem.chain(slopes))[1]
        problem.bound = max(bound + fit.constant, 0.0)
        return relaxed


def _on_simplex(rows: Floats, costs: Floats, start: Floats) -> Floats:
    """Minimise ½ ‖shares @ rows‖² + costs · shares. A heavy row makes the shares sum to 1."""
    stacked = np.pad(rows.T, ((1, 0), (0, 1)))
    stacked[0] = 1e3 * np.linalg.norm(rows, axis=1).max()
    factor = np.asarray(np.linalg.qr(stacked, mode="r"))
    shares = minimise(factor[:, :-1], factor[:, -1], costs, start)
    return np.asarray(shares / shares.sum())
