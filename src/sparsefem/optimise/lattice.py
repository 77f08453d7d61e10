"""Searches for x on given levels that make ½ ‖matrix x - target‖² + weight · TV(x) small.

The unknowns are ordered by cell, with the `channels` of a cell side by side.
"""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.linalg.compiled.decorators import kernel


class Lattice(NamedTuple):
    """A problem whose `matrix` is square and lower triangular: row k involves only x[:k + 1]."""

    matrix: Floats
    target: Floats
    levels: Floats
    weight: float
    channels: int

    def value(self, x: Floats) -> float:
        """The objective."""
        residual, jumps = self.matrix @ x - self.target, x[self.channels :] - x[: -self.channels]
        return float(residual @ residual / 2 + self.weight * np.abs(jumps).sum())


def beam(problem: Lattice, width: int, ceiling: float, exhaustive: bool = False) -> Floats | None:
    """The best x below `ceiling`, keeping the `width` best beginnings after each unknown.

    A beginning's cost only grows, so nothing is lost while they all fit. With `exhaustive`, the
    search gives up when they do not. None says that nothing was found.
    """
    size, channels = len(problem.target), problem.channels
    levels, columns = problem.levels, np.ascontiguousarray(problem.matrix.T)
    costs, lasts, pending = np.zeros(1), np.zeros((1, channels)), problem.target[None].copy()
    stores, choices = np.empty((2, width * size)), []
    for k in range(size):
        offers = costs[:, None] + (pending[:, :1] - columns[k, k] * levels) ** 2 / 2
        if k >= channels:
            offers += problem.weight * np.abs(levels - lasts[:, k % channels, None])
        kept = np.flatnonzero(offers <= ceiling)
        if not len(kept) or (exhaustive and len(kept) > width):
            return None
        if len(kept) > width:
            kept = np.sort(kept[np.argpartition(offers.ravel()[kept], width)[:width]])
        parents, picks = np.divmod(kept, len(levels))
        costs, lasts = offers.ravel()[kept], lasts[parents]
        lasts[:, k % channels] = levels[picks]
        rest = stores[k % 2, : len(kept) * (size - k - 1)].reshape(len(kept), size - k - 1)
        _carry(pending, parents, levels[picks], columns[k], rest)
        pending = rest
        choices.append(kept.astype(np.int32))
    x, index = np.zeros(size), int(costs.argmin())
    for k in reversed(range(size)):
        index, pick = divmod(int(choices[k][index]), len(levels))
        x[k] = levels[pick]
    return x


@kernel
def _carry(pending: Floats, parents: Floats, values: Floats, column: Floats, rest: Floats) -> None:
    """What is left of the target in the later rows, for each beginning that is kept."""
    later = column[len(column) - rest.shape[1] :]
    for i in range(len(rest)):
        old, new, value = pending[parents[i], 1:], rest[i], values[i]
        for j in range(len(new)):
            new[j] = old[j] - value * later[j]


def anneal(problem: Lattice, x: Floats, moves: int, heat: float) -> Floats:
    """The best x met by seeded annealing that starts at a temperature of `heat` switches.

    A move adds a constant on an interval of one channel: it shifts a switch, changes the level
    between two switches, or opens a new pair. The Gram matrix of the unit steps prices it at once.
    """
    channels, cells = problem.channels, len(x) // problem.channels
    by_channel = problem.matrix.reshape(-1, cells, channels).transpose(2, 1, 0)
    steps = np.pad(np.cumsum(by_channel[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1), (0, 0)))
    steps = steps.reshape(-1, len(x))
    values = np.ascontiguousarray(x.reshape(cells, channels).T)
    pulls = steps @ (problem.target - problem.matrix @ x)
    unit = problem.weight * np.diff(problem.levels).min()
    draws = np.random.default_rng(0).random((moves, 6))
    return _anneal(
        steps @ steps.T, pulls, values, problem.levels, problem.weight, heat * unit, draws
    ).T.ravel()


@kernel
def _anneal(
    gram: Floats,
    pulls: Floats,
    values: Floats,
    levels: Floats,
    weight: float,
    heat: float,
    draws: Floats,
) -> Floats:
    channels, cells = values.shape
    best, total, least = values.copy(), 0.0, 0.0
    for move in range(len(draws)):
        place, snap, reach, side, pick, chance = draws[move]
        channel, first = divmod(int(place * channels * (cells + 1)), cells + 1)
        row, direction = values[channel], 1 if side < 0.5 else -1
        while snap < 0.8 and 0 < first < cells and row[first] == row[first - 1]:
            first += 1
        second = min(max(first + direction * int((cells + 1) ** reach**2), 0), cells)
        while snap < 0.25 and 0 < second < cells and row[second] == row[second - 1]:
            second += direction
        start, end = min(first, second), max(first, second)
        if start == end:
            continue
        index = np.searchsorted(levels, row[start]) + (1 if pick < 0.5 else -1) * (
            1 + (0.4 < pick < 0.6)
        )
        if not 0 <= index < len(levels):
            continue
        rise, i, j = (
            levels[index] - row[start],
            channel * (cells + 1) + start,
            channel * (cells + 1) + end,
        )
        change = rise * (
            pulls[j] - pulls[i] + rise * (gram[i, i] + gram[j, j] - 2 * gram[i, j]) / 2
        )
        if start > 0:
            change += weight * (
                abs(row[start] + rise - row[start - 1]) - abs(row[start] - row[start - 1])
            )
        if end < cells:
            change += weight * (abs(row[end] - row[end - 1] - rise) - abs(row[end] - row[end - 1]))
        if change > -heat * (1 - move / len(draws)) ** 3 * np.log(1 - chance) or not _on_levels(
            row[start:end], rise, levels
        ):
            continue
        row[start:end] += rise
        for k in range(len(pulls)):
            pulls[k] -= rise * (gram[i, k] - gram[j, k])
        total += change
        if total < least:
            best[:], least = values, total
    return best


@kernel
def _on_levels(values: Floats, rise: float, levels: Floats) -> bool:
    for i in range(len(values)):
        if i == 0 or values[i] != values[i - 1]:
            index = np.searchsorted(levels, values[i] + rise)
            if index == len(levels) or levels[index] != values[i] + rise:
                return False
    return True
