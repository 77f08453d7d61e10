"""The loops of conjugate gradients in Eisenstat's form, on vectors in float32.

For a matrix (I + L) + (I + L') - K, the product with (I + L)⁻¹ A (I + L')⁻¹ is two sweeps and
nothing more. `square` and `curvature` are summed in float64.
"""

import numpy as np
from numba import int64, uint64

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.compiled.bands import banded
from sparsefem.linalg.compiled.decorators import inlined, kernel, summing
from sparsefem.linalg.compiled.kernels import FLOOR
from sparsefem.linalg.compiled.lanes import load, store, widened, zero
from sparsefem.linalg.compiled.rows import LOWER, ONE, UPPER, Rows, minus_row, pack

Sweep = tuple[Rows, tuple[int, ...]]
"""A triangle by packed rows. That of a grid has values alone, for the offsets of its diagonals.

They are a tuple, so that their loop is unrolled. The last one is that of the next neighbour.
"""


def triangles(matrix: Sparse, diagonal: Floats, scale: Floats) -> tuple[Sweep, Sweep]:
    """L and L' of the scaled matrix. A vector needs zeros around it, as far as the offsets go."""
    if (bands := banded(matrix, diagonal)) is None or 1 not in bands.offsets:
        lower, upper = (pack(matrix, part, scale, scale, np.float32) for part in (LOWER, UPPER))
        return (lower, (0,)), (upper, (0,))
    offsets, values = bands.offsets[::-1].tolist(), np.zeros((2, *bands.values.T.shape), np.float32)
    for k, (offset, own) in enumerate(zip(offsets, bands.values[::-1], strict=True)):
        scaled = own[:-offset] * scale[:-offset] * scale[offset:]
        values[0, offset:, k] = values[1, :-offset, k] = scaled
    below, above = ((np.zeros(0, np.uint32), np.zeros(0, np.uint32), own.ravel()) for own in values)
    return (below, tuple(-offset for offset in offsets)), (above, tuple(offsets))


@inlined
def _swept(entry: Floats, sweep: Sweep, i: int, x: Floats, latest: Floats) -> Floats:
    """`entry - sweep[i] @ x`. The `latest` entry of x comes in a register, which spares a wait."""
    rows, offsets = sweep
    if offsets[0]:
        values, first, count = rows[2], uint64(i) * uint64(len(offsets)), len(offsets) - 1
        for k in range(count):
            entry = entry - values[first + uint64(k)] * load(x, int64(i) + offsets[k])
        entry = entry - values[first + uint64(count)] * latest
    else:
        entry = minus_row(entry, rows, i, x)
    return entry  # type: ignore[no-any-return]  # numba knows no cast


@kernel
def find_pivots(matrix: Rows, share: float, beyond: Floats, pivots: Floats) -> None:
    """From the diagonal to the D of (D + L) D⁻¹ (D + L'), with `share` of the fill taken from it.

    Only fill between negative entries counts. `beyond` starts as zeros, and sums those of L'.
    """
    starts, columns, values = matrix
    for i in range(uint64(len(pivots))):
        pivot = pivots[i]
        for k in range(starts[i], starts[i + ONE]):
            j, value = columns[k], values[k]
            if j < i:
                fill = value * (beyond[j] - value) if value < 0 else 0.0
                pivot -= (value * value + share * fill) / pivots[j]
            elif j > i and value < 0:
                beyond[i] += value
        pivots[i] = pivot if pivot > pivots[i] / 2 else pivots[i] / 2


@kernel
def begin(
    lower: Sweep, scale: Floats, factor: Floats, residual: Floats, r: Floats, square: Floats
) -> None:
    """`r = (I + lower)⁻¹ (factor scale residual)` and `square = r . r`."""
    size, total, entry = load(factor, 0), zero(square), zero(r)
    for i in range(uint64(len(r))):
        store(r, i, scale[i] * load(residual, i) * size + FLOOR)
        entry = _swept(load(r, i), lower, i, r, entry)
        store(r, i, entry)
        total = total + widened(entry) * entry
    store(square, 0, total)


@kernel
def turn(upper: Sweep, memory: Floats, r: Floats, p: Floats, t: Floats) -> None:
    """`p = r + memory p` and `t = (I + upper)⁻¹ p`."""
    factor, last, latest = load(memory, 0), uint64(len(r)) - ONE, zero(t)
    for step in range(uint64(len(r))):
        i = last - step
        entry = load(r, i) + factor * load(p, i)
        store(p, i, entry)
        latest = _swept(entry, upper, i, t, latest)
        store(t, i, latest)


@kernel
def bend(lower: Sweep, excess: Floats, p: Floats, t: Floats, w: Floats, curvature: Floats) -> None:
    """`w = (I + lower)⁻¹ (p - excess t)` and `curvature = p . (t + w)`."""
    total, entry = zero(curvature), zero(w)
    for i in range(uint64(len(p))):
        entry = _swept(load(p, i) - excess[i] * load(t, i), lower, i, w, entry)
        store(w, i, entry)
        total = total + widened(load(p, i)) * (load(t, i) + entry)
    store(curvature, 0, total)


@summing
def advance(length: Floats, t: Floats, w: Floats, z: Floats, r: Floats, square: Floats) -> None:
    """`z += length t`, `r -= length (t + w)` and `square = r . r`."""
    step, total = load(length, 0), zero(square)
    for i in range(uint64(len(r))):
        store(z, i, load(z, i) + step * load(t, i))
        entry = load(r, i) - step * (load(t, i) + load(w, i))
        store(r, i, entry)
        total = total + widened(entry) * entry
    store(square, 0, total)


@summing
def finish(scale: Floats, unit: Floats, z: Floats, x: Floats) -> None:
    """`x += unit scale z`, and then `z = 0`."""
    size = load(unit, 0)
    for i in range(uint64(len(x))):
        store(x, i, load(x, i) + scale[i] * widened(load(z, i)) * size)
        store(z, i, zero(z))


@kernel
def recur(image: Floats, current: Floats, previous: Floats) -> None:
    """`image = 4 image - 2 current - previous`: Chebyshev's recurrence between two solves."""
    for i in range(uint64(len(image))):
        store(image, i, 4.0 * load(image, i) - 2.0 * load(current, i) - load(previous, i))
