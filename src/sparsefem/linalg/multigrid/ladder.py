"""Ever stronger methods for one matrix: sweeps, lean hierarchies, a robust one, its factors."""

import copy
import threading

from sparsefem.arrays import EPSILON, Floats, Sparse
from sparsefem.errors import ConvergenceError
from sparsefem.linalg.blocks import by_lanes
from sparsefem.linalg.checks import canonical
from sparsefem.linalg.factors import Factors, factorised
from sparsefem.linalg.multigrid import single_level
from sparsefem.linalg.multigrid.bicgstab import BiCGStab
from sparsefem.linalg.multigrid.conjugate_gradients import ConjugateGradients
from sparsefem.linalg.multigrid.cycle import Cycle
from sparsefem.linalg.multigrid.hierarchy import rungs
from sparsefem.linalg.multigrid.incomplete_cycle import IncompleteCycle
from sparsefem.linalg.multigrid.iteration import Iteration
from sparsefem.linalg.multigrid.level import BreakdownError
from sparsefem.linalg.multigrid.operator import Operator
from sparsefem.linalg.multigrid.ordering import inverse, localised, renumbered

_SWEEPS = -1  # The rung below the hierarchies.
_SLOWEST_SWEEPS = 0.6  # The rate of convergence at which it is given up.
_DRIFT = 1.25  # A cycle is kept until the diagonal has changed unevenly by this factor.
_CLIMBING = threading.RLock()


class Ladder:
    """Solves on the lowest rung that works, and stays there."""

    iterative = True

    def __init__(self, matrix: Sparse, symmetric: bool) -> None:
        self._symmetric = symmetric
        matrix, self._order = localised(matrix)
        self._rank = None if self._order is None else inverse(self._order)
        self._operator = Operator(matrix, symmetric)
        self._rungs = rungs(matrix, self._operator.diagonal, symmetric, self._operator.of_grid)
        self._rung = _SWEEPS
        self._build(matrix)

    def __str__(self) -> str:
        if isinstance(self._method, Factors):
            return "factorised, because no hierarchy converged"
        return str(self._method)

    def matrix(self) -> Sparse:
        """The matrix, put together again."""
        matrix = self._operator.matrix()
        return matrix if self._rank is None else canonical(renumbered(matrix, self._rank)[0])

    def times(self, x: Floats, transposed: bool = False) -> Floats:
        """The product with a vector or a block."""
        return self._outwards(by_lanes(self._operator, self._inwards(x)))

    def updated(self, matrix: Sparse) -> "Ladder":
        """A ladder for new values, which keeps this one's cycle if that still serves."""
        new = copy.copy(self)
        if self._order is not None:
            matrix = renumbered(matrix, self._order)[0]
        new._operator = Operator(matrix, self._symmetric)
        new._rung = min(self._rung, len(self._rungs) - 1)
        if isinstance(method := self._method, ConjugateGradients):
            change = new._operator.diagonal * method.cycle.scale**2
            if change.max() <= _DRIFT * change.min() and 1e-3 < change.max() < 1e3:
                new._method, new._fresh = ConjugateGradients(new._operator, method.cycle), False
                return new
        new._build(matrix)
        return new

    def climb(self, transposed: bool = False) -> bool:
        """Move to something stronger, if there is anything."""
        with _CLIMBING:
            if isinstance(self._method, Factors):
                return False
            self._rung += self._fresh
            self._build(self._operator.matrix())
        return True

    def solve(self, rhs: Floats, tolerance: float, transposed: bool = False) -> tuple[Floats, int]:
        """The solution to a relative residual of `tolerance`, and the iterations that it took."""
        load, spent = self._inwards(rhs), 0
        while not isinstance(method := self._method, Factors):
            solution, iterations = self._iterate(method, load, max(tolerance, EPSILON))
            spent += iterations
            if solution is not None:
                return self._outwards(solution), spent
            with _CLIMBING:
                if self._method is method:
                    self.climb()
        return self._outwards(method.solve(load, tolerance)[0]), spent + 1

    def _iterate(
        self, method: Iteration, load: Floats, tolerance: float
    ) -> tuple[Floats | None, int]:
        outcomes, rung = [], min(self._rung, len(self._rungs) - 1)
        slowest = _SLOWEST_SWEEPS if rung == _SWEEPS else self._rungs[rung].slowest

        def run(lanes: Floats) -> Floats:
            outcome = method.solve(lanes, tolerance, slowest)
            outcomes.append((outcome.solution is not None, outcome.iterations))
            return lanes if outcome.solution is None else outcome.solution

        solution = by_lanes(run, load)
        iterations = max((count for _, count in outcomes), default=0)
        return solution if all(solved for solved, _ in outcomes) else None, iterations

    def _inwards(self, x: Floats) -> Floats:
        return x if self._order is None else x.take(self._order, axis=0)

    def _outwards(self, x: Floats) -> Floats:
        return x if self._rank is None else x.take(self._rank, axis=0)

    def _build(self, matrix: Sparse) -> None:
        self._fresh = True
        self._method: Iteration | Factors
        while self._rung < len(self._rungs):
            try:
                self._method = self._iteration(matrix)
                return
            except BreakdownError:
                self._rung += 1
        try:
            self._method = factorised(canonical(matrix), self._symmetric)
        except MemoryError:
            raise ConvergenceError(
                "No multigrid hierarchy converges for this matrix, and its factors do not fit in "
                "memory. Look for badly shaped cells or extreme coefficients."
            ) from None

    def _iteration(self, matrix: Sparse) -> Iteration:
        operator, diagonal = self._operator, self._operator.diagonal
        if self._rung == _SWEEPS:
            if self._symmetric and single_level.suits(matrix, diagonal):
                return single_level.SingleLevel(operator, canonical(matrix))
            self._rung = 0
        coarsening = self._rungs[self._rung].coarsening
        if self._symmetric:
            return ConjugateGradients(operator, Cycle(matrix, diagonal, coarsening))
        return BiCGStab(operator, IncompleteCycle(matrix, coarsening))
