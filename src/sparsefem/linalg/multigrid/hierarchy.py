"""The ways from one level to the next coarser one."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from pyamg.aggregation import standard_aggregation
from pyamg.classical.split import RS

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.linalg.checks import planar, sampled
from sparsefem.linalg.compiled import interpolation
from sparsefem.linalg.compiled.rows import Rows, plain, room, sparse, trimmed

COARSEST = 150
"""The largest level that is solved by a dense inverse."""

Coarsening = Callable[[Sparse, Floats], Sparse]
"""Gives the prolongation for a matrix and its diagonal, and draws no random numbers."""

_CLASHES = 0.01  # For each unknown. With more, the quick first pass leaves too many coarse.
_JUMPS = 0.02  # The share of links across a jump of the coefficient, above which it is rough.


class Rung(NamedTuple):
    """A way to coarsen, and the rate of convergence at which it is given up."""

    coarsening: Coarsening
    slowest: float


def rungs(matrix: Sparse, diagonal: Floats, symmetric: bool, grid: bool) -> list[Rung]:
    """The ways worth trying, from the leanest to the most robust.

    Classical interpolation with a second pass copes with rough coefficients. It is cheap on a grid
    in 2D, but fills the levels of other meshes. There aggregation goes first, or for a flow in 3D
    the first pass alone. A higher threshold sees through the corners of stretched quadrilaterals.
    """
    flat, robust = planar(matrix), partial(_classical, threshold=0.45)
    if not symmetric:
        return [Rung(partial(_classical, second_pass=flat), 0.85), Rung(robust, 0.97)]
    if not flat:
        return [Rung(_aggregated, 0.55), Rung(robust, 0.9)]
    classical = [Rung(partial(_classical, quick=grid), 0.55), Rung(robust, 0.9)]
    return classical if grid or _rough(matrix, diagonal) else [Rung(_aggregated, 0.4), *classical]


def _rough(matrix: Sparse, diagonal: Floats) -> bool:
    """In 2D the diagonal follows the coefficient, whatever the size of the cells."""
    rows, links = sampled(matrix)
    own = np.repeat(diagonal[rows], np.diff(links.indptr))
    return bool(np.mean(own > 2 * diagonal[links.indices]) > _JUMPS)


def prolongation_for(matrix: Sparse, diagonal: Floats, coarsening: Coarsening) -> Sparse | None:
    """None if the matrix is small, or has no strong connections."""
    if matrix.shape[0] <= COARSEST:
        return None
    prolongation = coarsening(matrix, diagonal)
    return prolongation if 0 < prolongation.shape[1] < 0.9 * matrix.shape[0] else None


def _strong(matrix: Sparse, diagonal: Floats, threshold: float) -> Rows:
    strong = *room(len(diagonal), matrix.nnz + 1)[:2], np.empty(len(diagonal))
    interpolation.find_strong(plain(matrix), diagonal, threshold, strong)
    return strong


def _links(strong: Rows) -> Sparse:
    return sparse((*strong[:2], np.ones(strong[0][-1], np.int8)), len(strong[2]))


def _classical(
    matrix: Sparse,
    diagonal: Floats,
    threshold: float = 0.25,
    second_pass: bool = True,
    quick: bool = False,
) -> Sparse:
    """Ruge and Stüben's interpolation. On a smooth, flat grid a `quick` first pass does as well."""
    strong, size = _strong(matrix, diagonal, threshold), len(diagonal)
    kinds = np.zeros(size, np.int32)
    quick = quick and planar(matrix)
    if not quick or interpolation.first_pass(strong, kinds) > _CLASHES * size:
        kinds = _split(_links(strong))
    if second_pass:
        interpolation.second_pass(strong, kinds, np.zeros(size, np.uint32))
    counted = np.cumsum(kinds, dtype=np.int32)
    numbers, count = counted * kinds - 1, int(counted[-1])
    interpolation.find_pulls(plain(matrix), numbers, pulls := room(size, matrix.nnz + 1))
    out = room(size, int(pulls[0][-1]) + size + 1)
    work = np.zeros(count), np.zeros(count), np.empty(size + 1, np.uint32)
    interpolation.interpolate(plain(matrix), strong[2], pulls, diagonal, numbers, work, out)
    return sparse(trimmed(out), count)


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
    strong = sp.csr_matrix(_links(_strong(matrix, diagonal, 0.25)))
    if not strong.nnz:
        return sp.csr_array((size, 0))
    members = standard_aggregation(strong)[0].tocsr()
    count = members.shape[1]
    groups, out = (members @ np.arange(1, count + 1)).astype(np.uint32), room(size, matrix.nnz + 1)
    work = np.zeros(count + 1, np.uint32), np.zeros(count + 1)
    interpolation.smooth(plain(matrix), diagonal, groups, *work, out)
    return sparse(trimmed(out), count)
