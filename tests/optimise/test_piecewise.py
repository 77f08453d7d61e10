import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsefem.optimise.piecewise import Piecewise


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3, 13]), st.integers(1, 3))
def test_no_sample_beats_the_peak_and_the_bound_is_tight(seed, terms, channels):
    random = np.random.default_rng(seed)
    edges = np.cumsum(10 ** random.uniform(-4, 0, 9))
    function = Piecewise(
        edges, random.standard_normal((8, terms, channels)) / np.diff(edges)[:, None, None]
    ).tail
    samples = np.interp(np.linspace(0, 8, 40_001), np.arange(9), edges)
    highest = np.linalg.norm(function(samples), axis=1).max()
    times, ceiling = function.peaks(highest)
    found = np.linalg.norm(function(times), axis=1).max()
    assert highest <= found * (1 + 1e-10)
    assert found == pytest.approx(ceiling, rel=1e-10)
