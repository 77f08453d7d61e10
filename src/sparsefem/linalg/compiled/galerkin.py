"""The products that make a coarse matrix, each in one pass."""

import numpy as np
from numba import uint64

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.linalg.compiled.decorators import kernel
from sparsefem.linalg.compiled.rows import ONE, ROUND_OFF, Rows, plain, room, sparse


def descended(matrix: Sparse, diagonal: Floats, prolongation: Sparse) -> tuple[Sparse, Sparse]:
    """The coupling L P and the coarse matrix P' A P, for a symmetric A = L + D + L'.

    The coarse matrix is P' (L P + D P / 2) plus its transpose, so half of the work is spared.
    """
    count, width = prolongation.shape
    up, nothing = plain(prolongation), room(count, 0)
    coupling = _product(plain(matrix), ROUND_OFF * diagonal, True, up, nothing, diagonal, width)
    down = plain(prolongation.T.tocsr())
    half = _product(down, np.zeros(width), False, plain(coupling), up, diagonal / 2, width)
    half = half.T.tocsr()  # Transposing sorts the rows.
    return coupling, half + half.T.tocsr()


def _product(
    left: Rows, floors: Floats, below: bool, right: Rows, extra: Rows, shares: Floats, width: int
) -> Sparse:
    """`left @ (right + diag(shares) @ extra)`.

    Of `left` only the entries above their row's floor count; if `below`, only below the diagonal.
    """
    entries = 4 * len(right[1]) + width + 1
    while True:
        out, work = room(len(floors), entries), (np.zeros(width, np.uint32), np.zeros(width))
        if _multiply(left, floors, below, right, extra, shares, *work, out):
            return sparse(out, width)
        entries *= 3


@kernel
def _multiply(
    left: Rows,
    floors: Floats,
    below: bool,
    right: Rows,
    extra: Rows,
    shares: Floats,
    marks: Array,
    sums: Floats,
    out: Rows,
) -> bool:
    """False if `out` has too little room."""
    (indptr, indices, data), (starts, columns, values) = left, out
    slot = uint64(0)
    for i in range(uint64(len(floors))):
        if slot + uint64(len(sums)) >= uint64(len(columns)):
            return False
        first, stamp = slot, np.uint32(i + ONE)
        for k in range(indptr[i], indptr[i + ONE]):
            j, factor = uint64(indices[k]), data[k]
            if below and j >= i:
                break
            if abs(factor) <= floors[i]:
                continue
            for m in range(right[0][j], right[0][j + ONE]):
                column = columns[slot] = right[1][m]
                slot += uint64(marks[column] != stamp)  # A branch here would be mispredicted.
                marks[column] = stamp
                sums[column] += factor * right[2][m]
            if below:
                continue
            factor *= shares[j]
            for m in range(extra[0][j], extra[0][j + ONE]):
                column = columns[slot] = extra[1][m]
                slot += uint64(marks[column] != stamp)
                marks[column] = stamp
                sums[column] += factor * extra[2][m]
        for k in range(first, slot):
            values[k], sums[columns[k]] = sums[columns[k]], 0.0
        starts[i + ONE] = slot
    return True
