"""Readings so narrow that the first grid does not see them."""

import numpy as np
import pytest

import sparsefem as sf
from sparsefem.models.maps import kernel_core

CENTRES = np.array([[0.3, 0.6, 0.5], [0.7123, 0.2141, 0.46]])


def solved(dimension, shape, width):
    centres = CENTRES[:, :dimension]

    def kernel(x):
        distances = np.linalg.norm(x[:, None] - centres, axis=2)
        return np.column_stack([bell(distances[:, 0] / 0.3), shape(distances[:, 1] / width)])

    model = sf.Kernel(kernel, [0] * dimension, [1] * dimension)
    return sf.solve(model, model.forward(sf.Spikes(centres, [1, 1])), sf.PointSources(0.01))


def bell(s):
    return np.exp(-(s**2) / 2)


def bump(s):
    return np.maximum(1 - s**2, 0) ** 4


@pytest.mark.parametrize(("shape", "width"), [(bell, 2e-5), (bump, 1e-4)])
def test_the_source_is_found_on_a_line(shape, width):
    result = solved(1, shape, width)
    assert result.objective - result.gap <= result.objective <= 0.02


@pytest.mark.parametrize(
    ("dimension", "shape", "width"),
    [(3, bell, 0.005), (3, bell, 5e-4), (2, bell, 1e-4), (3, bump, 1e-3), (1, bump, 1e-9)],
)
def test_no_gap_is_given_where_no_grid_resolves_it(dimension, shape, width, monkeypatch):
    monkeypatch.setattr(kernel_core, "_MOST_ENTRIES", 3e5)
    with pytest.warns(UserWarning, match="no gap is given"):
        assert solved(dimension, shape, width).gap is None


def test_readings_that_are_truly_small_keep_the_gap():
    def kernel(x):
        small = [np.sin(0 * x), bell((x - 1.2) / 0.02), (x + 0.1) - x - 0.1]
        return np.hstack([np.cos(x * np.arange(12)), *small])

    model = sf.Kernel(kernel, 0, 1)
    data = model.forward(sf.Spikes([[0.4]], [1])) + np.random.default_rng(0).normal(0, 0.01, 15)
    assert sf.solve(model, data, sf.PointSources(), noise=0.01).gap < 1e-9
    assert model._core.table.points.shape == (513, 1)
