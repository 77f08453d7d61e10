"""Symmetric matrices whose entries lie on a few diagonals, as those of grids do.

Without indices, and with half of the values, their product runs in SIMD registers along the rows.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numba import uint64

from sparsefem.arrays import EPSILON, Floats, Indices, Sparse
from sparsefem.linalg.compiled.decorators import kernel, summing
from sparsefem.linalg.compiled.lanes import load, store, zero
from sparsefem.linalg.compiled.rows import ONE, Rows, plain

_TILE = 2048  # The entries of a vector that stay in the first cache.


class Bands(NamedTuple):
    """`values[k, i]` is the entry in row i, `offsets[k]` places to the right of the diagonal."""

    offsets: Indices
    values: Floats

    def matrix(self) -> Sparse:
        """All that lies off the diagonal."""
        size = self.values.shape[1]
        lower = sp.dia_array((self.values, -self.offsets), shape=(size, size)).tocsr()
        return lower + lower.T


def banded(matrix: Sparse, diagonal: Floats) -> Bands | None:
    """The upper diagonals of a matrix in CSR.

    None if they would be mostly zeros, or if the lower ones differ by more than round-off.
    """
    size = len(diagonal)
    counts = np.zeros(size, np.int64)
    _count(plain(matrix), counts)
    offsets = np.flatnonzero(counts[1:]) + 1
    if len(offsets) * size > 2 * counts[1:].sum():
        return None
    places = np.full(size, -1)
    places[offsets] = np.arange(len(offsets))
    values = np.zeros((len(offsets), size))
    mirrored = _fill(plain(matrix), places, 4 * EPSILON * diagonal, values)
    return Bands(offsets, values) if mirrored else None


@kernel
def _count(matrix: Rows, counts: Indices) -> None:
    starts, columns, data = matrix
    for i in range(uint64(len(counts))):
        for k in range(starts[i], starts[i + ONE]):
            if columns[k] > i:
                counts[columns[k] - i] += data[k] != 0


@kernel
def _fill(matrix: Rows, places: Indices, slack: Floats, values: Floats) -> bool:
    starts, columns, data = matrix
    unmatched = 0
    for i in range(uint64(len(places))):
        for k in range(starts[i], starts[i + ONE]):
            j = uint64(columns[k])
            if j > i:
                if data[k] != 0:
                    values[uint64(places[j - i]), i] = data[k]
                    unmatched += abs(data[k]) > slack[j]
            elif j < i:
                mirror = values[uint64(places[i - j]), j] if places[i - j] >= 0 else 0.0
                if abs(mirror - data[k]) > slack[i]:
                    return False
                unmatched -= abs(mirror) > slack[i]
    return unmatched == 0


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
