"""The front that `Multigrid` and `Direct` share: checked loads, and free constants."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.errors import InputError
from sparsefem.linalg.checks import checked_matrix
from sparsefem.linalg.system import System


class LinearSolver(ABC):
    """Solves with one real matrix, which is positive definite if it is symmetric.

    A symmetric one may have pieces whose rows sum to zero, as with an insulated boundary. There
    the load must sum to zero too, and the solution that is returned has mean zero.
    """

    _system: System

    def solve(
        self, rhs: ArrayLike, guess: ArrayLike | None = None, transposed: bool = False
    ) -> Floats:
        """The solution for one right-hand side `(n,)`, or for a column block `(n, k)`.

        A `guess` of the same shape saves iterations of `Multigrid`. `transposed` solves with
        the transpose of the matrix, as an adjoint needs.
        """
        load = arguments.array("rhs", rhs, copy=False)
        size, floating = self._system.size, self._system.floating
        if load.ndim not in (1, 2) or len(load) != size:
            raise InputError(f"rhs must have shape ({size},) or ({size}, k), not {load.shape}.")
        start = None if guess is None else arguments.array("guess", guess, load.shape)
        if not floating:
            return self._solve(load, start, bool(transposed))
        load = load.copy()
        for piece in floating:
            _balance(load, piece)
            if start is not None:
                start[piece] -= start[piece[0]]
        solution = self._solve(load, start, bool(transposed))
        for piece in floating:
            solution[piece] -= solution[piece].mean(axis=0)
        return solution

    def update(self, matrix: Sparse) -> None:
        """Solve with `matrix` from now on: new values on the same pattern."""
        (checked, symmetric), shape = checked_matrix(matrix), (self._system.size,) * 2
        if checked.shape != shape:
            raise InputError(
                f"matrix has shape {checked.shape}, but this solver was built for "
                f"{shape}. Build a new solver for another mesh."
            )
        self._system = self._system.replaced(checked, symmetric)

    @abstractmethod
    def _solve(self, rhs: Floats, guess: Floats | None, transposed: bool) -> Floats:
        """The solution for a balanced load."""


def _balance(load: Floats, piece: Indices) -> None:
    """Remove the round-off from the sum of a load over a floating piece, or refuse the load."""
    total = np.atleast_1d(load[piece].sum(axis=0))
    unbalanced = np.abs(total) > 1e-10 * np.abs(load[piece]).sum(axis=0)
    if unbalanced.any():
        raise InputError(
            f"rhs does not balance: it sums to {total[unbalanced][0]:g} over {len(piece)} nodes "
            f"(from node {piece[0]}) that are insulated all round, where the matrix is singular, "
            "so there is no solution. Fix a value there, or make the load sum to zero."
        )
    load[piece] -= total / len(piece)
