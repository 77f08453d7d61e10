import numpy as np
import pytest

from sparsefem.optimise.lasso import lasso


@pytest.mark.parametrize("seed", range(40))
def test_the_answer_meets_the_conditions_of_a_minimum(seed):
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 200))
    columns = random.standard_normal((size + 5, size)).cumsum(axis=seed % 2)
    if seed % 3 == 0:
        columns[:, -1] = columns[:, 0]
    hessian = columns.T @ columns + 1e-6 * np.eye(size)
    start = random.standard_normal(size) * (random.random(size) < seed % 4 / 3)
    gradient = columns.T @ (columns @ start - random.standard_normal(size + 5))
    weights = 10 ** random.uniform(-2, 2) * random.uniform(0.5, 1, size)
    x = lasso(hessian, gradient, weights, start)
    slopes = gradient + hessian @ (x - start)
    misses = np.where(x == 0, np.abs(slopes) - weights, np.abs(slopes + np.sign(x) * weights))
    assert (misses <= 1e-6 * weights).all()
