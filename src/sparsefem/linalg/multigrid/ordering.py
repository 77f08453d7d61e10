"""The order of the unknowns that the levels are built in."""

import numpy as np

from sparsefem.arrays import Indices, Sparse
from sparsefem.linalg.checks import planar, sampled
from sparsefem.linalg.compiled.rows import plain, room, sparse
from sparsefem.linalg.compiled.walks import renumber


def localised(matrix: Sparse) -> tuple[Sparse, Indices | None]:
    """The matrix in a numbering that keeps neighbours close, and that order if it is a new one."""
    of_grid = matrix.shape[0] ** (1 / 2 if planar(matrix) else 2 / 3)
    if (reach := _reach(matrix)) <= 1.5 * of_grid:
        return matrix, None
    new, order = renumbered(matrix, np.diff(matrix.indptr).argmin(keepdims=True))
    return (new, order) if 2 * _reach(new) < reach else (matrix, None)


def renumbered(matrix: Sparse, first: Indices) -> tuple[Sparse, Indices]:
    """`matrix[order][:, order]` with unsorted rows, and that order, which begins with `first`."""
    size = matrix.shape[0]
    order, rank = np.empty(size + 1, np.intp), np.full(size, -1, np.int32)
    order[: len(first)], rank[first] = first, np.arange(len(first))
    renumber(plain(matrix), len(first), order, rank, out := room(size, matrix.nnz))
    return sparse(out, size), order[:size]


def inverse(order: Indices) -> Indices:
    """Each unknown's place in an order."""
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank


def _reach(matrix: Sparse) -> float:
    """How far, on average, a row's last neighbour lies from it. A sample of the rows tells."""
    rows, links = sampled(matrix)
    last = np.maximum.reduceat(np.append(links.indices, 0), links.indptr[:-1])
    return float((last - rows).mean())
