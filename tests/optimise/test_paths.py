from itertools import product

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsefem.optimise.paths import shortest_within


def chain(seed, cells, even):
    random = np.random.default_rng(seed)
    levels = np.sort(random.choice(np.arange(-4.0, 6), random.integers(2, 5), replace=False))
    widths = np.ones(cells) if even else random.uniform(0.3, 2, cells)
    slopes = np.cumsum(random.standard_normal(cells)) / np.sqrt(cells)
    start = np.repeat(random.choice(levels, cells), 3)[:cells]
    return slopes, start, widths, levels, random.uniform(0, 1), random.uniform(0, cells)


def solved(slopes, start, widths, levels, weight, radius):
    uses = np.abs(levels - start[:, None]) * widths[:, None]
    v = levels[
        shortest_within(np.outer(slopes, levels), np.full(len(start), weight), levels, uses, radius)
    ]
    assert widths @ np.abs(v - start) <= radius
    return slopes @ v + weight * np.abs(np.diff(v)).sum()


@given(st.integers(0, 10**6), st.integers(1, 7), st.booleans())
def test_equals_brute_force(seed, cells, even):
    slopes, start, widths, levels, weight, radius = problem = chain(seed, cells, even)
    every = np.array(list(product(levels, repeat=cells)))
    every = every[np.abs(every - start) @ widths <= radius]
    assert solved(*problem) == pytest.approx(
        (every @ slopes + weight * np.abs(np.diff(every)).sum(axis=1)).min()
    )


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_equals_milp(seed, even):
    problem = chain(seed, 60, even)
    assert solved(*problem) == pytest.approx(cases.trust_region_by_milp(*problem), abs=1e-5)
