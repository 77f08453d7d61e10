"""Sparse factorisations, as a method of solving."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import EPSILON, Floats, Sparse
from sparsefem.errors import ConvergenceError
from sparsefem.linalg import cholmod, superlu
from sparsefem.linalg.assembled import Assembled
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS
from sparsefem.linalg.checks import OutOfMemoryError, not_positive, singular
from sparsefem.linalg.triangles import Substitution, Triangles

_ROWS_IN_LONG_JOBS = 2_000  # Below this, SuperLU's own substitution is about as fast.


class Factors(Assembled, ABC):
    """A matrix as L D U, between two permutations. A `brief` job compiles only if it is large."""

    iterative = False

    def __init__(self, matrix: Sparse, brief: bool = False) -> None:
        self._brief = brief
        self._compiled = matrix.shape[0] >= (ROWS_FOR_KERNELS if brief else _ROWS_IN_LONG_JOBS)
        try:
            super().__init__(matrix)
            self._factorise()
        except MemoryError:
            raise OutOfMemoryError(
                f"The factors of {matrix.shape[0]:,} unknowns do not fit in the memory that this "
                'process may use. Use Multigrid, or linear_solver="multigrid".'
            ) from None

    def __reduce__(self) -> tuple[type[Self], tuple[Sparse, bool]]:
        return type(self), (self._matrix, self._brief)  # SuperLU cannot be pickled.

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
        self._substitution: Substitution
        if self._compiled and (found := cholmod.factorise(self._matrix)) is not None:
            _, pivots, order = found
            self._substitution = Triangles(*found)
        else:
            lu = superlu.factorise(self._matrix.T.copy(), threshold=0)
            if lu is None or (lu.perm_r != lu.perm_c).any():
                raise not_positive()
            pivots, order = lu.U.diagonal(), np.argsort(lu.perm_c)
            self._substitution = superlu.substitution(lu, self._compiled, symmetric=True)
        if (pivots <= 100 * EPSILON * self._matrix.diagonal()[order]).any():
            raise not_positive()

    def _solve(self, rhs: Floats, transposed: bool) -> Floats:
        return self._substitution(rhs, False)


class RoughCholesky(Cholesky):
    """A preconditioner: the factors of a positive definite matrix close to the given one."""

    def _factorise(self) -> None:
        super()._factorise()
        if isinstance(self._substitution, Triangles):
            self._substitution.roughen()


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
            if (lu := superlu.factorise(scaled, threshold)) is None:
                raise singular()
            answer = lu.solve(probe)
            size = np.abs(answer).max()
            if not size < 0.01 / EPSILON:
                raise singular()
            if np.abs(scaled @ answer - probe).max() <= 1000 * EPSILON * size:
                break
        self._substitution = superlu.substitution(lu, self._compiled, symmetric=False)

    def _solve(self, rhs: Floats, transposed: bool) -> Floats:
        shape = (-1,) + (1,) * (rhs.ndim - 1)
        before, after = self._scales[::-1] if transposed else self._scales
        solution = self._substitution(rhs * before.reshape(shape), transposed)
        solution *= after.reshape(shape)
        return solution


def factorised(matrix: Sparse, symmetric: bool, brief: bool = False) -> Factors:
    """The method of `Direct`."""
    return (Cholesky if symmetric else Elimination)(matrix, brief)


def _reciprocal(sizes: Floats) -> Floats:
    """Powers of two near 1 / sizes, which scale without round-off."""
    powers: Floats = np.ldexp(1.0, -np.frexp(sizes.ravel())[1])
    return powers
