"""Coarse levels from pyamg, and the order of the unknowns that they are built in."""

import warnings
from typing import NamedTuple

import numpy as np
import pyamg
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sparsefem.arrays import Indices, Sparse

COARSEST = 150
"""The largest level that is solved by a dense inverse."""


class Coarsening(NamedTuple):
    """Ruge-Stüben settings. Only negative entries count as strong, and nothing is random."""

    threshold: float
    second_pass: bool


LEAN = Coarsening(0.25, second_pass=False)
PLANAR = Coarsening(0.25, second_pass=True)
"""The second pass copes with rough coefficients. It is cheap in 2D, but fills the levels in 3D."""
ROBUST = Coarsening(0.45, second_pass=True)
"""The higher threshold also sees through the corner entries of stretched quadrilaterals."""


def local_order(matrix: Sparse) -> Indices | None:
    """A numbering that keeps neighbours close in memory, or None if the given one does."""
    order: Indices = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return order if 2 * _reach(matrix, rank) < _reach(matrix, np.arange(len(order))) else None


def coarsenings(matrix: Sparse) -> list[Coarsening]:
    """The settings to try, cheapest first."""
    planar = matrix.nnz <= 10 * matrix.shape[0]  # Rows have 7 or 9 entries in 2D, 15 or 27 in 3D.
    return [PLANAR if planar else LEAN, ROBUST]


def _reach(matrix: Sparse, rank: Indices) -> float:
    """How far, on average, a row's last neighbour lies from it in the numbering `rank`."""
    return float(np.mean(np.maximum.reduceat(rank[matrix.indices], matrix.indptr[:-1]) - rank))


def coarsen(matrix: Sparse, settings: Coarsening) -> tuple[list[Sparse], list[Sparse]]:
    """The matrix of every level, and the prolongation to each but the coarsest."""
    unit = matrix.diagonal().max()  # pyamg has absolute thresholds.
    scaled = matrix / unit
    round_off = 1e-14 * np.repeat(scaled.diagonal(), np.diff(scaled.indptr))
    scaled.data[np.abs(scaled.data) < round_off] = 0
    scaled.eliminate_zeros()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        levels = pyamg.ruge_stuben_solver(
            scaled,
            strength=("classical", {"theta": settings.threshold, "norm": "min"}),
            CF=("RS", {"second_pass": settings.second_pass}),
            max_coarse=COARSEST,
        ).levels
    return [matrix] + [level.A * unit for level in levels[1:]], [level.P for level in levels[:-1]]


def galerkin(matrix: Sparse, prolongations: list[Sparse]) -> list[Sparse]:
    """The matrix of every level, for new values under prolongations that are kept."""
    matrices = [matrix]
    for prolongation in prolongations:
        matrices.append(prolongation.T.tocsr() @ (matrices[-1] @ prolongation))
    return matrices
