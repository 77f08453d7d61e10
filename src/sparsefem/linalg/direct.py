"""A sparse factorisation, for one matrix and many right-hand sides."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from sparsefem.arrays import EPSILON, Floats, Sparse
from sparsefem.errors import ConvergenceError
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS, by_lanes
from sparsefem.linalg.checks import not_positive
from sparsefem.linalg.solver import LinearSolver
from sparsefem.linalg.system import System


class Direct(LinearSolver):
    """Solve `matrix @ x = rhs` to round-off by sparse factorisation, L D L'.

    `matrix` is real, symmetric and positive definite, in any sparse format or dense. It may be
    singular by a free constant, as with an insulated boundary: the load must then balance.

    >>> Direct([[2, -1], [-1, 2]]).solve([1, 1])
    array([1., 1.])
    """

    def __init__(self, matrix: Sparse) -> None:
        self._system = System(matrix, Factors)

    def __repr__(self) -> str:
        return f"Direct({self._system.matrix.shape[0]:,} unknowns)"

    def _solve(self, rhs: Floats, guess: Floats | None) -> Floats:
        return self._system.solve(rhs, 0.0)


class Factors:
    """SuperLU's factors without pivoting, which is stable because the pivots are positive."""

    iterative = False

    def __init__(self, matrix: Sparse) -> None:
        self._matrix = matrix
        nonzero = matrix.T.copy()
        nonzero.eliminate_zeros()
        try:
            self._lu = splu(
                nonzero,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0,
                relax=1,
                panel_size=4,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise not_positive() from None
        self._order = np.argsort(self._lu.perm_c).astype(np.uint32)
        self._pivots = self._lu.U.diagonal()
        least = 100 * EPSILON * matrix.diagonal()[self._order]
        if (self._lu.perm_r != self._lu.perm_c).any() or (self._pivots <= least).any():
            raise not_positive()

    def __reduce__(self) -> tuple[type["Factors"], tuple[Sparse]]:
        return Factors, (self._matrix,)  # SuperLU cannot be sent to another process.

    def updated(self, matrix: Sparse) -> "Factors":
        """The factors of another matrix."""
        return Factors(matrix)

    def climb(self) -> bool:
        """Nothing is stronger."""
        return False

    def solve(self, rhs: Floats, tolerance: float) -> tuple[Floats, int]:
        """The solution for a vector or a block, to round-off, and its one iteration."""
        small = len(rhs) < ROWS_FOR_KERNELS
        solution: Floats = (
            np.ascontiguousarray(self._lu.solve(rhs)) if small else by_lanes(self._compiled, rhs)
        )
        if not np.isfinite(solution).all():
            raise ConvergenceError("The solution overflows. Scale the matrix or the load.")
        return solution, 1

    @cached_property
    def _compiled(self) -> Callable[[Floats], Floats]:
        from sparsefem.linalg.compiled import kernels

        factor = self._lu.L
        below = factor.indices != np.repeat(np.arange(factor.shape[0]), np.diff(factor.indptr))
        starts = (factor.indptr - np.arange(len(factor.indptr))).astype(np.uint32)
        lower = kernels.Triangle(starts, self._order[factor.indices[below]], factor.data[below])
        inverse_pivots, order = 1 / self._pivots, self._order

        def substitute(rhs: Floats) -> Floats:
            solution = np.empty(rhs.shape)
            kernels.substitute(lower, inverse_pivots, order, rhs, solution)
            return solution

        return substitute
