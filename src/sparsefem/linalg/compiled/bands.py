"""Symmetric matrices whose entries lie on a few diagonals, as those of grids do.

Without indices, and with half of the values, their product runs in SIMD registers along the rows.
"""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Floats, Indices, Sparse
from sparsefem.linalg.compiled.decorators import kernel, summing
from sparsefem.linalg.compiled.lanes import load, store, zero

_TILE = 2048  # The entries of a vector that stay in the first cache.


class Bands(NamedTuple):
    """`values[k, i]` is the entry in row i, `offsets[k]` places to the right of the diagonal."""

    offsets: Indices
    values: Floats


def banded(matrix: Sparse) -> Bands | None:
    """The upper diagonals of a symmetric matrix in CSR. None if they would be mostly zeros."""
    structure = matrix.indptr, matrix.indices, matrix.data
    counts = _count(*structure)
    offsets = np.flatnonzero(counts)
    if len(offsets) * len(counts) > 2 * counts.sum():
        return None
    values = np.zeros((len(offsets), len(counts)))
    _fill(*structure, np.cumsum(counts > 0) - 1, values)
    return Bands(offsets, values)


@kernel
def _count(indptr: Array, indices: Array, data: Floats) -> Indices:
    counts = np.zeros(len(indptr) - 1, np.int64)
    for i in range(len(counts)):
        for k in range(indptr[i], indptr[i + 1]):
            if indices[k] > i and data[k] != 0:
                counts[indices[k] - i] += 1
    return counts


@kernel
def _fill(indptr: Array, indices: Array, data: Floats, places: Indices, values: Floats) -> None:
    for i in range(len(places)):
        for k in range(indptr[i], indptr[i + 1]):
            if indices[k] > i and data[k] != 0:
                values[places[indices[k] - i], i] = data[k]


@summing
def product(bands: Bands, diagonal: Floats, p: Floats, q: Floats, curvature: Floats) -> None:
    """`q = A @ p` and `curvature = p . q`."""
    size, tile, total = len(p), _TILE * len(p) // p.size, zero(p)
    for start in range(0, size, tile):
        end = min(start + tile, size)
        for i in range(start, end):
            store(q, i, diagonal[np.uint64(i)] * load(p, i))
        for band, offset in enumerate(bands.offsets):
            values = bands.values[band]
            for i in range(max(start, offset), end):
                store(q, i, load(q, i) + values[np.uint64(i - offset)] * load(p, i - offset))
            for i in range(start, min(end, size - offset)):
                store(q, i, load(q, i) + values[np.uint64(i)] * load(p, i + offset))
        for i in range(start, end):
            total = total + load(q, i) * load(p, i)
    store(curvature, 0, total)
