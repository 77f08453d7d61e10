"""Shortest paths through a chain of cells that each take one of a few levels.

A path pays `costs[cell, level]`, and `tolls[cell]` times the change of level on entering a cell.
"""

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.linalg.compiled import kernel

_MOST_LABELS = 2**26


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
    for share in (1 / 64, 1 / 8, 1) if known > bound + round_off else ():
        ceiling, room = bound + share * (known - bound) + round_off, 2**16
        while (
            found := _labels(
                (costs, tolls, levels, uses), budget, tables, multipliers, ceiling, room, path
            )
        ) < 0:
            if (room := 4 * room) > _MOST_LABELS:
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
    budget: float,
    tables: Floats,
    multipliers: Floats,
    ceiling: float,
    room: int,
    path: Indices,
) -> int:
    """Fill `path` and return 1; 0 if no path is below `ceiling`, and -1 for lack of room."""
    costs, tolls, levels, uses = chain
    cells, count = costs.shape
    used, paid = np.zeros(room), np.zeros(room)
    parents, chosen = np.zeros(room, np.int32), np.zeros(room, np.int32)
    # The labels of one cell and level lie together, by rising use and falling price.
    before, now, end = np.ones(count + 1, np.int64), np.ones(count + 1, np.int64), 1
    before[0] = 0
    heads = before.copy()
    for i in range(cells):
        for j in range(count):
            now[j], heads[:], cheapest = end, before, np.inf
            while True:
                source, use, price = -1, np.inf, np.inf
                for k in range(count):
                    if heads[k] < before[k + 1]:
                        offer = paid[heads[k]] + (
                            tolls[i] * abs(levels[j] - levels[k]) if i else 0.0
                        )
                        if (used[heads[k]], offer) < (use, price):
                            source, use, price = k, used[heads[k]], offer
                use, price = use + uses[i, j], price + costs[i, j]
                if source < 0 or use > budget:
                    break
                heads[source] += 1
                hopeful, cheapest = price < cheapest, min(price, cheapest)
                for k in range(len(multipliers)):
                    hopeful &= price + tables[i, j, k] + multipliers[k] * (use - budget) <= ceiling
                if hopeful:
                    if end == room:
                        return -1
                    used[end], paid[end], parents[end], chosen[end] = (
                        use,
                        price,
                        heads[source] - 1,
                        j,
                    )
                    end += 1
        now[count] = end
        before, now = now, before
    if before[0] == end:
        return 0
    label = before[0] + paid[before[0] : end].argmin()
    for i in range(cells - 1, -1, -1):
        path[i], label = chosen[label], parents[label]
    return 1
