from itertools import product
from types import SimpleNamespace

import cases
import numpy as np
import pytest

import sparsefem as sf

LEVELS = sf.IntegerLevels(1e-4, range(-2, 3))


@pytest.mark.filterwarnings("ignore::sparsefem.ConvergenceWarning")
@pytest.mark.parametrize(("level", "expected"), [(0, 0.08), (1, 1.5950078925370967)])
def test_known_objectives(level, expected):
    result = sf.solve(
        *cases.tracking(32), LEVELS, sf.SLIP(max_iterations=0), initial=sf.Signal((-1, 1), level)
    )
    assert result.objective == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("cells", "local", "best"),
    [
        (32, 9.97493, 5.476797),
        (128, 7.63984, 4.662557),
        (512, 4.72287, 4.532566),
        (2048, 4.78722, 4.526719),
    ],
)
def test_the_papers_example(cells, local, best):
    problem = cases.tracking(cells)
    published = sf.solve(*problem, LEVELS, sf.SLIP())
    assert 1e3 * published.objective == pytest.approx(local, abs=1e-5)
    assert (np.diff(published.history.objective) < 0).all()
    assert np.isin(published.estimate(np.linspace(-1, 1, 5000)), LEVELS.levels).all()
    result = sf.solve(*problem, LEVELS)
    assert 1e3 * result.objective <= best * 1.002
    assert ("proven to be the global optimum" in result.reason) == (cells == 32)
    bound = 1e3 * (result.objective - result.gap)
    assert bound == pytest.approx(best if cells == 32 else 2.273, rel=2e-3)


def test_a_start_from_coarser_grids_ends_stationary():
    problem = cases.tracking(128)
    result = sf.solve(*problem, LEVELS, sf.SLIP(coarsest=32))
    assert 1e3 * result.objective < 9.97493
    assert sf.solve(*problem, LEVELS, sf.SLIP(), initial=result.estimate).iterations == 0


@pytest.mark.parametrize("kind", ["linear", "integrals", "wave", "heat"])
def test_the_proven_optimum_is_that_of_brute_force(kind):
    random, levels = np.random.default_rng(0), [-1, 0, 3]
    model, cells = {
        "linear": (sf.Linear(random.random((4, 6)), np.linspace(0, 1, 7) ** 2), None),
        "integrals": (cases.deconvolution()[0], 6),
        "wave": (cases.wave(4, 6), 3),
        "heat": (sf.Heat(sf.rectangle(4), 1, 3, actuators=[[0.3, 0.3], [0.7, 0.6]]), None),
    }[kind]
    shape = (6,) if kind in ("linear", "integrals") else (3, 2)
    edges = model.edges if kind == "linear" else np.linspace(0, 1, shape[0] + 1)
    data = model.forward(sf.Signal.steps(edges, random.uniform(-1, 3, shape)))
    weight = 1e-3 * model.inner(data, data)

    def objective(values):
        r = model.forward(sf.Signal.steps(edges, values)) - data
        return model.inner(r, r) / 2 + weight * np.abs(np.diff(values, axis=0)).sum()

    least = min(objective(np.reshape(values, shape)) for values in product(levels, repeat=6))
    result = sf.solve(model, data, sf.IntegerLevels(weight, levels, cells))
    assert (result.objective, result.gap) == pytest.approx((least, 0), abs=1e-10 * least)


class Saturating:
    """tanh of the running integral, in a weighted product."""

    edges = np.linspace(0, 1, 41)
    matrix = np.tril(np.ones((40, 40))) / 10

    def forward(self, u):
        return np.tanh(self.matrix @ u(self.edges[1:] - 0.01))

    def linearise(self, u):
        return sf.Linear((1 - self.forward(u) ** 2)[:, None] * self.matrix, self.edges)

    def inner(self, r, s):
        return r @ (s * self.edges[1:])


def test_a_nonlinear_model():
    model, truth = Saturating(), sf.Signal.steps([0, 0.25, 0.6, 1], [1, -1, 0])
    assert sf.check_gradient(model, truth) < 1e-6
    problem = model, model.forward(truth), sf.IntegerLevels(1e-3, [-1, 0, 1])
    result, published = sf.solve(*problem), sf.solve(*problem, sf.SLIP())
    assert (result.converged, result.gap) == (True, None)
    assert result.objective <= published.objective < 0.2 * published.history.objective[0]


@pytest.mark.parametrize(
    ("levels", "cause"), [([], "one or more"), ([0, 1, 1], "repeated"), ([0, 0.5], "integers")]
)
def test_bad_levels(levels, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.IntegerLevels(1, levels)


def test_bad_starts_and_missing_cells():
    with pytest.raises(sf.InputError, match="only the levels"):
        sf.solve(*cases.tracking(32), LEVELS, initial=sf.Signal((-1, 1), 0.5))
    with pytest.raises(sf.InputError, match="cells="):
        sf.solve(*cases.deconvolution(), LEVELS)


def test_a_model_that_wraps_a_whole_field():
    heat = sf.Heat(sf.rectangle(4), 1, 8, actuators=[[0.4, 0.4]])
    wrapped = SimpleNamespace(
        forward=heat.forward,
        inner=heat.inner,
        weigh=heat.weigh,
        linearise=lambda _: heat,
        interval=(0, 1),
    )
    assert sf.check_gradient(wrapped, sf.Signal((0, 1), 1)) < 1e-9
