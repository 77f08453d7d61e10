"""Where a function of one variable ceases to be constant, as a causal kernel does."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Array, Floats, Indices


def flat_ends(values: Array) -> Indices:
    """For samples `(nodes, k)`: 1 if they end flat, else -1 if they begin so, else 0."""
    first, last = (values[[0, -1]] == values[[1, -2]]) | (values[[0, -1]] == 0)
    return np.where((values != values[0]).any(axis=0), np.where(last, 1, -1 * first), 0)


def last_change(
    sample: Callable[[Floats, Indices], Array],
    times: Floats,
    values: Array,
    negligible: Floats,
    resolution: float,
) -> Floats:
    """For each of k functions, a time just before it takes its last value for good.

    `times` and `values` are `(nodes, k)`, and run towards the flat end. `sample(t, which)` gives
    more values. What lies beyond the answer has an area below `negligible`, or is no longer than
    `resolution`. A jump takes bisection, and a kink a few secant steps that stop just short.
    """
    every, level = np.arange(values.shape[1]), values[-1]
    node = len(values) - 1 - (values != level)[::-1].argmax(axis=0)
    inner, outer, former = (times[np.maximum(node + shift, 0), every] for shift in (0, 1, -1))
    height, earlier = (np.abs(values[np.maximum(node - k, 0), every] - level) for k in (0, 1))
    trusted = np.ones(len(every), bool)
    while True:
        gap = outer - inner
        active = np.flatnonzero((np.abs(gap) > resolution) & (height * np.abs(gap) > negligible))
        if not len(active):
            return np.asarray(inner)
        step = (inner - former) * height / np.where(earlier > height, earlier - height, np.inf)
        step *= np.where(2 * np.abs(step) * height <= negligible, 1.9, 0.995)
        secant = trusted & (np.abs(step) > resolution / 2) & (np.abs(step) < 0.99 * np.abs(gap))
        trial = (inner + np.where(secant, step, gap / 2))[active]
        found = np.abs(sample(trial, active) - level[active])
        trusted[active] = ~secant[active] | ((found > 0) & (found < height[active] / 8))
        outer[active[found == 0]] = trial[found == 0]
        moved = active[found > 0]
        former[moved], earlier[moved] = inner[moved], height[moved]
        inner[moved], height[moved] = trial[found > 0], found[found > 0]
