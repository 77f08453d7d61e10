from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsefem.optimise.nonnegative import minimise


@given(st.integers(0, 10**6), st.integers(1, 8), st.sampled_from([1, 1e-4, 1e-8, 1e-13, 0]))
def test_equals_brute_force_also_with_dependent_columns(seed, rows, spread):
    random = np.random.default_rng(seed)
    half = random.standard_normal((rows, 3))
    matrix = np.hstack([half, half * random.choice([-1, 1], 3) + spread * random.random((rows, 3))])
    target, cost = 3 * random.standard_normal(rows), random.uniform(0.01, 1, 6)

    def value(x):
        return np.sum((matrix @ x - target) ** 2) / 2 + cost @ x

    best = value(np.zeros(6))
    for support in (list(s) for size in range(1, 7) for s in combinations(range(6), size)):
        part, x = matrix[:, support], np.zeros(6)
        x[support] = np.linalg.lstsq(part.T @ part, target @ part - cost[support])[0]
        best = min(best, value(np.maximum(x, 0)))
    found = minimise(matrix, target, cost, random.random(6) * random.integers(2, size=6))
    assert found.min() >= 0
    assert value(found) == pytest.approx(best, rel=1e-11)
