"""Loops over a block of any width, with the entries of a sparse matrix."""

from sparsefem.arrays import Floats, Indices
from sparsefem.linalg.compiled.decorators import summing


@summing
def combined(starts: Indices, columns: Indices, values: Floats, block: Floats, out: Floats) -> None:
    """`out = matrix @ block`, for the rows that `starts` holds."""
    for row in range(len(starts) - 1):
        total = out[row]
        total[:] = 0
        for entry in range(starts[row], starts[row + 1]):
            value, other = values[entry], block[columns[entry]]
            for k in range(len(total)):
                total[k] += value * other[k]


@summing
def products(starts: Indices, columns: Indices, left: Floats, right: Floats, out: Floats) -> None:
    """`left[i] · right[j]` for each entry (i, j) of the rows that `starts` holds."""
    for row in range(len(starts) - 1):
        own = left[row]
        for entry in range(starts[row], starts[row + 1]):
            other, total = right[columns[entry]], left.dtype.type(0)
            for k in range(len(own)):
                total += own[k] * other[k]
            out[entry] = total


@summing
def bidiagonal(diagonal: Floats, below: Floats, block: Floats) -> None:
    """`block = lower⁻¹ block`, for a matrix with these two diagonals."""
    for row in range(len(block)):
        share, last, inverse = below[row - 1] if row else 0.0, max(row - 1, 0), 1 / diagonal[row]
        for k in range(block.shape[1]):
            block[row, k] = (block[row, k] - share * block[last, k]) * inverse
