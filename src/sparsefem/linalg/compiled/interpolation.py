"""The loops that choose coarse unknowns, and interpolate from them."""

import numpy as np
from numba import uint64

from sparsefem.arrays import Array, Floats
from sparsefem.linalg.compiled.decorators import kernel
from sparsefem.linalg.compiled.rows import ONE, ROUND_OFF, Rows

FINE, COARSE = 0, 1
_LEAST_WEIGHT = 0.07  # Smaller ones fill the coarse matrix, and spare no iteration.


@kernel
def find_strong(matrix: Rows, diagonal: Floats, threshold: float, strong: Rows) -> None:
    """The negative entries that reach `threshold` times the most negative one of their row.

    In place of their values, `strong` gets that bar for each row.
    """
    (indptr, indices, data), (starts, columns, bars) = matrix, strong
    slot = uint64(0)
    for i in range(uint64(len(diagonal))):
        least = -ROUND_OFF / threshold * abs(diagonal[i])
        for k in range(indptr[i], indptr[i + ONE]):
            least = data[k] if (data[k] < least) & (indices[k] != i) else least
        least = bars[i] = least * threshold
        for k in range(indptr[i], indptr[i + ONE]):
            columns[slot] = indices[k]
            slot += uint64((data[k] <= least) & (indices[k] != i))
        starts[i + ONE] = slot


@kernel
def first_pass(strong: Rows, kinds: Array) -> int:
    """Make each unknown in turn coarse, unless it has a strong link to a coarse one, or none.

    `kinds` starts as fine. In a numbering that keeps neighbours close, this advances like a front.
    It returns the count of clashes: strong links from a coarse unknown to a later one.
    """
    (starts, columns, _), clashes = strong, 0
    for i in range(uint64(len(kinds))):
        near = starts[i] == starts[i + ONE]
        for k in range(uint64(starts[i]), uint64(starts[i + ONE])):
            near |= kinds[columns[k]] == COARSE
        kinds[i] = not near
    for i in range(uint64(len(kinds))):
        if kinds[i] == COARSE:
            for k in range(uint64(starts[i]), uint64(starts[i + ONE])):
                clashes += kinds[columns[k]]
    return clashes


@kernel
def second_pass(strong: Rows, kinds: Array, marks: Array) -> None:
    """Make unknowns coarse until each pair of strongly linked fine ones shares a coarse one.

    `marks` starts as zeros.
    """
    starts, columns, _ = strong
    for i in range(uint64(len(kinds))):
        if kinds[i] == COARSE:
            continue
        stamp, promoted = np.uint32(i + ONE), i
        for k in range(starts[i], starts[i + ONE]):
            marks[columns[k]] = stamp * kinds[columns[k]]
        for k in range(starts[i], starts[i + ONE]):
            j = uint64(columns[k])
            if kinds[j] == COARSE:
                continue
            shared = starts[j] == starts[j + ONE]
            for m in range(starts[j], starts[j + ONE]):
                shared |= marks[columns[m]] == stamp
            if not shared:
                if promoted != i:
                    kinds[promoted], kinds[i] = FINE, COARSE
                    break
                promoted, kinds[j], marks[j] = j, COARSE, stamp


@kernel
def find_pulls(matrix: Rows, numbers: Array, pulls: Rows) -> None:
    """The negative links from fine unknowns to coarse ones, whose new `numbers` are not -1."""
    (indptr, indices, data), (starts, columns, values) = matrix, pulls
    slot = uint64(0)
    for i in range(uint64(len(numbers))):
        if numbers[i] < 0:
            for k in range(uint64(indptr[i]), uint64(indptr[i + ONE])):
                number, value = numbers[indices[k]], data[k]
                columns[slot], values[slot] = number, value
                slot += uint64((number >= 0) & (value < 0))
        starts[i + ONE] = slot


@kernel
def interpolate(
    matrix: Rows,
    bars: Floats,
    pulls: Rows,
    diagonal: Floats,
    numbers: Array,
    work: tuple[Floats, Floats, Array],
    out: Rows,
) -> None:
    """Classical interpolation, from what `find_strong` and `find_pulls` give.

    A strong link to a fine unknown is shared out among the coarse ones that both are linked to,
    and a weak link joins the diagonal. `work` is flags that start as zeros, weights and indices.
    """
    (indptr, indices, data), (starts, columns, values) = matrix, out
    (member, weights, fine), slot = work, uint64(0)
    for i in range(uint64(len(numbers))):
        first, count = slot, uint64(0)
        if numbers[i] >= 0:
            columns[slot], values[slot] = numbers[i], 1.0
            starts[i + ONE] = slot = slot + ONE
            continue
        pivot, bar = 0.0, bars[i]
        for k in range(uint64(indptr[i]), uint64(indptr[i + ONE])):
            strong, fine[count] = (data[k] <= bar) & (indices[k] != i), k
            count += uint64(strong & (numbers[indices[k]] < 0))
            pivot += data[k] * (not strong)
        for k in range(uint64(pulls[0][i]), uint64(pulls[0][i + ONE])):
            number, value = pulls[1][k], pulls[2][k]
            columns[slot], member[number], weights[number] = number, value <= bar, value
            slot += uint64(value <= bar)
        for k in range(count):
            j, link, total = uint64(indices[fine[k]]), data[fine[k]], 0.0
            begin, end = uint64(pulls[0][j]), uint64(pulls[0][j + ONE])
            for m in range(begin, end):
                total += member[pulls[1][m]] * pulls[2][m]
            if total == 0:
                pivot += link
                continue
            link /= total
            for m in range(begin, end):
                weights[pulls[1][m]] += link * pulls[2][m]
        factor = -1 / (pivot if pivot > 0 else diagonal[i])
        for k in range(first, slot):
            member[columns[k]], values[k] = 0.0, factor * weights[columns[k]]
        starts[i + ONE] = slot


@kernel
def smooth(
    matrix: Rows, diagonal: Floats, groups: Array, marks: Array, sums: Floats, out: Rows
) -> None:
    """One step of Jacobi's method on the indicators of `groups`, whose group 0 is left out.

    Row sums stand in for the spectral radius, which is dear to find. `marks` and `sums` are zeros,
    one for each group. Small weights are dropped, and the others keep the row's sum.
    """
    (indptr, indices, data), (starts, columns, values) = matrix, out
    slot = uint64(0)
    for i in range(uint64(len(groups))):
        first, size, floor = slot, 0.0, ROUND_OFF * diagonal[i]
        stamp = marks[0] = np.uint32(i + ONE)
        for k in range(indptr[i], indptr[i + ONE]):
            if abs(data[k]) > floor:
                group = columns[slot] = groups[indices[k]]
                slot += uint64(marks[group] != stamp)
                marks[group] = stamp
                sums[group] += data[k]
                size += abs(data[k])
        step = 1.8 / size
        end, slot, total, kept = slot, first, 0.0, 1e-300
        for k in range(first, end):
            group = columns[k]
            value = (group == groups[i]) - step * sums[group]
            columns[slot], values[slot] = group - ONE, value
            keep = abs(value) > _LEAST_WEIGHT
            slot += uint64(keep)
            total += value
            kept += keep * value
            sums[group] = 0.0
        for k in range(first, slot):
            values[k] *= total / kept
        starts[i + ONE] = slot
