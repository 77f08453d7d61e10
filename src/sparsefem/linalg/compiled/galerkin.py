"""The loops that make a level and the next coarser matrix, for a symmetric A = L + D + L'.

With a prolongation P, the coarse matrix is P' (L P + D P / 2) plus its transpose, which spares half
of the work. No loop here needs sorted rows, or makes them.
"""

import numpy as np
from numba import uint64

from sparsefem.arrays import Array, Floats
from sparsefem.linalg.compiled.decorators import inlined, kernel
from sparsefem.linalg.compiled.rows import ONE, PADDING, ROUND_OFF, Rows, padded

Tally = tuple[Array, Floats]
"""For each column, the last row that met it and its sum in that row. Both start as zeros."""


@inlined
def _gather(rows: Rows, j: int, factor: float, i: int, tally: Tally, met: Array, slot: int) -> int:
    """Add `factor * rows[j]` to row i, and list its new columns in `met` from `slot` on."""
    (starts, columns, values), (marks, sums), stamp = rows, tally, np.uint32(i + ONE)
    k, end = uint64(starts[j]), starts[j + ONE]
    while k < end:
        column = met[slot] = columns[k]
        slot += uint64(marks[column] != stamp)  # A branch here would be mispredicted.
        marks[column] = stamp
        sums[column] += factor * values[k]
        k += ONE
    return slot


@inlined
def _close(i: int, end: int, sums: Floats, out: Rows) -> None:
    """End row i of `out`, whose columns are listed."""
    starts, columns, values = out
    for k in range(uint64(starts[i]), end):
        values[k], sums[columns[k]] = sums[columns[k]], 0.0
    starts[i + ONE] = end


@kernel
def sweep_rows(
    matrix: Rows,
    scale: Floats,
    up: Rows,
    places: tuple[int, int, int, int],
    tally: Tally,
    out: tuple[Rows, Rows, Rows],
) -> bool:
    """Some rows of L and L P, packed, and of L P + D P / 2. False if `out` has too little room.

    `places` has the first of these rows, the row at which the sweep starts before it wraps round,
    and the `oddness` of each. L is scaled on both sides, and L P twice by its row's scale.
    """
    (indptr, indices, data), (lower, coupling, half) = matrix, out
    first, origin = uint64(places[0]), uint64(places[1])
    odd, coarse_odd = uint64(places[2]), uint64(places[3])
    count, width = uint64(len(half[0]) - 1), uint64(len(tally[1]))
    own, any_coarse = (
        uint64(PADDING - 1) * (count >= PADDING),
        uint64(PADDING - 1) * (width >= PADDING),
    )
    for row in range(count):
        i, slot = first + row, uint64(half[0][row])
        if max(slot, uint64(coupling[0][row])) + width + coarse_odd >= uint64(len(half[1])):
            return False
        begin = end = uint64(lower[0][row])
        square = scale[i] * scale[i]
        floor, rank = ROUND_OFF / square, i - origin
        for k in range(uint64(indptr[i]), uint64(indptr[i + ONE])):
            lower[1][end] = k
            end += uint64((uint64(indices[k]) - origin < rank) & (abs(data[k]) > floor))
        for k in range(begin, end):
            j, value = uint64(indices[lower[1][k]]), data[lower[1][k]]
            lower[1][k], lower[2][k] = j, scale[i] * value * scale[j]
            slot = _gather(up, j, value, row, tally, half[1], slot)
        for k in range(begin + ONE, end):  # What the sweep has only just updated must come last.
            if uint64(lower[1][k - ONE]) + ONE == i:
                lower[1][k - ONE], lower[1][k] = lower[1][k], lower[1][k - ONE]
                lower[2][k - ONE], lower[2][k] = lower[2][k], lower[2][k - ONE]
        lower[0][row + ONE] = padded(lower, end, odd, first, own)
        end = uint64(coupling[0][row])
        for k in range(uint64(half[0][row]), slot):
            coupling[1][end], coupling[2][end] = half[1][k], square * tally[1][half[1][k]]
            end += ONE
        coupling[0][row + ONE] = padded(coupling, end, coarse_odd, uint64(0), any_coarse)
        _close(row, _gather(up, i, 0.5 / square, row, tally, half[1], slot), tally[1], half)
    return True


@kernel
def rescale(rows: Rows, left: Floats, right: Floats) -> None:
    """Divide by `left` along the rows, and multiply by `right` along the columns."""
    starts, columns, values = rows
    for i in range(uint64(len(left))):
        k, factor = uint64(starts[i]), 1 / left[i]
        while k < starts[i + ONE]:
            values[k] *= factor * right[columns[k]]
            values[k + ONE] *= factor * right[columns[k + ONE]]
            k += ONE + ONE


@kernel
def multiply(left: Rows, right: Rows, tally: Tally, out: Rows) -> bool:
    """`out = left @ right`. False if it has too little room."""
    (starts, columns, values), slot = left, uint64(0)
    for i in range(uint64(len(starts) - 1)):
        if slot + uint64(len(tally[1])) >= uint64(len(out[1])):
            return False
        for k in range(uint64(starts[i]), uint64(starts[i + ONE])):
            slot = _gather(right, uint64(columns[k]), values[k], i, tally, out[1], slot)
        _close(i, slot, tally[1], out)
    return True


@kernel
def add(terms: tuple[Rows, Rows, Rows, Rows], tally: Tally, out: Rows, diagonal: Floats) -> None:
    """The sum of square matrices, and its diagonal."""
    slot = uint64(0)
    for i in range(uint64(len(diagonal))):
        slot = _gather(terms[0], i, 1.0, i, tally, out[1], slot)
        slot = _gather(terms[1], i, 1.0, i, tally, out[1], slot)
        slot = _gather(terms[2], i, 1.0, i, tally, out[1], slot)
        slot = _gather(terms[3], i, 1.0, i, tally, out[1], slot)
        diagonal[i] = tally[1][i]
        _close(i, slot, tally[1], out)
