"""The ways from one level to the next coarser one."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from pyamg.aggregation import standard_aggregation
from pyamg.classical.split import RS

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.linalg.checks import planar
from sparsefem.linalg.compiled import interpolation
from sparsefem.linalg.compiled.rows import Rows, plain, room, sparse

COARSEST = 150
"""The largest level that is solved by a dense inverse."""

Coarsening = Callable[[Sparse, Floats], Sparse]
"""Gives the prolongation for a matrix and its diagonal, and draws no random numbers."""


def coarsenings(matrix: Sparse, symmetric: bool) -> tuple[Coarsening, Coarsening]:
    """A lean way, and a robust one.

    Classical interpolation with a second pass copes with rough coefficients. It is cheap in 2D, but
    fills the levels in 3D. There aggregation goes first, or for a flow the first pass alone. A
    higher threshold also sees through the corner entries of stretched quadrilaterals.
    """
    lean = partial(_classical, threshold=0.25, second_pass=(flat := planar(matrix)))
    return lean if flat or not symmetric else _aggregated, partial(_classical, threshold=0.45)


def prolongation_for(matrix: Sparse, diagonal: Floats, coarsening: Coarsening) -> Sparse | None:
    """None if the matrix is small, or has no strong connections."""
    if matrix.shape[0] <= COARSEST:
        return None
    prolongation = coarsening(matrix, diagonal)
    return prolongation if 0 < prolongation.shape[1] < 0.9 * matrix.shape[0] else None


def _strong(matrix: Sparse, diagonal: Floats, threshold: float) -> Rows:
    strong = room(len(diagonal), matrix.nnz + 1)
    interpolation.find_strong(plain(matrix), diagonal, threshold, strong)
    return strong


def _classical(
    matrix: Sparse, diagonal: Floats, threshold: float, second_pass: bool = True
) -> Sparse:
    """Ruge and Stüben's interpolation."""
    strong, size = _strong(matrix, diagonal, threshold), len(diagonal)
    links = sparse((*strong[:2], np.ones(strong[0][-1], np.int8)), size)
    kinds = _split(links)
    if second_pass:
        interpolation.second_pass(strong, kinds, np.zeros(size, np.uint32))
    counted = np.cumsum(kinds, dtype=np.int32)
    out = room(size, links.nnz + size + 1)
    work = np.zeros(size, np.uint8), np.empty(size), np.empty(size + 1, np.uint32)
    interpolation.interpolate(plain(matrix), strong, diagonal, counted * kinds - 1, work, out)
    return sparse(out, int(counted[-1]))


def _split(links: Sparse) -> Array:
    """1 for a coarse node, 0 for a fine one. PyAMG's private routine spares copies of the links."""
    try:
        from pyamg.amg_core import rs_cf_splitting as split

        back, (kinds, influence) = links.tocsc(), np.zeros((2, links.shape[0]), np.int32)
        split(len(kinds), links.indptr, links.indices, back.indptr, back.indices, influence, kinds)
    except (ImportError, TypeError):
        kinds = RS(sp.csr_matrix(links))
    return np.asarray(kinds, np.int32)


def _aggregated(matrix: Sparse, diagonal: Floats) -> Sparse:
    """Smoothed aggregation."""
    size = len(diagonal)
    strong = sp.csr_matrix(sparse(_strong(matrix, diagonal, 0.25), size))
    if not strong.nnz:
        return sp.csr_array((size, 0))
    members = standard_aggregation(strong)[0].tocsr()
    count = members.shape[1]
    groups, out = (members @ np.arange(1, count + 1)).astype(np.uint32), room(size, matrix.nnz + 1)
    work = np.zeros(count + 1, np.uint32), np.zeros(count + 1)
    interpolation.smooth(plain(matrix), diagonal, groups, *work, out)
    return sparse(out, count)
