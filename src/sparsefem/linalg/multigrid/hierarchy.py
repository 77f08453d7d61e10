"""Coarse levels from pyamg, and the order of the unknowns that they are built in."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from pyamg import aggregation, strength
from pyamg.classical import interpolate, split
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sparsefem.arrays import Indices, Sparse

COARSEST = 150
"""The largest level that is solved by a dense inverse."""


Coarsening = Callable[[Sparse], Sparse]
"""Gives the prolongation for a matrix, and draws no random numbers."""


class Level(NamedTuple):
    """`coupling` is the strictly lower part of `matrix` times `prolongation`."""

    matrix: Sparse
    prolongation: Sparse
    coupling: Sparse


def local_order(matrix: Sparse) -> Indices | None:
    """A numbering that keeps neighbours close in memory, or None if the given one does."""
    order: Indices = reverse_cuthill_mckee(matrix, symmetric_mode=True)
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    return order if 2 * _reach(matrix, rank) < _reach(matrix, np.arange(len(order))) else None


def coarsenings(matrix: Sparse, symmetric: bool) -> list[Coarsening]:
    """The ways to try, cheapest first.

    Classical interpolation with a second pass copes with rough coefficients. It is cheap in 2D, but
    fills the levels in 3D, where aggregation goes first. A higher threshold also sees through the
    corner entries of stretched quadrilaterals.
    """
    planar = matrix.nnz <= 10 * matrix.shape[0]  # Rows have 7 or 9 entries in 2D, 15 or 27 in 3D.
    lean = partial(_classical, threshold=0.25) if planar or not symmetric else _aggregated
    return [lean, partial(_classical, threshold=0.45)]


def _reach(matrix: Sparse, rank: Indices) -> float:
    """How far, on average, a row's last neighbour lies from it in the numbering `rank`."""
    return float(np.mean(np.maximum.reduceat(rank[matrix.indices], matrix.indptr[:-1]) - rank))


def prolongation_for(matrix: Sparse, coarsening: Coarsening) -> Sparse | None:
    """None if the matrix is small, or has no strong connections."""
    if matrix.shape[0] <= COARSEST:
        return None
    with np.errstate(all="ignore"):
        prolongation = sp.csr_array(coarsening(_normalised(matrix)))
    return prolongation if 0 < prolongation.shape[1] < 0.9 * matrix.shape[0] else None


def coarsen(matrix: Sparse, coarsening: Coarsening) -> list[Level]:
    """The levels, down to one that is small or has no strong connections."""
    levels = []
    while (prolongation := prolongation_for(matrix, coarsening)) is not None:
        level, matrix = _descended(matrix, prolongation)
        levels.append(level)
    return [*levels, _last(matrix)]


def galerkin(matrix: Sparse, prolongations: list[Sparse]) -> list[Level]:
    """The levels for new values, under prolongations that are kept."""
    levels = []
    for prolongation in prolongations:
        level, matrix = _descended(matrix, prolongation)
        levels.append(level)
    return [*levels, _last(matrix)]


def _descended(matrix: Sparse, prolongation: Sparse) -> tuple[Level, Sparse]:
    """The level and the next matrix, whose halves are each other's transpose."""
    lower = matrix.copy()
    lower.data *= matrix.indices < np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    lower.eliminate_zeros()
    coupling, own = lower @ prolongation, prolongation.copy()
    own.data *= np.repeat(matrix.diagonal() / 2, np.diff(own.indptr))
    half = (prolongation.T.tocsr() @ (coupling + own)).T.tocsr()  # Transposing sorts the rows.
    return Level(matrix, prolongation, coupling), half + half.T.tocsr()


def _last(matrix: Sparse) -> Level:
    nothing = sp.csr_array((matrix.shape[0], 0))
    return Level(matrix, nothing, nothing)


def _normalised(matrix: Sparse) -> Sparse:
    """The matrix without its unit and its round-off, because pyamg has absolute thresholds."""
    scaled = sp.csr_matrix(matrix / matrix.diagonal().max())
    round_off = 1e-14 * np.repeat(scaled.diagonal(), np.diff(scaled.indptr))
    scaled.data[np.abs(scaled.data) < round_off] = 0
    scaled.eliminate_zeros()
    return scaled


def _strong(matrix: Sparse, threshold: float) -> Sparse:
    """Only negative entries count as strong."""
    return strength.classical_strength_of_connection(matrix, theta=threshold, norm="min")


def _classical(matrix: Sparse, threshold: float) -> Sparse:
    """Ruge and Stüben's interpolation."""
    strong = _strong(matrix, threshold)
    return interpolate.classical_interpolation(matrix, strong, split.RS(strong, second_pass=True))


def _aggregated(matrix: Sparse) -> Sparse:
    """Smoothed aggregation. Row sums stand in for the spectral radius, which is dear to find."""
    groups = aggregation.standard_aggregation(_strong(matrix, 0.25))[0].astype(float).tocsr()
    weights = 1.8 / np.asarray(abs(matrix).sum(axis=1)).ravel()
    return groups - sp.diags(weights) @ (matrix @ groups)
