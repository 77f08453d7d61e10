"""Leaks as atoms, and where sources may be."""

import numpy as np
import plumes
import pytest
from scipy.optimize import nnls

import sparsefem as sf
from sparsefem.methods.atoms.leaks import intervals
from sparsefem.methods.atoms.leaks.costs import costs_of
from sparsefem.methods.atoms.leaks.search import intervals as search


def test_the_search_equals_brute_force():
    for seed in range(60):
        random = np.random.default_rng(seed)
        shape = random.integers(1, 70), random.integers(1, 40)
        energies = random.exponential(size=shape) ** 3 * (random.uniform(size=shape) < 0.7)
        dual = (random.normal(size=shape) + random.normal(0, 0.3, shape[1])) * (
            energies**0.5 + 0.01
        )
        costs, found = (
            costs_of(energies, 1.0, random.uniform(0.01, 3, shape[1])),
            np.zeros((shape[1], 3, 3)),
        )
        search(dual, 1.0, *costs, 0.0, found)
        assert found[:, 0, 0] == pytest.approx(plumes.all_pairs(dual, costs), abs=1e-12)


def test_the_minimum_is_that_over_all_atoms():
    model, data, _, _ = plumes.job(1, plumes.twice, records=10, cells=3)
    result = sf.solve(model, data, regulariser := sf.PointSources(0.3, positive=True))
    rows = [(1, node, i, j) for node in range(16) for j in range(11) for i in range(j)]
    columns = regulariser.atoms(model).columns(np.array(rows, float)).reshape(len(rows), -1)
    # The dual problem is a projection, which is one of least distance.
    matrix = np.vstack([-columns.T, columns @ data.ravel() - 1])
    left = matrix @ nnls(matrix, last := np.eye(len(matrix))[-1], maxiter=10_000)[0] - last
    fitted = left[:-1] / left[-1]
    least = ((data**2).sum() - fitted @ fitted) / 2
    assert result.converged
    assert result.objective == pytest.approx(least, rel=1e-6)


def test_long_records_have_the_same_minimum(monkeypatch):
    model, data, noise, _ = plumes.job(2, records=60, cells=10)
    data[5:9, 3] = np.nan
    job = model, data + 2, sf.PointSources(0.5, positive=True)
    dense = sf.solve(*job, noise=(drifting := sf.Noise(noise, offset=np.inf, drift=0.1, memory=30)))
    monkeypatch.setattr(intervals, "_MANY", 0)
    brief = sf.solve(*job, noise=drifting)
    assert brief.converged
    assert brief.objective == pytest.approx(dense.objective, rel=1e-6)
    assert sf.solve(*job, noise=drifting, initial=dense.estimate).iterations == 0


def test_pure_noise_holds_no_leak():
    model, data, _, _ = plumes.job(3, records=80, cells=10)
    draws = np.random.default_rng(0).standard_normal((10, *data.shape))
    assert not any(
        len(sf.solve(model, draw, sf.PointSources(), noise=1).estimate) for draw in draws
    )


SQUARE = sf.rectangle(12).with_subdomains({"west": lambda x: x[0] < 0.5})


@pytest.mark.filterwarnings("ignore:The residual is")
@pytest.mark.parametrize("within", ["west", lambda p: p[:, 0] <= 0.5 + 1e-12])
@pytest.mark.parametrize("balanced", [False, True])
def test_sources_stay_within(within, balanced):
    places = np.linspace(0.1, 0.9, 4)
    sensors = sf.Sensors([[x, y] for x in places for y in places])
    model = sf.Transport(SQUARE, sensors, release="steady")
    data = model.forward(sf.Spikes([[0.25, 0.3], [0.56, 0.75]], [1, 1]))
    result = sf.solve(model, data, sf.PointSources(None, True, balanced, within), noise=0.01)
    assert result.converged
    for found in result.estimate, result.refit("ignore").estimate:
        assert found.positions[:, 0].max() == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize(
    ("within", "message"),
    [
        (lambda p: p[:, 0] > 200, "within is empty"),
        ("pad", "within names 'pad'"),
        (lambda p: p[:, 0], "True or False"),
        (3, "within must be"),
    ],
)
def test_a_bad_within_is_refused(within, message):
    model, data, _, _ = plumes.job(0, records=10, cells=3)
    with pytest.raises(sf.InputError, match=message):
        sf.solve(model, data, sf.PointSources(1.0, within=within))
