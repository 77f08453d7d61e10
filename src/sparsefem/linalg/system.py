"""A matrix with the method that solves with it, even where it is singular by a free constant."""

import copy
import threading
from collections.abc import Callable
from typing import Protocol, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import EPSILON, Floats, Indices, Sparse
from sparsefem.linalg.checks import canonical, checked_matrix

_COUNTING = threading.Lock()


class Method(Protocol):
    """A way to solve with a positive definite matrix."""

    iterative: bool

    def solve(self, rhs: Floats, tolerance: float) -> tuple[Floats, int]:
        """The solution to a relative residual of `tolerance`, and the iterations that it took."""

    def updated(self, matrix: Sparse) -> Self:
        """The method for new values on the same pattern."""

    def climb(self) -> bool:
        """Move to something stronger, if there is anything."""


class Tally:
    """The right-hand sides that one or more systems have solved."""

    solves = 0

    def add(self, rhs: Floats) -> None:
        """Count a vector, or the columns of a block."""
        with _COUNTING:
            self.solves += 1 if rhs.ndim == 1 else rhs.shape[1]


class System:
    """What the models solve with. Its loads are not checked, and `tally` counts them.

    `floating` has the nodes of each piece whose rows sum to zero. A load must sum to zero there.
    """

    def __init__(
        self, matrix: Sparse, method: Callable[[Sparse], Method], tally: Tally | None = None
    ) -> None:
        self.matrix, self.tally = checked_matrix(matrix), tally or Tally()
        self.floating = floating_pieces(self.matrix)
        self.method = method(self._definite())

    def updated(self, matrix: Sparse, floating: list[Indices] | None = None) -> Self:
        """A second system, for new values. Without `floating`, it has the same free constants."""
        twin = copy.copy(self)
        twin.matrix, twin.floating = matrix, self.floating if floating is None else floating
        twin.method = self.method.updated(twin._definite())
        return twin

    def solve(self, rhs: Floats, tolerance: float, guess: Floats | None = None) -> Floats:
        """The solution for a vector or a block, as close to `tolerance` as round-off lets."""
        self.tally.add(rhs)
        if guess is not None and self.method.iterative:
            residual = rhs - self.matrix @ guess
            if (left := np.max(norms(residual) / (norms(rhs) + 1e-300))) <= 1:
                return guess + self.method.solve(residual, min(tolerance / (left + 1e-300), 0.1))[0]
        return self.method.solve(rhs, tolerance)[0]

    def _definite(self) -> Sparse:
        """A spring at one node makes a floating piece definite. A balanced load leaves it slack."""
        if not self.floating:
            return self.matrix
        nodes = [piece[0] for piece in self.floating]
        springs = self.matrix.diagonal()[nodes], (nodes, nodes)
        return canonical(self.matrix + sp.csr_array(springs, shape=self.matrix.shape))


def floating_pieces(matrix: Sparse) -> list[Indices]:
    """The nodes of each connected piece on which constants are mapped to zero."""
    anchored = np.abs(matrix @ np.ones(matrix.shape[0])) > 200 * EPSILON * matrix.diagonal()
    if anchored.all():
        return []
    graph = matrix if matrix.data.all() else matrix != 0
    count, labels = connected_components(graph, connection="strong")
    anchors = np.bincount(labels[anchored], minlength=count)
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(anchors == 0)]


def norms(block: Floats) -> Floats:
    """The norm of each column, without overflow or underflow."""
    with np.errstate(over="ignore", under="ignore"):
        sizes: Floats = np.sqrt(np.einsum("i...,i...->...", block, block))
    if ((sizes > 1e-100) & (sizes < 1e100)).all():
        return sizes
    unit = np.abs(block).max(axis=0) + 1e-300
    return np.asarray(np.linalg.norm(block / unit, axis=0) * unit)
