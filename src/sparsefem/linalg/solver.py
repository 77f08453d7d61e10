"""What `Multigrid` and `Direct` share: checked input, and matrices that are singular."""

import copy
import threading
from abc import ABC, abstractmethod
from typing import Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from sparsefem import arguments
from sparsefem.arrays import EPSILON, Floats, Indices, Sparse
from sparsefem.errors import InputError

_COUNTING = threading.Lock()


def not_positive() -> InputError:
    """The error for a matrix that turned out to be indefinite or singular."""
    return InputError(
        "matrix is not positive definite: it is indefinite, or singular in another way than by a "
        "free constant. Check the signs of the coefficients, or use scipy.sparse.linalg.splu."
    )


class LinearSolver(ABC):
    """Solves with one real, symmetric, positive definite matrix.

    A piece of the matrix whose rows sum to zero, as with an insulated boundary, is allowed. There
    the load must sum to zero too, and the solution that is returned has mean zero.
    """

    _iterative = False

    def __init__(self, matrix: Sparse) -> None:
        self.solves = 0
        self._adopt(_checked(matrix))

    def solve(self, rhs: ArrayLike, guess: ArrayLike | None = None) -> Floats:
        """The solution for one right-hand side `(n,)`, or for a column block `(n, k)`."""
        load = arguments.array("rhs", rhs, copy=False)
        size = self._matrix.shape[0]
        if load.ndim not in (1, 2) or len(load) != size:
            raise InputError(f"rhs must have shape ({size},) or ({size}, k), not {load.shape}.")
        start = None if guess is None else arguments.array("guess", guess, load.shape)
        if not self.floating:
            return self._solve(load, start)
        load = load.copy()
        for piece in self.floating:
            _balance(load, piece)
            if start is not None:
                start[piece] -= start[piece[0]]
        solution = self._solve(load, start)
        for piece in self.floating:
            solution[piece] -= solution[piece].mean(axis=0)
        return solution

    def update(self, matrix: Sparse) -> None:
        """Solve with `matrix` from now on: new values on the same pattern."""
        checked = _checked(matrix)
        if checked.shape != self._matrix.shape:
            raise InputError(
                f"matrix has shape {checked.shape}, but this solver was built for "
                f"{self._matrix.shape}. Build a new solver for another mesh."
            )
        self._adopt(checked)

    @property
    def trace(self) -> float:
        """The sum of the diagonal."""
        return float(self._matrix.diagonal().sum())

    def updated(self, matrix: Sparse) -> Self:
        """For the models: a second solver, for unchecked values with the same free constants."""
        twin = copy.copy(self)
        twin._adopt(matrix, self.floating)
        return twin

    def apply(self, rhs: Floats, tolerance: float, guess: Floats | None = None) -> Floats:
        """For the models: unchecked, counted, and as close to `tolerance` as round-off lets."""
        with _COUNTING:
            self.solves += 1 if rhs.ndim == 1 else rhs.shape[1]
        if guess is None or not self._iterative:
            return self._approximate(rhs, tolerance)
        residual = rhs - self._matrix @ guess
        left = np.max(norms(residual) / (norms(rhs) + 1e-300))
        if left > 1:
            return self._approximate(rhs, tolerance)
        return guess + self._approximate(residual, min(tolerance / (left + 1e-300), 0.1))

    def _adopt(self, matrix: Sparse, floating: list[Indices] | None = None) -> None:
        floating = _floating_pieces(matrix) if floating is None else floating
        definite = matrix
        if floating:
            # A spring at one node makes the piece definite; a balanced load does not stretch it.
            nodes = [piece[0] for piece in floating]
            springs = sp.csr_array((matrix.diagonal()[nodes], (nodes, nodes)), shape=matrix.shape)
            definite = _canonical(matrix + springs)
        self._prepare(definite)
        self._matrix, self.floating = matrix, floating

    @abstractmethod
    def _prepare(self, matrix: Sparse) -> None:
        """Get ready for a definite matrix, or raise and stay as before."""

    @abstractmethod
    def _approximate(self, rhs: Floats, tolerance: float) -> Floats:
        """Solve with the definite matrix."""

    def _solve(self, rhs: Floats, guess: Floats | None) -> Floats:
        return self._approximate(rhs, 0.0)


def norms(block: Floats) -> Floats:
    """The norm of each column, without overflow or underflow."""
    with np.errstate(over="ignore", under="ignore"):
        sizes: Floats = np.sqrt(np.einsum("i...,i...->...", block, block))
    if ((sizes > 1e-100) & (sizes < 1e100)).all():
        return sizes
    unit = np.abs(block).max(axis=0) + 1e-300
    return np.asarray(np.linalg.norm(block / unit, axis=0) * unit)


def _canonical(matrix: Sparse) -> Sparse:
    result = sp.csr_array(matrix, dtype=float, copy=True)
    result.sum_duplicates()
    if result.nnz >= 2**31 // 2:
        raise InputError(f"matrix has {result.nnz:,} entries, too many for 32-bit indices.")
    result.indptr = result.indptr.astype(np.int32, copy=False)
    result.indices = result.indices.astype(np.int32, copy=False)
    return result


def _checked(given: Sparse) -> Sparse:
    if not sp.issparse(given):
        given = arguments.array("matrix", given)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or given.shape[0] == 0:
        raise InputError(f"matrix must be square and not empty, but has shape {given.shape}.")
    if given.dtype.kind == "c":
        raise InputError("matrix must be real, but it is complex. Use scipy.sparse.linalg.splu.")
    matrix = _canonical(given)
    if not np.isfinite(matrix.data).all():
        raise InputError("matrix must be finite, but it holds NaN or infinite entries.")
    diagonal = matrix.diagonal()
    if (diagonal <= 0).any():
        row = np.argmax(diagonal <= 0)
        raise InputError(
            f"matrix is not positive definite: diagonal entry {row} is {diagonal[row]:g}. "
            "Check the sign of the matrix, and that every node belongs to a cell."
        )
    skew = (matrix - matrix.T).tocoo()
    root = np.sqrt(diagonal)
    relative = np.abs(skew.data) / (root[skew.row] * root[skew.col])
    precision = np.finfo(given.dtype).eps if given.dtype.kind == "f" else EPSILON
    if (relative > max(1e-12, 10 * precision)).any():
        i, j = skew.row[relative.argmax()], skew.col[relative.argmax()]
        raise InputError(
            f"matrix is not symmetric: entry ({i}, {j}) is {matrix[i, j]:g} and entry ({j}, {i}) "
            f"is {matrix[j, i]:g}. Eliminate fixed nodes from both rows and columns, "
            "or use scipy.sparse.linalg.splu."
        )
    return matrix


def _floating_pieces(matrix: Sparse) -> list[Indices]:
    """The nodes of each connected piece on which constants are mapped to zero."""
    anchored = np.abs(matrix @ np.ones(matrix.shape[0])) > 200 * EPSILON * matrix.diagonal()
    if anchored.all():
        return []
    graph = matrix if matrix.data.all() else matrix != 0
    count, labels = connected_components(graph, connection="strong")
    anchors = np.bincount(labels[anchored], minlength=count)
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(anchors == 0)]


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
