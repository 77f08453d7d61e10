import cases
import numpy as np
import pytest
from reference import MESHES, grid, orders
from scipy.optimize import minimize

import sparsefem as sf
from sparsefem.fitting.fit import Fit
from sparsefem.mesh.cells import centres, volumes
from sparsefem.methods.expansions import curvature

pytestmark = pytest.mark.filterwarnings("ignore::sparsefem.ConvergenceWarning")


def small(scale=1.0, cells=8, **options):
    model = sf.Diffusion(sf.rectangle(cells, element="quad"), **options)
    clean = model.forward(scale * cases.inclusions(centres(model.mesh)))
    return model, sf.add_noise(model, clean, 1e-3, seed=0)


def shuffled(mesh):
    return type(mesh)(
        mesh.p, mesh.t[:, np.random.default_rng(0).permutation(mesh.t.shape[1])].copy()
    )


@pytest.mark.parametrize(
    ("regulariser", "true", "expected"),
    [
        (sf.Haar, False, 1.7481522388e-5),
        (sf.Haar, True, 1.03065699776e-8),
        (sf.Cosine, True, 4.89201422539e-9),
    ],
)
def test_known_objectives(regulariser, true, expected):
    model, data = cases.diffusion()
    initial = cases.inclusions if true else None
    result = sf.solve(model, data, regulariser(1e-12), sf.ISTA(max_iterations=0), initial=initial)
    assert result.objective == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("weight", "best", "terms"), [(1e-11, 5.056630740e-9, 285), (1e-12, 1.771755502e-9, 711)]
)
def test_the_default_reaches_the_best_known_values(weight, best, terms):
    result = sf.solve(*cases.diffusion(), sf.Haar(weight))
    assert result.converged
    assert result.objective <= best * (1 + 1e-6)
    assert (result.gap, result.history.support[-1]) == (None, terms)
    assert result.pde_solves <= 7000


@pytest.mark.parametrize(
    ("kind", "cells"),
    [("line", 7), ("triangle", 5), ("quad", 8), ("quad", 6), ("hex", 4), ("tet", 2)],
)
def test_haar_is_an_orthogonal_basis_of_maximum_one(kind, cells):
    mesh = shuffled(grid(kind, cells, jitter=0.2 * (kind in ("triangle", "tet"))))
    basis = sf.Haar(1)._basis(mesh)
    functions = basis.synthesise(np.eye(mesh.t.shape[1]))
    gram = functions.T * volumes(mesh) @ functions
    assert np.abs(gram - np.diag(np.diag(gram))).max() < 1e-13
    assert np.abs(functions).max(axis=0) == pytest.approx(1)
    assert basis.analyse(functions) == pytest.approx(functions.T @ functions, abs=1e-11)
    assert basis.expand(functions[:, 3])[3] == pytest.approx(1)
    supports = volumes(mesh) @ (np.abs(functions) > 1e-9)
    assert basis.penalties[1:] == pytest.approx(supports[1:] ** (-1 / len(mesh.p)))


def test_cosines_are_those_of_the_formula():
    mesh = shuffled(sf.rectangle((5, 3), (2, 1), (4, 2), "quad"))
    (x, y), basis = ((centres(mesh) - [2, 1]) / [2, 1]).T, sf.Cosine(1)._basis(mesh)
    terms = basis.expand(np.cos(3 * np.pi * x) * np.cos(np.pi * y))
    assert basis.penalties @ np.abs(terms) == pytest.approx(np.hypot(4, 2))
    with pytest.raises(sf.InputError, match="Use Haar"):
        sf.Cosine(1)._basis(sf.read_mesh(MESHES / "disc.msh"))


@pytest.mark.parametrize("regulariser", [sf.Haar(1), sf.Cosine(1)])
def test_taylor_remainders_are_of_second_order(regulariser):
    random = np.random.default_rng(0)
    experiments = [sf.Experiment(1, sf.Fixed(lambda p: p[:, 0])), sf.Experiment(-2, sf.Fixed(1))]
    model, data = small(experiments=experiments, observe=sf.Sensors(random.random((9, 2))))
    problem = regulariser._problem(Fit(model._core, data, None, None))
    point, direction = problem.start(lambda p: 1 + p[:, 1]), random.standard_normal(64)
    remainders = [
        abs(
            problem.at(point.terms + step * direction, point).misfit
            - point.misfit
            - step * point.gradient @ direction
        )
        for step in (1e-3, 5e-4, 2.5e-4)
    ]
    assert orders(remainders) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("sensed", [False, True])
@pytest.mark.parametrize("kind", [sf.Haar, sf.Cosine])
def test_a_general_solver_cannot_improve_on_the_default(kind, sensed):
    sensors = sf.Sensors(np.random.default_rng(0).random((30, 2)))
    model, data = small(cells=4, observe=sensors if sensed else None)
    weight, basis = 1e-6 if sensed else 1e-7, kind(1)._basis(model.mesh)

    def objective(x):
        r = model.forward(np.exp(basis.synthesise(x[:16] - x[16:]))) - data
        return model.inner(r, r) / 2 / weight + np.tile(basis.penalties, 2) @ x

    result = sf.solve(model, data, kind(weight))
    terms = basis.expand(np.log(result.estimate))
    start = np.maximum([*terms, *-terms], 0)
    assert objective(start) == pytest.approx(result.objective / weight)
    other = minimize(
        objective, start + 0.01, bounds=[(0, 2)] * 32, options={"ftol": 1e-13, "maxfun": 4000}
    )
    assert 1 - 1e-3 < result.objective / weight / other.fun < 1 + 1e-9


def test_published_methods_descend_in_the_papers_order():
    model, data = small(cells=16)
    least = sf.solve(model, data, sf.Haar(1e-11)).objective
    ends = {}
    for solver in sf.ISTA, sf.FISTA, sf.ASISTA, sf.FASISTA:
        result = sf.solve(model, data, sf.Haar(1e-11), solver(max_solves=1500))
        assert (np.diff(result.history.objective[:-1]) < 0).all()
        assert 1500 <= result.pde_solves <= 1503
        ends[solver] = result.objective
    assert least < ends[sf.FASISTA] < ends[sf.FISTA] < ends[sf.ISTA]
    assert ends[sf.ASISTA] < ends[sf.ISTA]


def test_matrix_free_steps_take_over_beyond_the_memory_bound(monkeypatch):
    model, data = small()
    least = sf.solve(model, data, sf.Haar(1e-8))
    monkeypatch.setattr(curvature, "BUDGET", 4 * 81 * 6)
    bounded = sf.solve(model, data, sf.Haar(1e-8), sf.Default(max_iterations=150))
    assert least.history.support[-1] > 6
    assert bounded.objective == pytest.approx(least.objective, rel=1e-5, abs=0)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_size_of_the_coefficient_does_not_matter(scale):
    plain = sf.solve(*small(), sf.Haar(1e-10))
    scaled = sf.solve(*small(scale), sf.Haar(1e-10 / scale**2, reference=scale))
    assert scaled.estimate / scale == pytest.approx(plain.estimate, rel=1e-4)


def test_the_unit_of_length_does_not_matter():
    results = []
    for unit in (1, 1000):
        model = sf.Diffusion(sf.rectangle(6, upper=(unit, unit)), source=unit**-2)
        data = model.forward(cases.inclusions(centres(model.mesh) / unit))
        results.append(sf.solve(model, data, sf.Haar(1e-9 * unit**2)))
    assert results[1].estimate == pytest.approx(results[0].estimate, rel=1e-4)


@pytest.mark.parametrize("solver", [sf.Default(max_iterations=100), sf.FASISTA(max_solves=500)])
@pytest.mark.parametrize("factor", [-1, 1e20])
def test_data_that_nothing_explains(factor, solver):
    model, data = small()
    result = sf.solve(model, factor * data, sf.Haar(1e-10), solver)
    assert np.isfinite(result.estimate).all()
    assert "no coefficient explains" in result.reason or np.median(result.estimate) < 1e-19


def test_the_weight_from_the_noise_is_near_the_best():
    for kind, level in (sf.Haar, 1e-2), (sf.Haar, 3e-3), (sf.Cosine, 1e-2):
        model = sf.Diffusion(sf.rectangle(24 if kind is sf.Cosine else 32, element="quad"))
        truth = cases.inclusions(centres(model.mesh))
        finer = sf.rectangle(63, element="quad")
        clean = sf.Diffusion(finer, observe=sf.Sensors(model.mesh.p.T)).forward(cases.inclusions)
        noise = level * clean.std()
        data = clean + noise * np.random.default_rng(0).standard_normal(len(clean))
        chosen = sf.solve(model, data, kind(), noise=noise)
        others = sf.solve_path(model, data, kind(), chosen.weight * np.array([30, 10, 3, 0.3, 0.1]))
        errors = [np.linalg.norm(np.log(r.estimate / truth)) for r in (chosen, *others)]
        assert errors[0] < 1.25 * min(errors)
