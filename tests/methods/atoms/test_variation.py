import cases
import cvxpy as cp
import numpy as np
import pytest

import sparsefem as sf


def test_deconvolution():
    result = sf.solve(*cases.deconvolution(), sf.TotalVariation(1e-3))
    assert result.objective == pytest.approx(3.2327954310e-3, rel=1e-9)
    assert result.estimate.jumps.positions == pytest.approx(
        [0.268337, 0.520103, 0.780513], abs=1e-6
    )
    assert result.estimate.jumps.weights == pytest.approx([0.99273, -1.48467, 0.74093], abs=1e-5)
    weaker = sf.solve(*cases.deconvolution(), sf.TotalVariation(1e-4))
    assert weaker.objective == pytest.approx(3.2468797e-4, rel=1e-7)


def test_tgv():
    result = sf.solve(*cases.fourier(), sf.TGV(2.205, 2.5344))
    assert result.objective == pytest.approx(62.00151376345, rel=1e-11)
    assert result.estimate.kinks.positions == pytest.approx([2.140388, 7.795255], abs=1e-5)
    aliased = np.sort(result.estimate.jumps.positions % (1.8 * np.pi))
    assert aliased == pytest.approx([0.669447, 3.524443], abs=1e-5)


@pytest.mark.parametrize(
    ("case", "regulariser", "solver", "least"),
    [
        (cases.deconvolution, sf.TotalVariation(1e-3), sf.PDAJ(), 3.2327954310e-3),
        (cases.fourier, sf.TGV(2.205, 2.5344), sf.FCGCG(), 62.00151376345),
    ],
)
def test_published_methods_converge_linearly(case, regulariser, solver, least):
    result = sf.solve(*case(), regulariser, solver)
    assert result.objective == pytest.approx(least, rel=1e-9)
    excess = result.history.objective - least
    assert (excess <= result.history.gap + 1e-10 * least).all()
    assert (excess[10:] <= 0.1 * excess[:-10] + 1e-10 * least).all()


def test_the_wave_example():
    model = cases.wave(32, 64)
    clean = model.forward(sf.Signal.steps([0, 0.25, 0.5, 0.75, 1], cases.CONTROLS))
    data = sf.add_noise(model, clean, 0.05, seed=0)
    result = sf.solve(model, data, sf.TotalVariation(1e-5))
    r = model.forward(result.estimate) - data
    cost = 1e-5 * np.linalg.norm(result.estimate.jumps.weights, axis=1).sum()
    assert result.objective == pytest.approx(model.inner(r, r) / 2 + cost, rel=1e-10)
    assert result.gap <= 1e-9 * result.objective
    assert set(result.history.solves) == {2 * 64}
    published = sf.solve(model, data, sf.TotalVariation(1e-5), sf.PDAJ())
    assert published.objective == pytest.approx(result.objective, rel=1e-9)


@pytest.mark.parametrize("observe", [None, sf.Sensors([[0.4, 0.5], [-0.5, -0.35], [0, 0]])])
def test_jumps_between_the_time_steps(observe):
    model, edges = cases.wave(16, 32, observe=observe), [0, 0.2631, 0.5077, 0.7411, 1]
    result = sf.solve(
        model, model.forward(sf.Signal.steps(edges, cases.CONTROLS)), sf.TotalVariation(1e-8)
    )
    assert result.estimate.jumps.positions == pytest.approx(edges[1:-1], abs=0.1 / 32)


def test_one_switch_of_a_heater_is_one_jump():
    model = sf.Heat(
        sf.rectangle(10), 1, 40, 0.2, actuators=[[0.4, 0.5]], observe=sf.Sensors([[0.5, 0.5]])
    )
    result = sf.solve(
        model, model.forward(sf.Signal.steps([0, 0.3137, 1], [0, 2])), sf.TotalVariation(1e-5)
    )
    assert result.estimate.jumps.positions == pytest.approx([0.3137], abs=1e-4)


def test_a_matrix_equals_cvxpy_and_jumps_only_at_its_edges():
    random = np.random.default_rng(0)
    matrix, edges, u = random.random((25, 40)), np.cumsum(random.random(41)), cp.Variable(40)
    data = matrix @ np.repeat(random.random(5), 8) + 0.1 * random.standard_normal(25)
    least = cp.Problem(cp.Minimize(cp.sum_squares(matrix @ u - data) / 2 + 0.1 * cp.tv(u))).solve(
        cp.CLARABEL
    )
    result = sf.solve(sf.Linear(matrix, edges), data, sf.TotalVariation(0.1))
    assert result.objective == pytest.approx(least, rel=1e-7)
    assert np.isin(result.estimate.jumps.positions, edges).all()


def test_no_kink_lies_near_an_end():
    model = sf.Integrals(lambda t: np.cos(np.outer(t, np.arange(12) * np.pi)), (0, 1))
    truth = sf.Signal((0, 1), kinks=sf.Spikes([0.1, 0.5], [9, -4]))
    result = sf.solve(model, model.forward(truth), sf.TGV(1e-3, 2e-4))
    assert np.abs(result.estimate.kinks.positions - 0.5).max() <= 0.3
    with pytest.warns(sf.ConvergenceWarning):
        start = sf.solve(
            model,
            model.forward(truth),
            sf.TGV(1e-3, 2e-4),
            sf.Default(max_iterations=0),
            initial=truth,
        )
    assert start.objective == pytest.approx(9 * 0.1 * 1e-3 + 4 * 2e-4)


def test_an_offset_that_the_data_cannot_see_is_zero():
    model = sf.Integrals(lambda t: np.exp(2j * np.pi * np.outer(t, [1, 2, 3])), (0, 1))
    data = model.forward(sf.Signal.steps([0, 0.3, 0.6, 1], [5, 6, 5]))
    with pytest.warns(UserWarning, match="free offset"):
        result = sf.solve(model, data, sf.TotalVariation(1e-5))
    assert result.estimate([0.1, 0.5, 0.9]) == pytest.approx([0, 1, 0], abs=1e-2)
    with pytest.warns(UserWarning, match="free offset"):
        refit = sf.solve(model, data + 1e-4, sf.TotalVariation(1e-3), noise=1e-3).refit()
    assert refit.estimate.offset == 0
    assert refit.errors.offset > 1e6


def test_a_local_kernel_of_mean_zero_sees_no_offset():
    model = sf.Linear([[0, 0, 0, 0, 0.1, 0.2, -0.3, 0, 0, 0]], np.linspace(0, 1, 11))
    with pytest.warns(UserWarning, match="free offset"):
        result = sf.solve(model, [1], sf.TotalVariation(1e-3))
    assert (result.estimate.offset, *result.estimate.jumps.weights) == pytest.approx(
        [0, -1 / 0.3], abs=0.02
    )


def test_a_constant_needs_no_jump():
    model = cases.deconvolution()[0]
    result = sf.solve(model, model.forward(sf.Signal((0, 1), 3)), sf.TotalVariation(1e-3))
    assert (result.converged, len(result.estimate.jumps)) == (True, 0)
    assert result.estimate.offset == pytest.approx(3)
