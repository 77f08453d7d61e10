import cases
import cvxpy as cp
import numpy as np
import pytest

import sparsefem as sf


@pytest.mark.parametrize("with_gradient", [False, True])
def test_problem_a(with_gradient):
    result = sf.solve(*cases.problem_a(with_gradient), sf.PointSources(0.1))
    assert result.objective == pytest.approx(0.2391032205367761, rel=1e-12)
    expected = [
        [0.283227271339, 0.714331319489],
        [0.730588332238, 0.547901342155],
        [0.495658368970, 0.235486207585],
    ]
    assert result.estimate.positions == pytest.approx(np.array(expected), abs=1e-8)


def test_problem_a_as_published():
    result = sf.solve(*cases.problem_a(), sf.PointSources(0.1), sf.FCGCG())
    assert result.objective == pytest.approx(0.2391032205367761, rel=1e-9)
    assert len(result.sources) == 3


@pytest.mark.parametrize(("dimension", "band"), [(1, 2000), (2, 40), (3, 8)])
def test_an_oscillating_kernel_is_certified_on_fresh_samples(dimension, band):
    random = np.random.default_rng(0)
    frequencies = random.uniform(-band, band, (dimension, 40))

    def kernel(x):
        assert ((x >= 0) & (x <= 1)).all()
        return np.exp(1j * x @ frequencies)

    model = sf.Kernel(kernel, [0] * dimension, [1] * dimension)
    truth = sf.Spikes([[0.0] * dimension, [0.7, 0.4, 0.6][:dimension]], [1, -2])
    data = sf.add_noise(model, model.forward(truth), 0.01, seed=0)
    result = sf.solve(model, data, sf.PointSources(1.0))
    assert result.estimate.positions == pytest.approx(truth.positions[::-1], abs=0.1 / band)
    dual = (
        kernel(random.random((100_000, dimension))) @ (data - model.forward(result.estimate)).conj()
    )
    assert np.abs(dual.real).max() <= 1 + 1e-8


@pytest.mark.parametrize("kind", ["real", "complex", "linear"])
def test_trace_equals_cvxpy(kind):
    random = np.random.default_rng(1)
    rows = random.standard_normal((30, 6, 2)) @ ([1, 1j] if kind == "complex" else [1, 0])
    matrix, data = np.einsum("mi,mj->mij", rows.conj(), rows).reshape(30, 36), 5 * random.random(30)
    u = (
        cp.Variable((6, 6), hermitian=True)
        if kind == "complex"
        else cp.Variable((6, 6), symmetric=True)
    )
    real = cp.real if kind == "complex" else lambda x: x
    cost = cp.sum_squares(real(matrix @ cp.vec(u, "C")) - data) / 2 + 2 * real(cp.trace(u))
    least = cp.Problem(cp.Minimize(cost), [u >> 0]).solve(cp.SCS, eps=1e-9)
    result = sf.solve(
        sf.Linear(matrix, shape=(6, 6)) if kind == "linear" else sf.Quadratic(rows),
        data,
        sf.Trace(2),
    )
    assert result.objective == pytest.approx(least, rel=1e-6)
    vectors = result.estimate.vectors
    assert vectors @ vectors.conj().T == pytest.approx(np.eye(len(vectors)), abs=1e-12)
    assert len(vectors) == (np.linalg.eigvalsh(u.value) > 1e-5).sum()
    assert np.asarray(result.estimate) == pytest.approx(u.value, abs=1e-4)


@pytest.mark.parametrize("solver", [None, sf.FCGCG()])
@pytest.mark.parametrize("values", [[1, 1, 1], [2, 2, 1, 1, 0.2], [3] * 8])
def test_trace_sees_all_of_a_repeated_eigenvalue(values, solver):
    size, data = len(values), np.diag(values).ravel()
    problem = sf.Linear(np.eye(size**2), shape=(size, size)), data, sf.Trace(0.5), solver
    with pytest.warns(sf.ConvergenceWarning):
        begun = sf.solve(*problem, callback=lambda result: result.iterations == 1)
    for initial in None, begun.estimate:
        estimate = np.asarray(sf.solve(*problem, initial=initial).estimate)
        assert estimate == pytest.approx(np.diag(np.maximum(np.array(values) - 0.5, 0)), abs=1e-4)


def test_phase_retrieval():
    values = np.random.default_rng(0).standard_normal((241, 30, 2)) @ [1, 1j]
    model, x = sf.Quadratic(values[1:]), values[0]
    estimate = sf.solve(model, np.abs(values[1:].conj() @ x) ** 2, sf.Trace(1e-2)).estimate
    found = estimate.vectors[0] * np.sqrt(estimate.weights[0])
    assert found * np.sign(np.vdot(found, x)) == pytest.approx(x, abs=1e-4)


@pytest.mark.parametrize("solver", [None, sf.FCGCG()])
@pytest.mark.parametrize("kind", ["wide", "tall", "initial", "heater", "wave"])
def test_minimum_effort_equals_cvxpy(kind, solver):
    random, mesh = np.random.default_rng(0), sf.rectangle(4)
    sensors = sf.Sensors(random.random((3, 2)), [0.5, 1])
    model, size = {
        "wide": (sf.Linear(random.standard_normal((8, 60))), 60),
        "tall": (sf.Linear(random.standard_normal((20, 8))), 8),
        "initial": (sf.Heat(mesh, 0.01, 5), 25),
        "heater": (
            sf.Heat(mesh, 1, 12, 0.1, actuators=[[0.3, 0.3], [0.6, 0.7]], observe=sensors),
            24,
        ),
        "wave": (cases.wave(4, 12), 24),
    }[kind]

    def unknown(v):
        return sf.Signal.steps(np.linspace(0, 1, 13), v.reshape(12, 2)) if size == 24 else v

    data = sf.add_noise(model, model.forward(unknown(random.standard_normal(size))), 0.1, seed=0)
    columns, whole = (
        [model.forward(unknown(unit)) for unit in np.eye(size)],
        model.inner(data, data),
    )
    gram = np.array([[model.inner(a, b) for a in columns] for b in columns]) / whole
    pull, u = np.array([model.inner(a, data) for a in columns]) / whole, cp.Variable(size)
    weight = 0.05 * np.abs(pull).sum()
    cost = cp.quad_form(u, cp.psd_wrap(gram)) / 2 - pull @ u + 0.5 + weight * cp.norm_inf(u)
    least = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL)
    result = sf.solve(model, data, sf.MinimumEffort(weight * whole), solver)
    assert result.objective / whole == pytest.approx(least, rel=1e-6)


def test_one_moving_source():
    result = sf.solve(*cases.moving([[[0.2, 0.2], [0.8, 0.8]]], [1]), sf.MovingSources(0.1, 0.1))
    assert result.objective == pytest.approx(0.12523275552783, rel=1e-10)
    assert result.estimate.weights == pytest.approx([0.865756599134])
    assert result.estimate.positions[0, 0] == pytest.approx([0.213879, 0.215530], abs=1e-6)
    assert result.gap is None


def test_sources_that_stay_apart_give_two_tracks():
    ends = np.array([[[0.2, 0.25], [0.8, 0.25]], [[0.8, 0.75], [0.2, 0.75]]])
    tracks = sf.solve(*cases.moving(ends, [1.2, 1], 21), sf.MovingSources(0.1, 0.1)).estimate
    assert tracks.positions[:, [0, -1]] == pytest.approx(ends, abs=0.03)


def test_sources_that_cross_rebound():
    ends = [[[0.2, 0.2], [0.8, 0.8]], [[0.8, 0.2], [0.2, 0.8]]]
    tracks = sf.solve(*cases.moving(ends, [1, 1], 21), sf.MovingSources(0.1, 0.1)).estimate
    assert tracks.positions[:2, 0, 0] == pytest.approx(tracks.positions[:2, -1, 0], abs=0.02)


def test_a_kernel_for_each_frame():
    times = np.linspace(0, 1, 9)
    kernels = [
        sf.Kernel(lambda x, t=t: np.exp(1j * x * (np.arange(8) * 2 + t)), 0, 1) for t in times
    ]
    model, truth = (
        sf.Frames(kernels, times),
        sf.Tracks(times, (0.3 + 0.4 * times**2)[None, :, None], [2]),
    )
    found = sf.solve(model, model.forward(truth), sf.MovingSources(1e-2, 1e-2)).estimate
    assert found.positions == pytest.approx(truth.positions, abs=1e-3)


def test_boundary_values_in_large_units():
    objectives = []
    for unit in (1, 1e9):
        sensors = sf.Sensors([[0.3, 0.3], [0.6, 0.7], [0.8, 0.2]])
        model = sf.Heat(sf.rectangle(6), 0.02, 5, boundary=sf.Fixed(unit), observe=sensors)
        data = unit * np.array([1.1, 0.2, 0.9])
        objectives.append(sf.solve(model, data, sf.MinimumEffort(0.05 * unit)).objective / unit**2)
    assert objectives[1] == pytest.approx(objectives[0], rel=1e-8)
