"""Which boxes of one set meet which of another, in time that grows with the boxes and the pairs."""

from collections.abc import Iterator

import numpy as np

from sparsefem.arrays import Floats, Indices

_TOP = 128  # So few boxes are simply all held against each other.
_PAIRS = 1 << 15  # About this many pairs are opened at once.


class Boxes:
    """A balanced binary tree of boxes `(dimension, n)`, in the order of a space-filling curve.

    Unlike balls, boxes stay tight around the flat cells of layers. The order comes from the ranks
    of the coordinates, so neither grading nor a flat domain spoils it.
    """

    def __init__(self, low: Floats, high: Floats) -> None:
        self._order = _along_curve(low + high)
        # With the upper bounds negated, a parent is the minimum of its children.
        level = np.vstack([low, -high]).take(self._order, axis=1)
        self._levels = [level]
        while level.shape[1] > _TOP:
            if level.shape[1] % 2:
                level = self._levels[-1] = np.c_[level, np.full(len(level), np.inf)]
            level = np.minimum(level[:, ::2], level[:, 1::2])
            self._levels.append(level)

    def meeting(self, other: "Boxes") -> Iterator[tuple[Indices, Indices]]:
        """In batches, each pair of a box of these and one of the others. With itself, only once."""
        tops = self._levels[-1][:, :, None], other._levels[-1][:, None]
        roots = np.nonzero((tops[0] + np.roll(tops[1], len(tops[1]) // 2, axis=0) <= 0).all(axis=0))
        waiting = [(len(self._levels) - 1, len(other._levels) - 1, roots[0], roots[1])]
        while waiting:
            own, their, first, second = waiting.pop()
            if other is self and own == their:
                first, second = first[first <= second], second[first <= second]
            bounds, others = self._levels[own], other._levels[their]
            half = len(bounds) // 2
            meet = np.ones(len(first), bool)
            for row in range(len(bounds)):
                meet &= bounds[row].take(first) + others[row - half].take(second) <= 0
            first, second = first[meet], second[meet]
            if own == their == 0:
                yield self._order[first], other._order[second]
                continue
            for start in range(0, len(first), _PAIRS):
                a, b = first[start : start + _PAIRS], second[start : start + _PAIRS]
                if own >= their:
                    waiting.append((own - 1, their, np.append(2 * a, 2 * a + 1), np.append(b, b)))
                else:
                    waiting.append((own, their - 1, np.append(a, a), np.append(2 * b, 2 * b + 1)))


def _along_curve(points: Floats) -> Indices:
    """Morton's order."""
    dimension, count = points.shape
    if count <= _TOP:
        return np.arange(count)
    bits = min(count.bit_length(), 62 // dimension, 16)
    spread = np.zeros(1, np.int64)
    for bit in range(bits):
        spread = np.append(spread, spread | 1 << bit * dimension)
    keys = np.zeros(count, np.int64)
    for axis, values in enumerate(points):
        order = np.argsort(values)
        ascending = values[order]
        # Equal values share the first one's rank, or a flat face would be cut up at random.
        starts = np.where(np.diff(ascending, prepend=-np.inf) > 0, np.arange(count), 0)
        keys[order] |= spread[(np.maximum.accumulate(starts) << bits) // count] << axis
    return np.argsort(keys)
