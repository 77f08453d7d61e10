"""Ever stronger methods for one matrix: a lean hierarchy, a robust one, a factorisation."""

import copy
import math
import threading

from sparsefem.arrays import EPSILON, Floats, Sparse
from sparsefem.errors import ConvergenceError
from sparsefem.linalg.blocks import by_lanes
from sparsefem.linalg.factors import Factors, factorised
from sparsefem.linalg.multigrid import hierarchy
from sparsefem.linalg.multigrid.bicgstab import BiCGStab
from sparsefem.linalg.multigrid.conjugate_gradients import ConjugateGradients
from sparsefem.linalg.multigrid.cycle import BreakdownError, Cycle
from sparsefem.linalg.multigrid.incomplete_cycle import IncompleteCycle

_SLOWEST = (0.55, 0.9)  # The rate of convergence at which each hierarchy is given up.
_SLOWEST_IN_FLOW = (0.85, 0.97)
_DRIFT = 1.25  # Coarse levels are kept until the diagonal has changed unevenly by this factor.
_GROWTH = 1.4  # Prolongations are kept until a digit takes this many times the iterations.
_CLIMBING = threading.RLock()


class Ladder:
    """Solves on the lowest rung that works, and stays there."""

    iterative = True

    def __init__(self, matrix: Sparse, symmetric: bool) -> None:
        self._symmetric = symmetric
        self._order = hierarchy.local_order(matrix)
        self._matrix = self._ordered(matrix)
        self._settings = hierarchy.coarsenings(self._matrix, symmetric)
        self._rung = 0
        self._first_pace: float
        self._build()

    def __str__(self) -> str:
        if isinstance(self._method, Factors):
            return "factorised, because no hierarchy converged"
        return "levels of " + ", ".join(f"{size:,}" for size in self._method.cycle.sizes)

    def updated(self, matrix: Sparse) -> "Ladder":
        """A ladder for new values, which keeps as much of this one as still serves."""
        new = copy.copy(self)
        new._matrix = self._ordered(matrix)
        worn = self._pace > _GROWTH * self._first_pace
        if worn or not isinstance(self._method, ConjugateGradients):
            new._rung = min(self._rung, len(self._settings) - 1)
            new._build()
            return new
        cycle = self._method.cycle
        change = new._matrix.diagonal() * cycle.scale**2
        new._fresh = False
        try:
            if change.max() > _DRIFT * change.min() or not 1e-3 < change.max() < 1e3:
                cycle = Cycle(hierarchy.galerkin(new._matrix, self._transfers))
            new._method = ConjugateGradients(new._matrix, cycle)
        except BreakdownError:
            new._build()
        return new

    def climb(self, transposed: bool = False) -> bool:
        """Move to something stronger, if there is anything."""
        if isinstance(self._method, Factors):
            return False
        self._rung += self._fresh
        self._build()
        return True

    def solve(self, rhs: Floats, tolerance: float, transposed: bool = False) -> tuple[Floats, int]:
        """The solution to a relative residual of `tolerance`, and the iterations that it took."""
        load = rhs if self._order is None else rhs.take(self._order, axis=0)
        spent = 0
        while True:
            method = self._method
            if isinstance(method, Factors):
                solution, iterations = method.solve(load, tolerance)
                break
            attempt, iterations = self._iterate(method, load, max(tolerance, EPSILON))
            if attempt is not None:
                solution = attempt
                break
            spent += iterations
            with _CLIMBING:
                if self._method is method:
                    self.climb()
        if self._order is not None:
            solution[self._order] = solution.copy()
        return solution, spent + iterations

    def _iterate(
        self, method: ConjugateGradients | BiCGStab, load: Floats, tolerance: float
    ) -> tuple[Floats | None, int]:
        outcomes = []
        slowest = (_SLOWEST if self._symmetric else _SLOWEST_IN_FLOW)[min(self._rung, 1)]

        def run(lanes: Floats) -> Floats:
            outcome = method.solve(lanes, tolerance, slowest)
            outcomes.append((outcome.solution is not None, outcome.iterations))
            return lanes if outcome.solution is None else outcome.solution

        solution = by_lanes(run, load)
        iterations = max((count for _, count in outcomes), default=0)
        if not all(solved for solved, _ in outcomes):
            return None, iterations
        if iterations > 3:  # Fewer say little about the rate.
            self._pace = iterations / (1 - math.log10(tolerance))
            if math.isinf(self._first_pace):
                self._first_pace = self._pace
        return solution, iterations

    def _ordered(self, matrix: Sparse) -> Sparse:
        if self._order is None:
            return matrix
        return matrix[self._order][:, self._order].sorted_indices()

    def _build(self) -> None:
        self._fresh, self._pace, self._first_pace = True, 0.0, math.inf
        self._method: ConjugateGradients | BiCGStab | Factors
        while self._rung < len(self._settings):
            try:
                self._method = self._iteration(self._settings[self._rung])
                return
            except BreakdownError:
                self._rung += 1
        try:
            self._method = factorised(self._matrix, self._symmetric)
        except MemoryError:
            raise ConvergenceError(
                "No multigrid hierarchy converges for this matrix, and its factors do not fit in "
                "memory. Look for badly shaped cells or extreme coefficients."
            ) from None

    def _iteration(self, coarsening: hierarchy.Coarsening) -> ConjugateGradients | BiCGStab:
        if not self._symmetric:
            return BiCGStab(self._matrix, IncompleteCycle(self._matrix, coarsening))
        levels = hierarchy.coarsen(self._matrix, coarsening)
        self._transfers = [level.prolongation for level in levels[:-1]]
        return ConjugateGradients(self._matrix, Cycle(levels))
