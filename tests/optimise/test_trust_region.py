import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsefem.optimise.trust_region import Subspace


@given(st.integers(0, 999), st.integers(1, 25), st.floats(0.01, 100), st.booleans())
def test_conditions_of_the_global_minimum(seed, size, radius, definite):
    random = np.random.default_rng(seed)
    a, b = random.standard_normal((2, size, size))
    hessian, metric = a @ a.T if definite else a + a.T, b @ b.T + np.eye(size)
    gradient = random.standard_normal(size)
    space = Subspace(lambda x: hessian @ x, lambda x: np.linalg.solve(metric, x), gradient, size)
    step, length, decrease = space.minimum(radius, -1)
    assert length == pytest.approx(np.sqrt(step @ metric @ step))
    assert decrease == pytest.approx(-gradient @ step - step @ hessian @ step / 2)
    assert length <= radius * (1 + 1e-5)
    shift = -step @ (gradient + hessian @ step) / length**2
    assert (hessian + shift * metric) @ step == pytest.approx(-gradient, abs=1e-6)
    assert np.linalg.eigvalsh(hessian + shift * metric)[0] > -1e-6
    assert shift > -1e-6
    assert shift * (radius - length) < 1e-4 * (1 + shift * radius)
