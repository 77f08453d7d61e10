"""The loops of conjugate gradients in Eisenstat's form, on vectors in float32.

For a matrix (I + L) + (I + L') - K, the product with (I + L)⁻¹ A (I + L')⁻¹ is two sweeps and
nothing more. `square` and `curvature` are summed in float64.
"""

from numba import uint64

from sparsefem.arrays import Floats
from sparsefem.linalg.compiled.decorators import kernel, summing
from sparsefem.linalg.compiled.kernels import FLOOR
from sparsefem.linalg.compiled.lanes import load, store, widened, zero
from sparsefem.linalg.compiled.rows import ONE, Rows, minus_row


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
    lower: Rows, scale: Floats, factor: Floats, residual: Floats, r: Floats, square: Floats
) -> None:
    """`r = (I + lower)⁻¹ (factor scale residual)` and `square = r . r`."""
    size, total = load(factor, 0), zero(square)
    for i in range(uint64(len(r))):
        store(r, i, scale[i] * load(residual, i) * size + FLOOR)
        entry = minus_row(load(r, i), lower, i, r)
        store(r, i, entry)
        total = total + widened(entry) * entry
    store(square, 0, total)


@kernel
def turn(upper: Rows, memory: Floats, r: Floats, p: Floats, t: Floats) -> None:
    """`p = r + memory p` and `t = (I + upper)⁻¹ p`."""
    factor, last = load(memory, 0), uint64(len(r)) - ONE
    for step in range(uint64(len(r))):
        i = last - step
        entry = load(r, i) + factor * load(p, i)
        store(p, i, entry)
        store(t, i, minus_row(entry, upper, i, t))


@kernel
def bend(lower: Rows, excess: Floats, p: Floats, t: Floats, w: Floats, curvature: Floats) -> None:
    """`w = (I + lower)⁻¹ (p - excess t)` and `curvature = p . (t + w)`."""
    total = zero(curvature)
    for i in range(uint64(len(p))):
        entry = minus_row(load(p, i) - excess[i] * load(t, i), lower, i, w)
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
