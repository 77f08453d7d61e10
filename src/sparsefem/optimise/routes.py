"""The best routes through a grid in time, by dynamic programming."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.optimise.ascent import summits

_ROUTES = 3


def best_routes(gains: Floats, grid: Floats, springs: Floats) -> Floats:
    """Routes `(k, times, dimension)` that maximise Σ gains[t, xₜ] - Σ springs[t]/2 · |xₜ₊₁ - xₜ|².

    The first is the best of all, and the others the best to other local summits at the end.
    """
    points = grid.reshape(-1, grid.shape[-1])
    spacing = (points[-1] - points[0]) / (np.array(grid.shape[:-1]) - 1)
    totals = [gains[0]]
    for gain, spring in zip(gains[1:], springs, strict=True):
        totals.append(gain + _reached(totals[-1], spring / 2 * spacing**2))
    ends = np.flatnonzero(summits(totals[-1]))
    route = [ends[np.argsort(-totals[-1].flat[ends], kind="stable")[:_ROUTES]]]
    for total, spring in zip(totals[-2::-1], springs[::-1], strict=True):
        squares = sum((axis - axis[route[-1], None]) ** 2 for axis in points.T)
        route.append((total.ravel() - spring / 2 * squares).argmax(axis=1))
    return points.take(np.array(route[::-1]).T, axis=0)


def _reached(values: Floats, prices: Floats) -> Floats:
    """The best value less the price of getting there, which splits into one pass for each axis."""
    for axis, price in enumerate(prices):
        before = np.ascontiguousarray(np.moveaxis(values, axis, 0))
        after = before.copy()
        # A longer hop cannot pay: its last cell costs more than the steepest rise.
        steepest = np.abs(np.diff(before, axis=0)).max()
        for hop in range(1, int(min(len(before) - 1, (steepest / price + 1) / 2)) + 1):
            paid = before - price * hop**2
            np.maximum(after[hop:], paid[:-hop], out=after[hop:])
            np.maximum(after[:-hop], paid[hop:], out=after[:-hop])
        values = np.moveaxis(after, 0, axis)
    return values
