"""The order of the unknowns that the levels are built in."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sparsefem.arrays import Indices, Sparse
from sparsefem.linalg.checks import planar


def localised(matrix: Sparse) -> tuple[Sparse, Indices | None]:
    """The matrix in a numbering that keeps neighbours close, and that order if it is a new one."""
    of_grid = matrix.shape[0] ** (1 / 2 if planar(matrix) else 2 / 3)
    if (reach := _reach(matrix)) <= 1.5 * of_grid:
        return matrix, None
    order: Indices = reverse_cuthill_mckee(matrix, symmetric_mode=True).astype(np.intp)
    new = renumbered(matrix, order)
    return (new, order) if 2 * _reach(new) < reach else (matrix, None)


def renumbered(matrix: Sparse, order: Indices) -> Sparse:
    """`matrix[order][:, order]`, with sorted rows."""
    rows, rank = matrix[order], inverse(order).astype(np.int32)
    new = sp.csr_array((rows.data, rank.take(rows.indices), rows.indptr), shape=matrix.shape)
    new.sort_indices()
    return new


def inverse(order: Indices) -> Indices:
    """Each unknown's place in an order."""
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return rank


def _reach(matrix: Sparse) -> float:
    """How far, on average, a row's last neighbour lies from it."""
    return float(matrix.indices[matrix.indptr[1:] - 1].mean() - (matrix.shape[0] - 1) / 2)
