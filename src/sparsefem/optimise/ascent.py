"""Newton's method for many local maxima in a box at once."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Floats


def ascend(
    values: Callable[[Floats], Floats],
    derivatives: Callable[[Floats], tuple[Floats, Floats]],
    starts: Floats,
    box: tuple[Floats, Floats],
    unit: Floats,
) -> tuple[Floats, Floats]:
    """The local maxima above `starts` `(k, p)`, and the values there.

    `derivatives` gives the gradients `(k, p)` and Hessians `(k, p, p)`. No entry moves by more than
    its trust radius, which starts at `unit` `(p,)`.
    """
    x, heights, radii = starts.copy(), values(starts), np.ones(len(starts))
    busy = np.arange(len(starts))
    for _ in range(60):
        gradients, hessians = derivatives(x[busy])
        loose = unit * np.where(gradients > 0, x[busy] < box[1], x[busy] > box[0])
        bends, axes = np.linalg.eigh(hessians * loose[:, :, None] * loose[:, None])
        pulls = np.einsum("kp,kpq->kq", gradients * loose, axes)
        damping = np.abs(pulls).max(axis=1, keepdims=True) / radii[busy, None] + 1e-300
        moves = pulls / np.maximum(np.abs(bends), damping)
        promises = (moves * pulls).sum(axis=1)
        trials = np.clip(x[busy] + np.einsum("kpq,kq->kp", axes, moves) * loose, *box)
        new = values(trials)
        better = new >= heights[busy]
        lengths = np.abs(moves).max(axis=1)
        radii[busy] = np.where(better, np.maximum(radii[busy], 2 * lengths), lengths / 4)
        x[busy[better]], heights[busy[better]] = trials[better], new[better]
        # The next step would gain about the square of this one's share.
        settled = promises <= np.where(better & (lengths < 1e-3), 1e-11, 1e-15) * np.abs(new)
        busy = busy[~settled & (radii[busy] > 1e-12)]
        if not len(busy):
            break
    return x, heights


def summits(heights: Floats) -> Floats:
    """Where an array on a grid is at least as high as at all its neighbours."""
    highest = heights
    for axis in range(heights.ndim):
        before = np.moveaxis(highest, axis, 0)
        after = before.copy()
        np.maximum(after[1:], before[:-1], out=after[1:])
        np.maximum(after[:-1], before[1:], out=after[:-1])
        highest = np.moveaxis(after, 0, axis)
    return heights >= highest
