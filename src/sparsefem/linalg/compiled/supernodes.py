"""Solving with triangular factors for one vector.

A run of columns that have the same rows is a dense block. With those rows of the vector gathered,
its loops are contiguous, and run in SIMD registers.
"""

import numpy as np
from numba import uint64

from sparsefem.arrays import Floats
from sparsefem.linalg.compiled.decorators import summing
from sparsefem.linalg.compiled.rows import FOUR, ONE, THREE, TWO
from sparsefem.linalg.compiled.substitution import Triangle

_ZERO = np.uint64(0)


@summing
def forward(lower: Triangle, x: Floats, room: Floats) -> None:
    """`x = lower⁻¹ x`. `room` is as long as `x`."""
    starts, rows, values, panels = lower
    j = _ZERO
    while j < uint64(len(x)):
        first, end = uint64(starts[j]), uint64(starts[j + ONE])
        if not panels[j]:
            a = x[rows[first]]
            for k in range(first + ONE, end):
                x[rows[k]] -= values[k] * a
            j += ONE
            continue
        length, width = end - first, uint64(panels[j])
        for k in range(length):
            room[k] = x[rows[first + k]]
        for i in range(_ZERO, width, FOUR):
            # The entry of each column that lies in the row of `room[k]` is at k from these.
            p, q = starts[j + i] - i, starts[j + i + ONE] - i - ONE
            r, s = starts[j + i + TWO] - i - TWO, starts[j + i + THREE] - i - THREE
            one, two, three = i + ONE, i + TWO, i + THREE
            a = room[i]
            b = room[one] - values[p + one] * a
            c = room[two] - values[p + two] * a - values[q + two] * b
            d = room[three] - values[p + three] * a - values[q + three] * b - values[r + three] * c
            room[one], room[two], room[three] = b, c, d
            for k in range(i + FOUR, length):
                room[k] -= (
                    values[p + k] * a + values[q + k] * b + values[r + k] * c + values[s + k] * d
                )
        for k in range(length):
            x[rows[first + k]] = room[k]
        j += width


@summing
def backward(upper: Triangle, inverse_pivots: Floats, x: Floats, room: Floats) -> None:
    """`x = upper'⁻¹ (inverse_pivots x)`."""
    starts, rows, values, panels = upper
    j = uint64(len(x))
    while j > _ZERO:
        width = uint64(panels[j - ONE])
        j -= max(width, ONE)
        first, end = uint64(starts[j]), uint64(starts[j + ONE])
        if not width:
            a = inverse_pivots[j] * x[rows[first]]
            for k in range(first + ONE, end):
                a -= values[k] * x[rows[k]]
            x[rows[first]] = a
            continue
        length = end - first
        for k in range(length):
            room[k] = x[rows[first + k]]
        for step in range(FOUR, width + ONE, FOUR):
            i = width - step
            p, q = starts[j + i] - i, starts[j + i + ONE] - i - ONE
            r, s = starts[j + i + TWO] - i - TWO, starts[j + i + THREE] - i - THREE
            one, two, three = i + ONE, i + TWO, i + THREE
            a, b = inverse_pivots[j + i] * room[i], inverse_pivots[j + one] * room[one]
            c, d = inverse_pivots[j + two] * room[two], inverse_pivots[j + three] * room[three]
            for k in range(i + FOUR, length):
                a, b = a - values[p + k] * room[k], b - values[q + k] * room[k]
                c, d = c - values[r + k] * room[k], d - values[s + k] * room[k]
            c -= values[r + three] * d
            b -= values[q + three] * d + values[q + two] * c
            a -= values[p + three] * d + values[p + two] * c + values[p + one] * b
            room[i], room[one], room[two], room[three] = a, b, c, d
        for k in range(width):
            x[rows[first + k]] = room[k]
