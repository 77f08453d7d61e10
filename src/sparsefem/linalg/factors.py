"""Sparse factorisations by SuperLU, with compiled substitution."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from sparsefem.arrays import EPSILON, Floats, Sparse
from sparsefem.errors import ConvergenceError
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS, aligned, by_lanes
from sparsefem.linalg.checks import OutOfMemoryError, not_positive, singular


_ROWS_IN_LONG_JOBS = 2_000  # Below this, SuperLU's own substitution is about as fast.


class Factors(ABC):
    """A matrix as L D U, between two permutations. A `brief` job compiles only if it is large."""

    iterative = False

    def __init__(self, matrix: Sparse, brief: bool = False) -> None:
        self._brief = brief
        self._compiled = matrix.shape[0] >= (ROWS_FOR_KERNELS if brief else _ROWS_IN_LONG_JOBS)
        try:
            self._matrix = matrix.copy()
            self._factorise()
        except MemoryError:
            raise OutOfMemoryError(
                f"The factors of {matrix.shape[0]:,} unknowns do not fit in the memory that this "
                'process may use. Use Multigrid, or linear_solver="multigrid".'
            ) from None

    def __reduce__(self) -> tuple[type[Self], tuple[Sparse, bool]]:
        return type(self), (self._matrix, self._brief)  # SuperLU cannot be pickled.

    def matrix(self) -> Sparse:
        """The matrix."""
        return self._matrix

    def times(self, x: Floats, transposed: bool = False) -> Floats:
        """The product with a vector or a block."""
        return np.asarray((self._matrix.T if transposed else self._matrix) @ x)

    def updated(self, matrix: Sparse) -> Self:
        """The factors of another matrix."""
        return type(self)(matrix)

    def climb(self, transposed: bool = False) -> bool:
        """Nothing is stronger."""
        return False

    def solve(self, rhs: Floats, tolerance: float, transposed: bool = False) -> tuple[Floats, int]:
        """The solution for a vector or a block, to round-off, and its one iteration."""
        solution = self._solve(rhs, transposed)
        if not np.isfinite(solution).all():
            raise ConvergenceError("The solution overflows. Scale the matrix or the load.")
        return solution, 1

    @abstractmethod
    def _factorise(self) -> None: ...

    @abstractmethod
    def _solve(self, rhs: Floats, transposed: bool) -> Floats: ...


class Cholesky(Factors):
    """L D L' without pivoting, which is stable because the pivots are positive."""

    def _factorise(self) -> None:
        lu = _superlu(self._matrix.T.copy(), threshold=0)
        if lu is None or (lu.perm_r != lu.perm_c).any():
            raise not_positive()
        self._substitution = _Substitution(lu, self._compiled, symmetric=True)
        if (self._substitution.pivots <= 100 * EPSILON * self._matrix.diagonal()).any():
            raise not_positive()

    def _solve(self, rhs: Floats, transposed: bool) -> Floats:
        return self._substitution(rhs, False)


class Elimination(Factors):
    """L D U of the equilibrated matrix. Pivots stay on the diagonal unless that loses digits."""

    def _factorise(self) -> None:
        rows = _reciprocal(abs(self._matrix).max(axis=1).toarray())
        scaled = sp.diags_array(rows) @ self._matrix
        columns = _reciprocal(abs(scaled).max(axis=0).toarray())
        scaled = (scaled @ sp.diags_array(columns)).tocsc()
        self._scales = rows, columns
        probe = np.random.default_rng(0).uniform(1, 2, len(rows))
        for threshold in (1e-3, 1):
            if (lu := _superlu(scaled, threshold)) is None:
                raise singular()
            answer = lu.solve(probe)
            size = np.abs(answer).max()
            if not size < 0.01 / EPSILON:
                raise singular()
            if np.abs(scaled @ answer - probe).max() <= 1000 * EPSILON * size:
                break
        self._substitution = _Substitution(lu, self._compiled, symmetric=False)

    def _solve(self, rhs: Floats, transposed: bool) -> Floats:
        shape = (-1,) + (1,) * (rhs.ndim - 1)
        before, after = self._scales[::-1] if transposed else self._scales
        solution = self._substitution(rhs * before.reshape(shape), transposed)
        solution *= after.reshape(shape)
        return solution


def factorised(matrix: Sparse, symmetric: bool, brief: bool = False) -> Factors:
    """The method of `Direct`."""
    return (Cholesky if symmetric else Elimination)(matrix, brief)


class _Substitution:
    """Solves with SuperLU's factors. Large ones are taken out of it, for the compiled loop."""

    def __init__(self, lu: Any, compiled: bool, symmetric: bool) -> None:
        pivots = lu.U.diagonal()
        self.pivots: Floats = pivots[lu.perm_c]
        self._lu = None if compiled else lu
        if self._lu is not None:
            return
        from sparsefem.linalg.compiled.substitution import triangle

        order = np.argsort(lu.perm_c).astype(np.uint32)
        self._inverse_pivots = 1 / pivots
        self._lower = self._upper = triangle(lu.L, order)
        if not symmetric:
            upper = lu.U.tocsr()
            upper.data /= np.repeat(pivots, np.diff(upper.indptr))
            self._upper = triangle(upper, order)
        # The row that was eliminated together with each column, unless that is its own.
        swapped = (lu.perm_r != lu.perm_c).any()
        self._partners = np.argsort(lu.perm_r)[lu.perm_c] if swapped else None

    def __call__(self, rhs: Floats, transposed: bool) -> Floats:
        if self._lu is not None:
            return np.ascontiguousarray(self._lu.solve(rhs, "T" if transposed else "N"))
        from sparsefem.linalg.compiled import substitution

        first, second = (self._upper, self._lower) if transposed else (self._lower, self._upper)

        def substitute(lanes: Floats) -> Floats:
            solution = aligned(lanes.shape)
            solution[...] = lanes
            substitution.forward(first, solution)
            substitution.backward(second, self._inverse_pivots, solution)
            return solution

        if self._partners is None:
            return by_lanes(substitute, rhs)
        if not transposed:
            return by_lanes(substitute, rhs[self._partners])
        solution = np.empty(rhs.shape)
        solution[self._partners] = by_lanes(substitute, rhs)
        return solution


def _superlu(matrix: Sparse, threshold: float) -> Any:
    """The factors of a matrix in CSC, or None if it is singular.

    A pivot may be as small as `threshold` times the largest entry of its column.
    """
    matrix.eliminate_zeros()
    try:
        return splu(
            matrix,
            permc_spec="MMD_AT_PLUS_A" if threshold < 1 else "COLAMD",
            diag_pivot_thresh=threshold,
            relax=1,
            panel_size=4,
            options={"SymmetricMode": threshold < 1},
        )
    except (RuntimeError, SystemError) as error:  # A failed allocation comes as either.
        if "singular" in str(error):
            return None
        raise MemoryError from error


def _reciprocal(sizes: Floats) -> Floats:
    """Powers of two near 1 / sizes, which scale without round-off."""
    powers: Floats = np.ldexp(1.0, -np.frexp(sizes.ravel())[1])
    return powers
