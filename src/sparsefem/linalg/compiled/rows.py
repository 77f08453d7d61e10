"""The layouts in which kernels read a sparse matrix.

Indices are unsigned, which spares numba the test for negative ones.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numba import uint64

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.linalg.compiled.decorators import inlined, kernel
from sparsefem.linalg.compiled.lanes import load, store

ONE, TWO, THREE, FOUR = (np.uint64(number) for number in (1, 2, 3, 4))
LOWER, UPPER, OFF_DIAGONAL, WHOLE = (-1, -1), (1, 1), (-1, 1), (0, 0)
"""Parts of a matrix, by the signs of column minus row that they hold."""

ROUND_OFF = 1e-14
"""An entry this much smaller than the diagonal is what is left of a zero."""

PADDING = 64
"""Padding lies in this many first columns by turns, so that writes to them need not queue."""

Index = np.uint64
Rows = tuple[Array, Array, Array]
"""Starts, columns and values as in CSR."""


def plain(matrix: Sparse) -> Rows:
    """The arrays of a matrix in CSR."""
    starts, columns = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
    return starts.view(np.uint32), columns.view(np.uint32), matrix.data


def sparse(rows: Rows, width: int) -> Sparse:
    """The inverse of `plain`. The arrays may have room to spare."""
    starts, columns, values = rows
    parts = values[: starts[-1]], columns[: starts[-1]].view(np.int32), starts.view(np.int32)
    return sp.csr_array(parts, shape=(len(starts) - 1, width))


def room(count: int, entries: int, dtype: type = np.float64) -> Rows:
    """Empty arrays for `count` rows. The pages that stay untouched cost nothing."""
    return np.zeros(count + 1, np.uint32), np.empty(entries, np.uint32), np.empty(entries, dtype)


def trimmed(rows: Rows) -> Rows:
    """Give back the spare `room` of filled rows, without a copy. No view of them may exist."""
    for array in rows[1:]:
        array.resize(int(rows[0][-1]), refcheck=False)
    return rows


def pack(matrix: Sparse, part: tuple[int, int], left: Floats, right: Floats, dtype: type) -> Rows:
    """A part of `diag(left) @ matrix @ diag(right)`, with padded rows.

    Rows of a multiple of four entries take one or two trips of an unrolled loop, so the processor
    predicts the branches on unstructured meshes too. Where the lengths repeat, two is enough. In
    float32 the scaled diagonal is taken to be near 1, and round-off is dropped.
    """
    count = matrix.shape[0]
    rows = room(count, matrix.nnz + 3 * count + 1, dtype)
    floor = ROUND_OFF if dtype is np.float32 else 0.0
    _fill(plain(matrix), part, left, right, floor, oddness(matrix), rows)
    return trimmed(rows)


def oddness(matrix: Sparse) -> int:
    """The `odd` that `padded` needs for the rows of this matrix."""
    lengths = np.diff(matrix.indptr)
    return 1 if np.count_nonzero(lengths[2:] == lengths[:-2]) > 0.9 * len(lengths) else 3


@inlined
def padded(rows: Rows, end: Index, odd: Index, first: Index, spread: Index) -> Index:
    """The end of a row that is filled up to a multiple of `odd + 1` entries, and keeps its last.

    The zeros lie in the columns from `first` to `first + spread`.
    """
    _, columns, values = rows
    if end & odd:
        column, value = columns[end - ONE], values[end - ONE]
        while end & odd:
            columns[end - ONE], values[end - ONE] = first + (end & spread), 0.0
            end += ONE
        columns[end - ONE], values[end - ONE] = column, value
    return end


@kernel
def _fill(
    matrix: Rows,
    part: tuple[int, int],
    left: Floats,
    right: Floats,
    floor: float,
    odd: int,
    rows: Rows,
) -> None:
    (indptr, indices, data), (starts, columns, values) = matrix, rows
    below, on, above = part[0] <= 0, part[0] == 0, part[1] >= 0
    spread, slot = uint64(PADDING - 1 if len(right) >= PADDING else 0), uint64(0)
    for i in range(uint64(len(left))):
        first, end = uint64(indptr[i]), uint64(indptr[i + ONE])
        # The neighbour that a sweep has only just updated comes last, so the rest need not wait.
        for step in range(end - first):
            k = first + step if below else end - ONE - step
            j = indices[k]
            value = left[i] * data[k] * right[j]
            columns[slot], values[slot] = j, value
            wanted = (below & (j < i)) | (on & (j == i)) | (above & (j > i))
            slot += uint64(wanted & (abs(value) > floor))
        starts[i + ONE] = slot = padded(rows, slot, uint64(odd), uint64(0), spread)


@inlined
def minus_row(total: Any, rows: Rows, i: int | Index, x: Floats) -> Any:
    """`total - rows[i] @ x`, for packed rows."""
    starts, columns, values = rows
    k, end = uint64(starts[i]), starts[i + ONE]
    if (end - k) & TWO:
        total = total - values[k] * load(x, columns[k])
        total = total - values[k + ONE] * load(x, columns[k + ONE])
        k += TWO
    while k < end:
        total = total - values[k] * load(x, columns[k])
        total = total - values[k + ONE] * load(x, columns[k + ONE])
        total = total - values[k + TWO] * load(x, columns[k + TWO])
        total = total - values[k + THREE] * load(x, columns[k + THREE])
        k += FOUR
    return total


@inlined
def take_row(entry: Any, rows: Rows, i: int | Index, x: Floats) -> None:
    """`x -= entry * rows[i]`, for packed rows."""
    starts, columns, values = rows
    k, end = uint64(starts[i]), starts[i + ONE]
    if (end - k) & TWO:
        a, b = columns[k], columns[k + ONE]
        store(x, a, load(x, a) - values[k] * entry)
        store(x, b, load(x, b) - values[k + ONE] * entry)
        k += TWO
    while k < end:
        a, b, c, d = columns[k], columns[k + ONE], columns[k + TWO], columns[k + THREE]
        store(x, a, load(x, a) - values[k] * entry)
        store(x, b, load(x, b) - values[k + ONE] * entry)
        store(x, c, load(x, c) - values[k + TWO] * entry)
        store(x, d, load(x, d) - values[k + THREE] * entry)
        k += FOUR
