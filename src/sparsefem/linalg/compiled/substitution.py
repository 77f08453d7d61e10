"""Solving with triangular factors for a block of vectors."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.linalg.compiled.decorators import kernel
from sparsefem.linalg.compiled.lanes import load, store
from sparsefem.linalg.compiled.rows import FOUR, ONE, THREE, TWO


class Triangle(NamedTuple):
    """A lower factor by columns, each with its unit diagonal entry first.

    Most of a factor lies in runs of columns that have the same rows. Four of those make a panel,
    which touches each row of the solution once for all four. For each column, `panels` counts the
    columns in the panels of its run, or is 0 if it lies in none.
    """

    starts: Array
    rows: Array
    values: Floats
    panels: Array


def triangle(factor: Sparse, order: Array) -> Triangle:
    """A compressed factor, with `order` for the numbers of its rows."""
    if (factor.indices[factor.indptr[:-1]] != np.arange(len(order))).any():
        factor.sort_indices()
    starts, rows = factor.indptr.astype(np.uint32), order.take(factor.indices)
    panels = np.zeros(len(order), np.uint32)
    _find_panels(starts, rows, panels)
    return Triangle(starts, rows, factor.data, panels)


@kernel
def _find_panels(starts: Array, rows: Array, panels: Array) -> None:
    first = 0
    for j in range(1, len(panels) + 1):
        length = starts[j] - starts[j - 1] - ONE
        alike = j < len(panels) and starts[j + 1] - starts[j] == length
        if alike:
            for k in range(starts[j], starts[j + 1]):
                alike &= rows[k] == rows[k - length]
        if not alike:
            width = (j - first) // 4 * 4
            for column in range(first, first + width):
                panels[column] = width
            first = j


@kernel
def forward(lower: Triangle, x: Floats) -> None:
    """`x = lower⁻¹ x`."""
    starts, rows, values, panels = lower
    j = uint64(0)
    while j < uint64(len(x)):
        p = uint64(starts[j])
        a = load(x, rows[p])
        if not panels[j]:
            for k in range(p + ONE, uint64(starts[j + ONE])):
                store(x, rows[k], load(x, rows[k]) - values[k] * a)
            j += ONE
            continue
        # The entry of each column that lies in the row `rows[p + k]` is at k from these.
        q, r, s = starts[j + ONE] - ONE, starts[j + TWO] - TWO, starts[j + THREE] - THREE
        b = load(x, rows[p + ONE]) - values[p + ONE] * a
        c = load(x, rows[p + TWO]) - values[p + TWO] * a - values[q + TWO] * b
        d = load(x, rows[p + THREE]) - values[p + THREE] * a
        d = d - values[q + THREE] * b - values[r + THREE] * c
        store(x, rows[p + ONE], b)
        store(x, rows[p + TWO], c)
        store(x, rows[p + THREE], d)
        for k in range(FOUR, starts[j + ONE] - p):
            row = rows[p + k]
            entry = load(x, row) - values[p + k] * a - values[q + k] * b
            store(x, row, entry - values[r + k] * c - values[s + k] * d)
        j += FOUR


@kernel
def backward(upper: Triangle, inverse_pivots: Floats, x: Floats) -> None:
    """`x = upper'⁻¹ (inverse_pivots x)`."""
    starts, rows, values, panels = upper
    j = uint64(len(x))
    while j > uint64(0):
        j -= FOUR if panels[j - ONE] else ONE
        p = uint64(starts[j])
        a = inverse_pivots[j] * load(x, rows[p])
        if not panels[j]:
            for k in range(p + ONE, uint64(starts[j + ONE])):
                a = a - values[k] * load(x, rows[k])
            store(x, rows[p], a)
            continue
        q, r, s = starts[j + ONE] - ONE, starts[j + TWO] - TWO, starts[j + THREE] - THREE
        b = inverse_pivots[j + ONE] * load(x, rows[p + ONE])
        c = inverse_pivots[j + TWO] * load(x, rows[p + TWO])
        d = inverse_pivots[j + THREE] * load(x, rows[p + THREE])
        for k in range(FOUR, starts[j + ONE] - p):
            known = load(x, rows[p + k])
            a, b = a - values[p + k] * known, b - values[q + k] * known
            c, d = c - values[r + k] * known, d - values[s + k] * known
        c = c - values[r + THREE] * d
        b = b - values[q + THREE] * d - values[q + TWO] * c
        store(x, rows[p], a - values[p + THREE] * d - values[p + TWO] * c - values[p + ONE] * b)
        store(x, rows[p + ONE], b)
        store(x, rows[p + TWO], c)
        store(x, rows[p + THREE], d)
