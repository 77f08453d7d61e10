"""A matrix with the method that solves with it, even where it is singular by a free constant."""

import copy
import sys
import threading
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import EPSILON, Array, Floats, Indices, Sparse
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS
from sparsefem.linalg.checks import canonical, checked_matrix, singular

_COUNTING = threading.Lock()


class Method(Protocol):
    """A way to solve with a matrix that is not singular, of which it keeps its own copy."""

    iterative: bool

    def matrix(self) -> Sparse:
        """The matrix."""

    def times(self, x: Floats, transposed: bool = False) -> Floats:
        """The product with a vector or a block."""

    def solve(self, rhs: Floats, tolerance: float, transposed: bool = False) -> tuple[Floats, int]:
        """The solution to a relative residual of `tolerance`, and the iterations that it took."""

    def updated(self, matrix: Sparse) -> Self:
        """The method for new values on the same pattern."""

    def climb(self, transposed: bool = False) -> bool:
        """Move to something stronger, if there is anything."""


class Tally:
    """The right-hand sides that one or more systems have solved."""

    solves = 0
    _transient = ("solves",)

    def add(self, rhs: Floats) -> None:
        """Count a vector, or the columns of a block."""
        with _COUNTING:
            self.solves += 1 if rhs.ndim == 1 else rhs.shape[1]


class System:
    """What the models solve with. Its loads are not checked, and `tally` counts them.

    `floating` has the nodes of each piece whose rows sum to zero. A load must sum to zero there.
    Several threads may solve at once.
    """

    def __init__(
        self, matrix: Sparse, method: Callable[[Sparse, bool], Method], tally: Tally | None = None
    ) -> None:
        (matrix, self.symmetric), self.tally = checked_matrix(matrix), tally or Tally()
        self.size, self._make = int(matrix.shape[0]), method
        self.floating = _free_constants(matrix, self.symmetric)
        self.method = method(self._definite(matrix), self.symmetric)

    @property
    def matrix(self) -> Sparse:
        """The matrix. An iterative method has to put it together again."""
        matrix = self.method.matrix()
        return matrix if self._springs is None else canonical(matrix - self._springs)

    def updated(self, matrix: Sparse) -> Self:
        """A second system, for new values with the same symmetry and the same free constants."""
        twin = copy.copy(self)
        twin.method = self.method.updated(twin._definite(matrix))
        return twin

    def replaced(self, matrix: Sparse, symmetric: bool) -> Self:
        """A second system, for any checked matrix of the same size."""
        twin = copy.copy(self)
        twin.floating, twin.symmetric = _free_constants(matrix, symmetric), symmetric
        if symmetric == self.symmetric:
            return twin.updated(matrix)
        twin.method = self._make(twin._definite(matrix), symmetric)
        return twin

    def residual(self, rhs: Floats, x: Floats, transposed: bool = False) -> Floats:
        """`rhs - matrix @ x`."""
        residual = self.method.times(x, transposed)
        np.subtract(rhs, residual, out=residual)
        return residual if self._springs is None else residual + self._springs @ x

    def solve(
        self, rhs: Floats, tolerance: float, guess: Floats | None = None, transposed: bool = False
    ) -> Floats:
        """The solution for a vector or a block, as close to `tolerance` as round-off lets."""
        self.tally.add(rhs)
        if guess is not None and self.method.iterative:
            residual = self.residual(rhs, guess, transposed)
            if (left := np.max(norms(residual) / (norms(rhs) + 1e-300))) <= 1:
                wanted = min(tolerance / (left + 1e-300), 0.1)
                return guess + self.method.solve(residual, wanted, transposed)[0]
        return self.method.solve(rhs, tolerance, transposed)[0]

    def _definite(self, matrix: Sparse) -> Sparse:
        """A spring at one node makes a floating piece definite. A balanced load leaves it slack."""
        self._springs: Sparse | None = None
        if not self.floating:
            return matrix
        nodes = [piece[0] for piece in self.floating]
        self._springs = sp.coo_array((matrix.diagonal()[nodes], (nodes, nodes)), shape=matrix.shape)
        return canonical(matrix + self._springs)


def _free_constants(matrix: Sparse, symmetric: bool) -> list[Indices]:
    """The floating pieces. Without symmetry nothing says how a load must balance on them."""
    pieces = floating_pieces(matrix, symmetric)
    if not symmetric and (pieces or floating_pieces(matrix.T, symmetric)):
        raise singular()
    return pieces


def floating_pieces(matrix: Sparse, symmetric: bool) -> list[Indices]:
    """The nodes of each connected piece on which constants are mapped to zero."""
    round_off = 200 * EPSILON * np.abs(matrix.diagonal())
    anchored = np.abs(matrix @ np.ones(matrix.shape[0])) > round_off
    if anchored.all() or (symmetric and _all_grounded(matrix, anchored)):
        return []
    graph = matrix
    if not matrix.data.all():
        graph = matrix.copy()
        graph.eliminate_zeros()
    count, labels = connected_components(graph, connection="strong" if symmetric else "weak")
    anchors = np.bincount(labels[anchored], minlength=count)
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(anchors == 0)]


def _all_grounded(matrix: Sparse, anchored: Array) -> bool:
    """A quick test for large symmetric matrices: is every row linked to an anchored one?"""
    if len(anchored) < 10 * ROWS_FOR_KERNELS or "numba" not in sys.modules:  # Not worth loading.
        return False
    from sparsefem.linalg.compiled import rows, walks

    parents = np.arange(len(anchored) + 1, dtype=np.uint32)
    parents[1:] *= ~anchored
    return walks.all_grounded(rows.plain(matrix.tocsr()), parents)


def norms(block: Floats) -> Floats:
    """The norm of each column, without overflow or underflow."""
    with np.errstate(over="ignore", under="ignore"):
        sizes: Floats = np.sqrt(np.einsum("i...,i...->...", block, block))
    if ((sizes > 1e-100) & (sizes < 1e100)).all():
        return sizes
    unit = np.abs(block).max(axis=0) + 1e-300
    return np.asarray(np.linalg.norm(block / unit, axis=0) * unit)
