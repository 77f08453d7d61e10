"""Krylov methods preconditioned by algebraic multigrid."""

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import EPSILON, Floats, Sparse
from sparsefem.errors import ConvergenceError, InputError
from sparsefem.linalg.solver import LinearSolver
from sparsefem.linalg.system import Method, System, norms


class Multigrid(LinearSolver):
    """Solve `matrix @ x = rhs` to `‖rhs - matrix @ x‖ ≤ tolerance · ‖rhs‖`, in linear time.

    `matrix` is real, in any sparse format or dense. A symmetric one is positive definite, or
    singular by a free constant, as with an insulated boundary: the load must then balance.
    Any other one must not be singular, and is solved fast if it is that of a stabilised flow.
    A slow solve moves on to a more robust hierarchy, and then to a factorisation. One that still
    misses the tolerance raises `ConvergenceError`. `iterations` is the count of the last solve.

    >>> import scipy.sparse as sp
    >>> matrix = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(999, 999))
    >>> solver = Multigrid(matrix)
    >>> print(solver.solve(np.full(999, 8e-6)).max().round(8), solver.iterations < 20)
    1.0 True
    """

    def __init__(self, matrix: Sparse, tolerance: float = 1e-10) -> None:
        self.tolerance = arguments.positive("tolerance", tolerance)
        if self.tolerance >= 1:
            raise InputError(f"tolerance is relative and must be below 1, but it is {tolerance}.")
        self.iterations = 0
        self._system = System(matrix, ladder)

    def __repr__(self) -> str:
        return f"Multigrid({self._ladder}; tolerance {self.tolerance:g})"

    @property
    def _ladder(self) -> Method:
        return self._system.method

    def _solve(self, rhs: Floats, guess: Floats | None, transposed: bool) -> Floats:
        """Correct the solution until the residual, computed afresh, meets the tolerance."""
        system, size = self._system, norms(rhs)
        solution: Floats = np.zeros(rhs.shape)
        residual, error = rhs, 1.0 if size.any() else 0.0
        size = np.where(size > 0, size, 1.0)
        if guess is not None:
            helps = norms(system.residual(rhs, guess, transposed)) < norms(rhs)
            solution = guess * helps
            residual = system.residual(rhs, solution, transposed)
            error = float((norms(residual) / size).max(initial=0))
        spent = self.iterations = 0
        while error > self.tolerance:
            wanted = self.tolerance / error * (1 if residual is rhs else 0.5)
            correction, iterations = self._ladder.solve(residual, wanted, transposed)
            self.iterations = spent = spent + iterations
            solution = correction if residual is rhs else solution + correction
            residual = system.residual(rhs, solution, transposed)
            last, error = error, float((norms(residual) / size).max())
            if not np.isfinite(error):
                raise ConvergenceError("The solution overflows. Scale the matrix or the load.")
            if error > max(self.tolerance, last / 2):
                self._escalate(solution, size, error, transposed)
        return solution

    def _escalate(self, solution: Floats, size: Floats, error: float, transposed: bool) -> None:
        sizes = abs(self._system.matrix.T if transposed else self._system.matrix)
        floor = EPSILON * (norms(sizes @ np.abs(solution)) / size).max()
        if error <= floor or not self._ladder.climb(transposed):
            raise ConvergenceError(
                f"The relative residual stays at {error:.1e}, above the tolerance of "
                f"{self.tolerance:g}. Round-off in this matrix alone can cause {floor:.1e}: "
                "ask for a larger tolerance."
            )


def ladder(matrix: Sparse, symmetric: bool) -> Method:
    """The method of `Multigrid`. It loads numba."""
    from sparsefem.linalg.multigrid.both_ways import BothWays
    from sparsefem.linalg.multigrid.ladder import Ladder

    return Ladder(matrix, symmetric) if symmetric else BothWays(matrix)
