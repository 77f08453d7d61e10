"""Sources of Transport from closed-form readings, and the costs that balance them."""

import cvxpy as cp
import numpy as np
import pytest
from closed_forms import lasting, plume, theis

import sparsefem as sf

GRID = np.mgrid[0.15:0.85:5j, 0.15:0.85:5j].reshape(2, -1).T


def assert_found(model, clean, truth, noise):
    data = clean + noise * np.random.default_rng(0).standard_normal(clean.shape)
    result = sf.solve(model, data, sf.PointSources(), noise=noise)
    refit = result.refit()
    assert result.converged
    assert result.gap < 1e-8 * result.objective
    assert np.abs(result.dual).max() == pytest.approx(result.weight, rel=1e-6)
    assert len(result.sources) <= 2 * len(truth) + 1
    assert refit.determined.tolist() == [True] * len(truth)
    assert (np.abs(refit.estimate.positions - truth.positions) < 3 * refit.errors.positions).all()
    assert (np.abs(refit.estimate.weights - truth.weights) < 3 * refit.errors.weights).all()


def test_lasting_sources():
    truth, times = sf.Spikes([[0.41, 0.62], [0.73, 0.27]], [1.5, 1]), np.geomspace(0.003, 0.1, 12)
    mesh = sf.refine(sf.disc(12, 3, [0.5, 0.5]), GRID, 0.02, 0.15)
    model = sf.Transport(mesh, sf.Sensors(GRID, times), release="lasting")
    assert_found(model, theis(GRID, times, truth, 1, 1), truth, 0.003)


@pytest.mark.parametrize("release", ["steady", "lasting"])
def test_leaks_in_a_wind(release):
    truth, wind = sf.Spikes([[0.22, 0.61], [0.41, 0.27]], [1.5, 1]), np.array([1, 0])
    times = None if release == "steady" else np.arange(1, 7) / 8
    mesh = sf.rectangle((60, 56), (-0.3, -0.2), (1.2, 1.2))
    model = sf.Transport(
        mesh,
        sf.Sensors(GRID, times),
        conductivity=0.03,
        velocity=wind,
        release=release,
        boundary={"left": sf.Fixed(0)},
    )
    exact = (
        plume(GRID, truth, 0.03, wind) if times is None else lasting(GRID, times, truth, 0.03, wind)
    )
    assert_found(model, exact, truth, 0.05)


@pytest.mark.parametrize("kind", ["transport", "heat"])
def test_the_minimum_equals_cvxpy(kind):
    mesh, random = sf.rectangle(8), np.random.default_rng(0)
    sensors = sf.Sensors(random.uniform(0.1, 0.9, (6, 2)), [0.02, 0.05, 0.1])
    model = sf.Transport(mesh, sensors, release="lasting")
    model = model if kind == "transport" else sf.Heat(mesh, 0.1, 20, observe=sensors)
    data, noise = random.random((3, 6)), np.arange(1.0, 7)
    data[1, 2] = np.nan
    scales = np.isfinite(data) / noise * (np.isfinite(data) * noise).sum() / 17
    matrix = np.array([(model.forward(sf.Spikes([p], [1])) * scales).ravel() for p in mesh.p.T]).T
    norms, u = np.linalg.norm(matrix, axis=0), cp.Variable(81)
    costs = np.hypot(norms, 0.003 * norms.max())
    misfit = cp.sum_squares(matrix @ u - np.nan_to_num(data * scales).ravel()) / 2
    least = cp.Problem(cp.Minimize(misfit + 0.05 * costs @ cp.abs(u))).solve(cp.CLARABEL)
    result = sf.solve(model, data, sf.PointSources(0.05, balanced=True), noise=noise)
    assert result.objective == pytest.approx(least, rel=1e-6)


def test_a_kernel_keeps_a_far_source_in_place():
    model = sf.Kernel(lambda x: np.exp(-x * np.linspace(0.5, 6, 20)), 0.1, 2)
    data = model.forward(sf.Spikes([1.2], [5]))
    plain, balanced = (
        sf.solve(model, data, sf.PointSources(0.05, balanced=b)) for b in (None, True)
    )
    assert balanced.sources.positions == pytest.approx(1.2, abs=1e-4)
    assert balanced.sources.weights == pytest.approx(5 - 0.25 / np.linalg.norm(data), rel=1e-3)
    assert np.abs(plain.sources.positions - 1.2).min() > 0.01


@pytest.fixture(scope="module")
def pumping():
    mesh = sf.refine(sf.disc(12, 3000), [[0, 0]], 2, 0.25)
    points, times, well = [[20, 0], [0, 45]], np.arange(1, 61) / 60, sf.Spikes([[0, 0]], [100])
    steps = [(0.113, 3), (0.448, -2), (0.702, 1)]
    clean = sum(size * theis(points, times - t, well, 100, 0.002) for t, size in steps)
    data = clean + 0.01 * np.random.default_rng(0).standard_normal(clean.shape)
    model = sf.Transport(
        mesh, sf.Sensors(points, times), conductivity=1, capacity=2e-5, actuators=[[0, 0]]
    )
    return model, data


@pytest.mark.parametrize(
    "regulariser", [sf.TotalVariation(), sf.TotalVariation(start=0), sf.TGV()], ids=repr
)
def test_a_pump_switches_between_readings(pumping, regulariser):
    result = sf.solve(*pumping, regulariser, noise=0.01)
    assert result.converged
    assert result.gap < 1e-8 * result.objective
    found = result.refit().estimate
    assert found.jumps.positions == pytest.approx([0.113, 0.448, 0.702], abs=0.003)
    assert found.jumps.weights == pytest.approx([3, -2, 1], abs=0.08)


def test_a_pump_with_a_few_settings(pumping):
    found = sf.solve(*pumping, sf.IntegerLevels(0.003, range(4))).estimate
    assert found([0.05, 0.3, 0.6, 0.9]).tolist() == [0, 3, 1, 2]


def test_a_fixed_start_equals_cvxpy():
    random = np.random.default_rng(0)
    matrix, u = random.random((30, 20)), cp.Variable(20)
    data = matrix @ np.repeat([1, 3], 10) + 0.2 * random.standard_normal(30)
    cost = cp.sum_squares(matrix @ u - data) / 2 + 2 * (cp.tv(u) + cp.abs(u[0] + 1))
    model, regulariser = sf.Linear(matrix, np.arange(21)), sf.TotalVariation(2, start=-1)
    result = sf.solve(model, data, regulariser)
    assert result.objective == pytest.approx(
        cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL), rel=1e-7
    )
    assert result.estimate.offset == result.refit().estimate.offset == -1
    assert sf.solve(model, data, regulariser, initial=result.estimate).iterations == 0


def test_a_start_for_each_channel():
    sensors = sf.Sensors([[0.2, 0.3], [0.8, 0.6]], np.linspace(0, 1, 30))
    model = sf.Transport(sf.rectangle(8), sensors, actuators=[[0.3, 0.3], [0.7, 0.7]])
    data = model.forward(sf.Signal.steps([0, 0.41, 1], [[1, 2], [3, 0]]))
    data += 1e-3 * np.random.default_rng(0).standard_normal(data.shape)
    refit = sf.solve(model, data, sf.TotalVariation(1e-2, start=[1, 2]), noise=1e-3).refit()
    assert refit.estimate.jumps.weights.ravel() == pytest.approx([2, -2], abs=0.01)
    assert "offset" in repr(refit)
    with pytest.raises(sf.InputError, match="start has 3 values"):
        sf.solve(model, data, sf.TotalVariation(1e-4, start=[1, 2, 3]))
