"""Readings from the side of the loads, against those from the side of the sensors."""

import numpy as np
import pytest

import sparsefem as sf

POINTS = np.random.default_rng(0).uniform(0.05, 0.95, (65, 2))
PLACES, TIMES = np.random.default_rng(1).uniform(0.2, 0.8, (20, 2)), np.geomspace(0.02, 0.2, 5)
CASES = {
    "instant": ({}, TIMES, 0),
    "flow": ({"release": "lasting", "velocity": [8, 3]}, TIMES, 0.01),
    "course": ({"release": sf.Signal.steps([0, 0.05, 0.2], [2, 0])}, TIMES, 0),
    "lags that differ": ({}, TIMES, np.linspace(0, 0.05, 65)),
    "steady": ({"release": "steady", "velocity": [8, 3]}, None, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_other_loads_than_the_probes_have_their_own_readings(name):
    settings, times, lag = CASES[name]
    core = sf.Transport(sf.rectangle(12), sf.Sensors(POINTS, times, lag=lag), **settings)._core
    direct = core.for_causes(PLACES)
    assert direct is not core
    others = PLACES[:3, ::-1]
    expected = np.array([core.once(sf.Spikes([place], [1])) for place in others])
    found = direct.responses(core.space.locator.evaluation(others, str))
    assert np.abs(found - expected).max() < 5e-5 * np.abs(expected).max()
