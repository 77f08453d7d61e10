"""The choice: greedy, and then exchanges, from several starts."""

from collections.abc import Callable, Sequence

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.inference.placement.information import Information
from sparsefem.inference.placement.relaxation import Relaxed
from sparsefem.inference.placement.room import Room

_EFFORT = 2e8  # The operations of one round of exchanges, over all starts.
_SHORT = 150  # The candidates among which a start is improved, before the best meet all others.


class Search:
    """The `relaxed` layout tells where to start, and which candidates to try first."""

    def __init__(self, room: Room, relaxed: Relaxed, show: Callable[[str], None]) -> None:
        self._room, self._shares, self._show = room, relaxed.shares, show
        self.fixed = room.count in (len(room.keep), len(room.points))
        """Whether there is nothing to choose."""
        self._ranked = np.lexsort([-relaxed.worth, -relaxed.shares.round(3)])

    def best(self, information: Information, known: Sequence[Indices] = ()) -> Indices:
        """The best layout that is found, in rising order. It is no worse than the `known` ones."""
        room, random = self._room, np.random.default_rng(0)
        if self.fixed:
            return np.sort(room.packed)
        short, everyone = self._ranked[: _SHORT + 4 * room.count], np.arange(len(room.points))
        greedy = grown(information, room, room.keep, room.count)
        starts = [*known, greedy, room.filled(self._ranked), room.packed]
        tries = int(np.clip(_EFFORT / (information.work * len(short) * room.count), 2, 30))
        for turn in range(tries):
            odds = self._shares + (1e-9, room.count / len(everyone))[turn % 2]
            starts.append(room.filled(np.argsort(random.exponential(1 / odds))))
        found = {
            tuple(self._exchanged(information, start, short))
            for start in starts
            if len(start) == room.count
        }
        leaders = sorted(map(np.array, sorted(found)), key=information.cost)[: max(tries // 4, 1)]
        return min(
            (self._exchanged(information, own, everyone) for own in leaders), key=information.cost
        )

    def _exchanged(self, information: Information, start: Indices, pool: Indices) -> Indices:
        """Move each sensor in turn to its best place in the pool, until none moves."""
        room, chosen, cost = self._room, start.copy(), information.cost(start)
        movable, turn, resting = np.flatnonzero(~np.isin(chosen, room.keep)), 0, 0
        while resting < len(movable):
            slot = movable[turn % len(movable)]
            others, turn, resting = np.delete(chosen, slot), turn + 1, resting + 1
            tried = pool[room.open(others)[pool]]
            costs = information.costs_with(others, tried)
            if costs.min(initial=np.inf) < cost * (1 - 1e-9):
                chosen[slot], cost, resting = tried[costs.argmin()], costs.min(), 1
            self._show(f"error {np.sqrt(cost):.3g}")
        return np.sort(chosen)


def grown(information: Information, room: Room, chosen: Indices, count: int) -> Indices:
    """With the best next candidate, again and again, as long as there is room."""
    while len(chosen) < count and len(tried := np.flatnonzero(room.open(chosen))):
        chosen = np.append(chosen, tried[information.costs_with(chosen, tried).argmin()])
    return chosen


def by_count(information: Information, room: Room, chosen: Indices) -> Floats:
    """The error with 1, 2, … sensors, as the least useful go, or the most useful join."""
    order = chosen.copy()
    for size in range(len(chosen), 1, -1):
        slots = np.flatnonzero(~np.isin(order[:size], room.keep))
        slots = slots if len(slots) else np.arange(size)
        slot = slots[np.argmin([information.cost(np.delete(order[:size], own)) for own in slots])]
        order[[slot, size - 1]] = order[[size - 1, slot]]
    order = grown(information, room, order, len(chosen) + max(len(chosen) // 2, 3))
    return np.sqrt([information.cost(order[:size]) for size in range(1, len(order) + 1)])
