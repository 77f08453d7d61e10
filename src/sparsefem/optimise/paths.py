"""Shortest paths through a chain of cells that each take one of a few levels.

A path pays `costs[cell, level]`, and `tolls[cell]` times the change of level on entering a cell.
"""

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.linalg.compiled.decorators import kernel

_MOST_LABELS = 2**28


def shortest(costs: Floats, tolls: Floats, levels: Floats) -> tuple[Indices, float]:
    """The cheapest path, as indices of levels, and its price."""
    ahead, path = _ahead(costs, tolls, levels)
    return path, float((costs[0] + ahead[0]).min())


def shortest_within(
    costs: Floats, tolls: Floats, levels: Floats, uses: Floats, budget: float
) -> Indices:
    """The cheapest path whose `uses[cell, level]` add up to at most `budget`, exactly.

    Each cell must have a level that uses nothing. A multiplier on the use gives a lower bound on
    the rest of any path. Then a dynamic programme carries, for each cell and level, all pairs of
    use and price that no other pair beats and that the bound does not rule out.
    """
    cells = np.arange(len(costs))

    def measured(path: Indices) -> tuple[float, float]:
        price = costs[cells, path].sum() + tolls[1:] @ np.abs(np.diff(levels[path]))
        return float(price), float(uses[cells, path].sum())

    unbounded, path = _ahead(costs, tolls, levels)
    if (over := measured(path))[1] <= budget:
        return path
    under = measured(best := uses.argmin(axis=1))
    known, round_off = under[0], 1e-13 * (np.abs(costs).sum() + tolls.max() * np.ptp(levels))
    for _ in range(60):  # The best multiplier is where the lines of two paths cross.
        multiplier = max((under[0] - over[0]) / (over[1] - under[1]), 0)
        ahead, path = _ahead(costs + multiplier * uses, tolls, levels)
        price, use = measured(path)
        bound = price + multiplier * (use - budget)
        if use <= budget and price < known:
            best, known = path, price
        if bound >= under[0] + multiplier * (under[1] - budget) - round_off:
            break
        under, over = ((price, use), over) if use <= budget else (under, (price, use))
    multipliers = multiplier * np.array([1, 3, 0])
    tables = np.stack(
        [ahead, _ahead(costs + multipliers[1] * uses, tolls, levels)[0], unbounded], -1
    )
    room = 2**22
    # A low ceiling rules out far more, and a path that passes under it is the cheapest of all.
    for share in 4.0 ** np.arange(-4, 1) if known > bound + round_off else ():
        limits = budget, bound + share * (known - bound) + round_off
        chain = costs, tolls, levels, uses
        while (found := _labels(chain, limits, tables, multipliers, room, path)) < 0:
            if (room := 8 * room) > _MOST_LABELS:
                raise InputError("The trust region holds too many schedules. Use a smaller radius.")
        if found:
            return path
    return np.asarray(best)


@kernel
def _ahead(costs: Floats, tolls: Floats, levels: Floats) -> tuple[Floats, Indices]:
    """The least price after each cell and level, and a cheapest path."""
    cells, count = costs.shape
    ahead, path = np.zeros((cells, count)), np.zeros(cells, np.int64)
    for i in range(cells - 1, 0, -1):
        for j in range(count):
            ahead[i - 1, j] = costs[i, j] + ahead[i, j]
        for j in range(1, count):
            rise = tolls[i] * (levels[j] - levels[j - 1])
            ahead[i - 1, j] = min(ahead[i - 1, j], ahead[i - 1, j - 1] + rise)
        for j in range(count - 2, -1, -1):
            fall = tolls[i] * (levels[j + 1] - levels[j])
            ahead[i - 1, j] = min(ahead[i - 1, j], ahead[i - 1, j + 1] + fall)
    for i in range(cells):
        least = np.inf
        for j in range(count):
            toll = tolls[i] * abs(levels[j] - levels[path[i - 1]]) if i else 0.0
            if costs[i, j] + ahead[i, j] + toll < least:
                least, path[i] = costs[i, j] + ahead[i, j] + toll, j
    return ahead, path


@kernel
def _labels(
    chain: tuple[Floats, Floats, Floats, Floats],
    limits: tuple[float, float],
    tables: Floats,
    multipliers: Floats,
    room: int,
    path: Indices,
) -> int:
    """Fill `path` and return 1; 0 if no path is within the limits, and -1 for lack of room."""
    (costs, tolls, levels, uses), (budget, ceiling) = chain, limits
    cells, count = costs.shape
    # The labels of one cell and level lie together, by rising use and falling price.
    starts, parents = np.zeros((cells + 1, count + 1), np.int64), np.empty(room, np.int32)
    used, paid = np.empty((2, room // 64)), np.empty((2, room // 64))
    least, heads, ends = np.zeros((2, count)), np.zeros(count, np.int64), np.zeros(count, np.int64)
    starts[0, 1:], used[0, 0], paid[0, 0], fees = 1, 0, 0, np.zeros(count)
    for i in range(cells):
        old, new, before, first, size = i % 2, 1 - i % 2, starts[i, 0], starts[i, count], 0
        for j in range(count):
            starts[i + 1, j], least[new, j], cheapest, sources = first + size, np.inf, np.inf, 0
            allowed = ceiling - tables[i, j, 0] + multipliers[0] * (budget - uses[i, j])
            for k in range(count):
                fee = costs[i, j] + (tolls[i] * abs(levels[j] - levels[k]) if i else 0.0)
                if starts[i, k] < starts[i, k + 1] and least[old, k] + fee <= allowed:
                    heads[sources], ends[sources] = starts[i, k] - before, starts[i, k + 1] - before
                    fees[sources], sources = fee, sources + 1
            while sources:
                source, use, price = 0, used[old, heads[0]], paid[old, heads[0]] + fees[0]
                for k in range(1, sources):
                    other, offer = used[old, heads[k]], paid[old, heads[k]] + fees[k]
                    if other < use or (other == use and offer < price):
                        source, use, price = k, other, offer
                parent, use = before + heads[source], use + uses[i, j]
                if use > budget:
                    break
                heads[source] += 1
                if heads[source] == ends[source]:
                    sources -= 1
                    heads[source], ends[source], fees[source] = (
                        heads[sources],
                        ends[sources],
                        fees[sources],
                    )
                if price >= cheapest:
                    continue
                cheapest, hopeful = price, True
                for k in range(3):
                    hopeful &= price + tables[i, j, k] + multipliers[k] * (use - budget) <= ceiling
                if hopeful:
                    if first + size == room or size == used.shape[1]:
                        return -1
                    used[new, size], paid[new, size], parents[first + size] = use, price, parent
                    least[new, j], size = min(least[new, j], price + multipliers[0] * use), size + 1
        starts[i + 1, count] = first + size
        if size == 0:
            return 0
    label = first + paid[new, :size].argmin()
    for i in range(cells - 1, -1, -1):
        path[i] = np.searchsorted(starts[i + 1], label, side="right") - 1
        label = parents[label]
    return 1
