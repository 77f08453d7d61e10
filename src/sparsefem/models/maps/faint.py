"""Readings of a kernel that a grid hardly sees. They may be small, or only narrow."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Array, Floats, Indices

FAINT = 1e-9
"""Of the largest reading. Below it, a reading's shape may be mere round-off."""
_MOST_PROBES, _MOST_ENTRIES, _CLIMBS = 30_000, 4_000_000, 30


def heights(
    function: Callable[[Floats], Array], points: Floats, sizes: Floats, chosen: Indices
) -> Floats:
    """How large the `chosen` readings become, found by climbing from their largest samples.

    `sizes` `(*shape, chosen)` are their sizes at a grid's `points` `(*shape, dimension)`.
    """
    dimension, flat = points.shape[-1], points.reshape(-1, points.shape[-1])
    lower, upper, sizes = flat[0], flat[-1], sizes.reshape(len(flat), -1)
    places, best = flat[sizes.argmax(axis=0)], sizes.max(axis=0)
    readings = function(flat[:1]).shape[1]
    if not best.all():  # There is no slope to climb, so look elsewhere first.
        count = min(_MOST_PROBES, 1 + _MOST_ENTRIES // readings)
        probes = np.random.default_rng(0).uniform(lower, upper, (count, dimension))
        seen = np.abs(function(probes)[:, chosen])
        better = seen.max(axis=0) > best
        places[better], best[better] = probes[seen.argmax(axis=0)][better], seen.max(axis=0)[better]
    spacing = (upper - lower) / (np.array(points.shape[:-1]) - 1)
    moves = np.vstack([np.diag(spacing), -np.diag(spacing)]) / 2
    # The largest are the likeliest to matter, and one that does is enough to refine the grid.
    climbers = np.argsort(-best)[: min(np.count_nonzero(best), 1 + _MOST_ENTRIES // 60 // readings)]
    steps, every = np.ones(len(climbers)), np.arange(len(climbers))
    for _ in range(_CLIMBS if len(climbers) else 0):
        trials = np.clip(places[climbers, None] + steps[:, None, None] * moves, lower, upper)
        found = np.abs(function(trials)[every, :, chosen[climbers]])
        rose = found.max(axis=1) > best[climbers]
        places[climbers[rose]] = trials[every, found.argmax(axis=1)][rose]
        best[climbers[rose]], steps[~rose] = found.max(axis=1)[rose], steps[~rose] / 2
    return np.asarray(best)
