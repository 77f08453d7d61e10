"""The loops that choose coarse unknowns, and interpolate from them."""

import numpy as np
from numba import uint64

from sparsefem.arrays import Array, Floats
from sparsefem.linalg.compiled.decorators import kernel
from sparsefem.linalg.compiled.rows import ONE, ROUND_OFF, Rows

FINE, COARSE = 0, 1


@kernel
def find_strong(matrix: Rows, diagonal: Floats, threshold: float, strong: Rows) -> None:
    """The negative entries that reach `threshold` times the most negative one of their row."""
    (indptr, indices, data), (starts, columns, values) = matrix, strong
    slot = uint64(0)
    for i in range(uint64(len(diagonal))):
        least = -ROUND_OFF / threshold * abs(diagonal[i])
        for k in range(indptr[i], indptr[i + ONE]):
            least = data[k] if (data[k] < least) & (indices[k] != i) else least
        least *= threshold
        for k in range(indptr[i], indptr[i + ONE]):
            columns[slot], values[slot] = indices[k], data[k]
            slot += uint64((data[k] <= least) & (indices[k] != i))
        starts[i + ONE] = slot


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
def interpolate(
    matrix: Rows, strong: Rows, diagonal: Floats, numbers: Array, work: Rows, out: Rows
) -> None:
    """Classical interpolation. `numbers` has the coarse unknowns' new ones, and -1 elsewhere.

    A strong link to a fine unknown is shared out among the coarse ones that both are linked to,
    and a weak link joins the diagonal. `work` is flags that start as zeros, weights and indices.
    """
    (indptr, indices, data), (starts, columns, values) = strong, out
    (member, weights, shared), slot = work, uint64(0)
    for i in range(uint64(len(numbers))):
        first = slot
        if numbers[i] >= 0:
            columns[slot], values[slot] = numbers[i], 1.0
            starts[i + ONE] = slot = slot + ONE
            continue
        pivot = 0.0
        for k in range(matrix[0][i], matrix[0][i + ONE]):
            pivot += matrix[2][k]
        for k in range(indptr[i], indptr[i + ONE]):
            j = indices[k]
            member[j], weights[j], columns[slot] = numbers[j] >= 0, data[k], j
            slot += uint64(numbers[j] >= 0)
            pivot -= data[k]
        for k in range(indptr[i], indptr[i + ONE]):
            j = uint64(indices[k])
            if numbers[j] >= 0:
                continue
            total, count = 0.0, uint64(0)
            for m in range(matrix[0][j], matrix[0][j + ONE]):
                shared[count] = m
                count += uint64((member[matrix[1][m]] > 0) & (matrix[2][m] < 0))
            for m in range(count):
                total += matrix[2][shared[m]]
            if count == 0:
                pivot += data[k]
            for m in range(count):
                weights[matrix[1][shared[m]]] += data[k] / total * matrix[2][shared[m]]
        factor = -1 / (pivot if pivot > 0 else diagonal[i])
        for k in range(first, slot):
            j = columns[k]
            member[j], columns[k], values[k] = 0, numbers[j], factor * weights[j]
        starts[i + ONE] = slot


@kernel
def smooth(
    matrix: Rows, diagonal: Floats, groups: Array, marks: Array, sums: Floats, out: Rows
) -> None:
    """One step of Jacobi's method on the indicators of `groups`, whose group 0 is left out.

    Row sums stand in for the spectral radius, which is dear to find. `marks` and `sums` are zeros,
    one for each group.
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
        for k in range(first, slot):
            group = columns[k]
            columns[k], values[k] = group - ONE, (group == groups[i]) - step * sums[group]
            sums[group] = 0.0
        starts[i + ONE] = slot
