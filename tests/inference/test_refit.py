import cases
import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from reference import three_sources
from scipy.optimize import curve_fit

import sparsefem as sf

FIT = [[0.31311, 0.70156, 1.99584], [0.68893, 0.64097, 1.20759], [0.47059, 0.26867, 0.69981]]
ERRORS = np.array(
    [[0.00049, 0.00042, 0.00446], [0.00082, 0.00066, 0.00448], [0.00120, 0.00103, 0.00454]]
)


@pytest.fixture(scope="module")
def three():
    return three_sources()


def rows(spikes):
    return np.column_stack([spikes.positions, spikes.weights])


@pytest.mark.parametrize(("weight", "noise"), [(None, 0.1), (1.0, 0.1), (8.0, None)])
def test_three_determined_sources(three, weight, noise):
    refit = sf.solve(*three[:2], sf.PointSources(weight), noise=noise).refit()
    assert refit.determined.tolist() == [True] * 3
    assert (np.abs(rows(refit.estimate) - FIT) < ERRORS).all()
    assert rows(refit.errors) == pytest.approx(ERRORS, rel=0.2)


def test_pure_noise_seldom_gives_a_source(three):
    model, data, _ = three
    weight = sf.solve(model, data, sf.PointSources(), noise=0.1).weight
    assert 7.2 < weight < 10
    noise = 0.1 * np.random.default_rng(1).standard_normal((40, *data.shape))
    assert (
        sum(len(sf.solve(model, draw, sf.PointSources(weight)).estimate) > 0 for draw in noise) <= 4
    )


def test_the_papers_sources_are_not_determined():
    model = sf.Heat(sf.rectangle(128), 0.1, 100)
    data = sf.add_noise(
        model, model.forward(sf.Spikes([[0.75, 0.75], [0.25, 0.25]], [25, -10])), 0.1, 0
    )
    refit = sf.solve(model, data, sf.PointSources(1e-3)).refit()
    assert refit.determined.tolist() == [False, False]
    assert "NO" in str(refit)


@pytest.mark.parametrize("misfit", [sf.Huber(0.2), sf.Cauchy(0.3)])
def test_outliers(three, misfit):
    model, data, truth = three
    random, wild = np.random.default_rng(0), data.copy()
    wild.flat[random.choice(100, 5, replace=False)] = random.uniform(-50, 50, 5)
    result = sf.solve(model, wild, sf.PointSources(), noise=0.1, misfit=misfit)
    assert (result.gap is None) == isinstance(misfit, sf.Cauchy)
    assert result.sources.positions[:3] == pytest.approx(truth.positions, abs=0.01)
    assert result.refit().estimate.positions == pytest.approx(truth.positions, abs=0.01)


@pytest.mark.parametrize("threshold", [1e-3, 0.3])
def test_huber_equals_cvxpy(threshold):
    random = np.random.default_rng(0)
    matrix, u = random.random((40, 20)), cp.Variable(20)
    data = matrix @ np.repeat([1, 3], 10) + 0.2 * random.standard_cauchy(40)
    cost = cp.sum(cp.huber(matrix @ u - data, threshold)) / 2 / threshold + cp.tv(u)
    least = cp.Problem(cp.Minimize(cost)).solve(cp.CLARABEL) * threshold
    result = sf.solve(
        sf.Linear(matrix, np.arange(21)),
        data,
        sf.TotalVariation(threshold),
        misfit=sf.Huber(threshold),
    )
    assert result.objective == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("noise", "misfit"), [(0.05, sf.Cauchy(0.01)), (sf.Noise(0.05, gain=0.02), sf.Huber(0.1))]
)
def test_an_outlier_with_a_narrow_misfit_or_with_gains(noise, misfit, seed):
    random = np.random.default_rng(seed)
    sensors = sf.Sensors(random.uniform(0.1, 0.9, (30, 2)), [0.01, 0.02])
    model = sf.Heat(sf.rectangle(24), 0.02, 50, observe=sensors)
    data = random.normal(model.forward(sf.Spikes([[0.3, 0.6]], [1])), 0.05)
    data[1, data[1].argmax()] = 100
    result = sf.solve(model, data, sf.PointSources(), noise=noise, misfit=misfit)
    assert 0.7 < result.sources.weights[0] < 1.05
    assert result.refit().estimate.weights == pytest.approx([1], abs=0.03)


def test_a_wrong_model_warns(three):
    with pytest.warns(UserWarning, match="times the noise") as caught:
        sf.solve(*three[:2], sf.PointSources(8), noise=0.02).refit()
    assert caught[0].filename == __file__


def one_jump(scale=1.0, ripple=0.0):
    centres = np.linspace(0, 1, 2000)
    model = sf.Integrals(lambda t: np.exp(-50 * (t[:, None] - centres) ** 2) / scale, (0, 1))
    data = model.forward(sf.Signal.steps([0, 0.4, 1], [0, scale])) + ripple * np.sin(300 * centres)
    data += 0.01 * np.random.default_rng(0).standard_normal(2000)
    return sf.solve(model, data, sf.TotalVariation(), noise=0.01).refit()


def test_a_slightly_wrong_model_is_pointed_out():
    assert "beyond chance" in repr(one_jump(ripple=0.008))
    assert "beyond chance" not in repr(one_jump())


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_errors_follow_the_unit_of_the_weights(scale):
    expected = rows(one_jump().errors.jumps)
    assert rows(one_jump(scale).errors.jumps) / [1, scale] == pytest.approx(expected, rel=1e-3)


def test_jumps_and_kinks_agree_with_scipy():
    model = sf.Integrals(lambda t: np.exp(-0.55j * np.outer(t, np.arange(1, 25))), (0, 10))

    def readings(_, offset, slope, jump_at, jump, kink_at, kink):
        u = sf.Signal(
            (0, 10), offset, slope, sf.Spikes([jump_at], [jump]), sf.Spikes([kink_at], [kink])
        )
        return model.forward(u).view(float)

    truth = [1, 2, 6.3, 5, 3, -4]
    data = readings(0, *truth) + 0.05 * np.random.default_rng(0).standard_normal(48)
    fit, covariance = curve_fit(readings, None, data, truth, np.full(48, 0.05), absolute_sigma=True)
    refit = sf.solve(model, data.view(complex), sf.TGV(), noise=0.05 * np.sqrt(2)).refit()
    for found, expected in (refit.estimate, fit), (refit.errors, np.sqrt(np.diag(covariance))):
        numbers = [
            found.offset,
            found.slope,
            *rows(found.jumps).ravel(),
            *rows(found.kinks).ravel(),
        ]
        assert numbers == pytest.approx(expected, rel=1e-3)


def test_close_pairs_are_merged():
    result = sf.solve(*cases.deconvolution(), sf.TotalVariation(1e-3), sf.PDAJ(), noise=1e-3)
    assert len(result.estimate.jumps) > 3
    assert result.refit().estimate.jumps.positions == pytest.approx([0.27, 0.52, 0.78], abs=2e-3)


def test_errors_of_a_whole_history_match_the_scatter():
    model, random = cases.wave(6, 12), np.random.default_rng(0)
    clean = model.forward(sf.Signal.steps([0, 0.43, 1], [[0, 1], [1, 0]]))
    refits = [
        sf.solve(
            model,
            clean + 0.003 * random.standard_normal(clean.shape),
            sf.TotalVariation(2e-5),
            noise=0.003,
        ).refit("ignore")
        for _ in range(40)
    ]
    scores = [(r.estimate.jumps.positions[0] - 0.43) / r.errors.jumps.positions[0] for r in refits]
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.3


def test_a_constant_array_of_noise_equals_the_number(three):
    first, second = (
        sf.solve(*three[:2], sf.PointSources(), noise=n) for n in (0.1, np.full(25, 0.1))
    )
    assert first.estimate == second.estimate


def test_a_path_falls_from_the_empty_estimate():
    path = sf.solve_path(*cases.deconvolution(), sf.TotalVariation())
    assert path[0].history.support[-1] == 0 < path[1].history.support[-1]
    assert (np.diff([result.misfit for result in path]) < 0).all()
    alone = sf.solve(*cases.deconvolution(), sf.TotalVariation(path[-1].weight))
    assert path[-1].objective == pytest.approx(alone.objective, rel=1e-8)
    assert len(path.plot().axes[0].lines[0].get_xdata()) == len(path) - 1
    plt.close("all")
