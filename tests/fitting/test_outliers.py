"""Robust misfits keep the source, whatever the size of an outlier."""

import numpy as np
import pytest

import sparsefem as sf

RANDOM = np.random.default_rng(0)
SENSORS = sf.Sensors(RANDOM.uniform(0.1, 0.9, (30, 2)), [0.01, 0.02])
HEAT = sf.Heat(sf.rectangle(24), 0.02, 50, observe=SENSORS)
DATA = HEAT.forward(sf.Spikes([[0.3, 0.6]], [1])) + RANDOM.normal(0, 0.05, (2, 30))


def spoilt(data, value, place=33):
    data = data.copy()
    data.flat[place] = value
    return data


@pytest.mark.parametrize("scale", [0.1, 0.01])
def test_the_weight_from_the_noise_suits_cauchy(scale):
    result = sf.solve(HEAT, DATA, sf.PointSources(), noise=0.05, misfit=sf.Cauchy(scale))
    assert result.sources.weights == pytest.approx([0.97], abs=0.02)


@pytest.mark.parametrize("misfit", [sf.Huber(0.1), sf.Cauchy(0.2)])
@pytest.mark.parametrize("value", [1e8, 1e16, 9.9e37, 1e300])
def test_an_outlier_of_any_size(misfit, value):
    usual, wild = (
        sf.solve(HEAT, spoilt(DATA, size), sf.PointSources(2), noise=0.05, misfit=misfit)
        for size in (100, value)
    )
    assert wild.converged
    assert wild.sources.weights == pytest.approx(usual.sources.weights, abs=1e-4)
    assert wild.refit().estimate.weights == pytest.approx([1], abs=0.02)
    residual = np.abs(spoilt(DATA, value) - HEAT.forward(wild.estimate))
    costs = 0.04 * np.log(np.hypot(1, residual / 0.2))
    if isinstance(misfit, sf.Huber):
        costs = np.minimum(residual, 0.1) * (residual - np.minimum(residual, 0.1) / 2)
    assert wild.misfit == pytest.approx(costs.sum(), rel=1e-9)
    assert wild.history.objective[-1] == pytest.approx(wild.objective)


@pytest.mark.parametrize(
    "regulariser", [sf.TotalVariation(0.01), sf.IntegerLevels(0.01, [0, 1, 2])]
)
def test_signals_with_many_outliers(regulariser):
    model = sf.Linear(np.random.default_rng(1).standard_normal((60, 8)), np.linspace(0, 1, 9))
    truth = sf.Signal.steps([0, 0.5, 1], [2, 1])
    data = model.forward(truth)
    data[::6] = 10.0 ** np.arange(6, 36, 3) * (-1) ** np.arange(10)
    found = sf.solve(model, data, regulariser, misfit=sf.Huber(0.01)).estimate
    assert np.ravel(found([0.2, 0.8])) == pytest.approx([2, 1], abs=0.02)


def test_a_coefficient_a_path_and_a_checkpoint(tmp_path):
    mesh = sf.rectangle(4, element="quad")
    model = sf.Diffusion(mesh, observe=sf.Sensors(SENSORS.points))
    data = spoilt(model.forward(2.0), 9.9e37, 3)
    result = sf.solve(model, data, sf.Haar(1e-8), misfit=sf.Huber(1e-5))
    assert result.estimate == pytest.approx(2, rel=0.02)
    data, misfit = spoilt(DATA, 9.9e37), sf.Huber(0.1)
    path = sf.solve_path(HEAT, data, sf.PointSources(), [3, 2], misfit=misfit)
    for _ in range(2):
        result = sf.solve(HEAT, data, sf.PointSources(2), misfit=misfit, checkpoint=tmp_path / "c")
        assert result.sources.weights == pytest.approx(path[1].sources.weights, abs=1e-5)


def test_a_calibration():
    times = np.linspace(0, 8, 30)

    def cooling(rate, start):
        return sf.Linear(np.exp(-rate * times)[:, None]), [start]

    data = 5 * np.exp(-0.3 * times) + np.random.default_rng(0).normal(0, 0.01, 30)
    guess = {"rate": 1, "start": 1}
    fit = sf.calibrate(cooling, spoilt(data, 9.9e37, 7), guess, misfit=sf.Huber(0.02))
    assert fit.parameters == pytest.approx({"rate": 0.3, "start": 5}, rel=0.01)


def test_a_huge_reading_that_the_model_explains_is_kept():
    data = spoilt(np.random.default_rng(0).normal(0, 0.01, 20), 3e7, 5)
    model = sf.Linear(np.eye(20), np.linspace(0, 1, 21))
    result = sf.solve(model, data, sf.TotalVariation(0.01), misfit=sf.Huber(0.1))
    assert model.forward(result.estimate)[5] == pytest.approx(3e7 - 0.02, abs=1e-3)
