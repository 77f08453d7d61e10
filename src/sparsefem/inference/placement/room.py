"""Which candidates may stand together."""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError
from sparsefem.text import counted

_MOST_PAIRS = 6_000  # Beyond these, an exact packing takes too long.


class Room:
    """Layouts of `count` of the `points`, with those in `keep`, and the others `spacing` apart."""

    def __init__(self, points: Floats, count: int, keep: Indices, spacing: float) -> None:
        self.points, self.count, self.keep, self._spacing = points, count, keep, spacing
        self._least = spacing * (1 - 1e-9)  # A grid of that very spacing is allowed.
        self.packed = self._packed()
        """One such layout."""

    def open(self, chosen: Indices) -> Array:
        """Which candidates may join these."""
        free = np.ones(len(self.points), bool)
        free[chosen] = False
        if self._spacing and len(chosen):
            distances = scipy.spatial.distance.cdist(self.points[chosen], self.points)
            free &= distances.min(axis=0) >= self._least
        return free

    def filled(self, order: Iterable[int]) -> Indices:
        """The first in some order that fit, which may be too few."""
        chosen, free = self.keep.tolist(), self.open(self.keep)
        for index in order:
            if free[index] and len(chosen) < self.count:
                chosen.append(index)
                free &= self.open(np.array([index]))
        return np.array(chosen, int)

    def _packed(self) -> Indices:
        most = 0
        for order in self._orders():
            if len(chosen := self.filled(order)) == self.count:
                return chosen
            most = max(most, len(chosen))
        kept = f" with the {len(self.keep)} in keep" if len(self.keep) else ""
        raise InputError(
            f"A spacing of {self._spacing:g} cannot be met by {counted(self.count, 'sensor')}"
            f"{kept}: the fullest layout that was found has {most}. Lower the spacing or the count."
        )

    def _orders(self) -> Iterator[Iterable[int]]:
        """Ever dearer ways to pack many."""
        yield np.lexsort(self.points.T)
        free = np.flatnonzero(self.open(self.keep))
        if not len(free):
            return
        pairs = scipy.spatial.KDTree(self.points[free]).query_pairs(self._least, 2, 0, "ndarray")
        near = sp.csr_array((np.ones(len(pairs)), pairs.T), shape=(len(free), len(free)))
        near = near + near.T + sp.eye_array(len(free))
        random = np.random.default_rng(0)
        for _ in range(12):
            yield free[list(_least_crowded(near, random.random(len(free))))]
        if 0 < len(pairs) <= _MOST_PAIRS:
            entries = np.ones(pairs.size), pairs.ravel(), 2 * np.arange(len(pairs) + 1)
            ones, apart = np.ones(len(free)), sp.csr_array(entries, shape=(len(pairs), len(free)))
            found = scipy.optimize.milp(
                -ones,
                integrality=ones,
                bounds=(0, 1),
                constraints=[(apart, 0, 1), (ones, 0, self.count - len(self.keep))],
                options={"node_limit": 50},
            )
            yield () if found.x is None else free[found.x > 0.5]


def _least_crowded(near: sp.csr_array, ties: Floats) -> Iterator[int]:
    """Each time the candidate that rules out the fewest others."""
    left = np.ones(len(ties), bool)
    while left.any():
        index = int(np.where(left, near @ (1.0 * left) + ties, np.inf).argmin())
        yield index
        left[near[[index]].indices] = False
