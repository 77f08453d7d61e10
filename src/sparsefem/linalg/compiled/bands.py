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

_TILE = np.uint64(1024)  # The entries of a vector that stay in the first cache.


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
def product(
    bands: Bands, diagonal: Floats, p: Floats, q: Floats, first: int, last: int, curvature: Floats
) -> None:
    """`q = A @ p` and `curvature = p . q`, on the rows from `first` to before `last`."""
    offsets, values = bands
    size, total = uint64(len(p)), zero(p)
    if p.ndim == 2:  # A row of a block fills the registers by itself.
        for i in range(uint64(first), uint64(last)):
            left, right = diagonal[i] * load(p, i), zero(p)
            for band in range(uint64(len(offsets))):
                offset = uint64(offsets[band])
                if i >= offset:
                    left = left + values[band, i - offset] * load(p, i - offset)
                if i + offset < size:
                    right = right + values[band, i] * load(p, i + offset)
            store(q, i, left + right)
            total = total + (left + right) * load(p, i)
    else:
        for start in range(uint64(first), uint64(last), _TILE):
            end = min(start + _TILE, uint64(last))
            for i in range(start, end):
                q[i] = diagonal[i] * p[i]
            for band in range(uint64(len(offsets))):
                offset = uint64(offsets[band])
                for i in range(max(start, offset), end):
                    q[i] += values[band, i - offset] * p[i - offset]
                for i in range(start, min(end, size - offset)):
                    q[i] += values[band, i] * p[i + offset]
            for i in range(start, end):
                total += q[i] * p[i]
    store(curvature, 0, total)
