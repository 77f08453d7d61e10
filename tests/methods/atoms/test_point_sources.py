import numpy as np
import pytest
from reference import KINDS, MESHES, SteppedHeat, grid, orders, small_heat, three_sources
from scipy.optimize import minimize

import sparsefem as sf


@pytest.fixture(scope="module")
def paper():
    model = sf.Heat(sf.rectangle(128), final_time=0.1, steps=100)
    truth = sf.Spikes([[0.75, 0.75], [0.25, 0.25]], [25, -10])
    return model, sf.add_noise(model, model.forward(truth), level=0.1, seed=0)


def distances(truth, found):
    return np.linalg.norm(truth.positions[:, None] - found.positions, axis=2).min(axis=1)


@pytest.mark.parametrize("solver", [None, sf.FCGCG()])
def test_the_papers_example(paper, solver):
    model, data = paper
    result = sf.solve(model, data, sf.PointSources(1e-3), solver)
    assert result.gap <= 1e-9 * result.objective
    assert result.iterations <= 15
    assert result.sources.weights == pytest.approx([20.1, -8.8], abs=0.1)
    assert result.sources.positions == pytest.approx(
        np.array([[0.695] * 2, [0.305] * 2]), abs=0.003
    )
    objective, gap = SteppedHeat(model.mesh, 0.1, 100).objective_and_gap(
        data, result.estimate, 1e-3
    )
    assert result.objective == pytest.approx(objective, rel=1e-10)
    assert result.gap == pytest.approx(gap, abs=1e-9 * objective)


@pytest.mark.filterwarnings("ignore::sparsefem.ConvergenceWarning")
@pytest.mark.parametrize("solver", [sf.Default, sf.FCGCG, sf.GCG])
def test_the_gap_on_the_way_is_the_plain_one_and_a_bound(solver):
    model, data = small_heat()
    result = sf.solve(model, data, sf.PointSources(0.02), solver(max_iterations=2))
    plain = SteppedHeat(model.mesh, 0.01, 20).objective_and_gap(data, result.estimate, 0.02)
    assert (result.objective, result.gap) == pytest.approx(plain, rel=1e-8)
    least = sf.solve(model, data, sf.PointSources(0.02)).objective
    assert (result.history.objective - least <= result.history.gap).all()


def test_gcg_is_sublinear():
    model, data = small_heat()
    least = sf.solve(model, data, sf.PointSources(0.5)).objective
    with pytest.warns(sf.ConvergenceWarning):
        history = sf.solve(model, data, sf.PointSources(0.5), sf.GCG(max_iterations=400)).history
    assert (np.diff(history.objective) <= 0).all()
    rates = orders(history.objective[[100, 200, 400]] - least)
    assert ((rates > 0.1) & (rates < 1.5)).all()


def test_three_sources_from_the_closed_form():
    model, data, truth = three_sources()
    result = sf.solve(model, data, sf.PointSources(8))
    assert len(result.sources) == 3
    assert distances(truth, result.sources).max() < 0.005
    assert "3 sources" in str(result)


@pytest.mark.parametrize(
    ("name", "positions", "options"),
    [
        ("plate", [[0.3, 0.8], [1.2, 0.3]], {"diffusivity": {"steel": 1, "copper": 3}}),
        ("bracket", [[0.2, 0.4, 0.8], [0.7, 0.3, 0.2]], {"boundary": {"base": sf.Exchange(2)}}),
        ("lshape", [[-0.4, -0.5], [0.1, 0.1]], {"linear_solver": "multigrid"}),
    ],
)
def test_sources_on_real_meshes(name, positions, options):
    model = sf.Heat(sf.read_mesh(MESHES / f"{name}.msh"), 0.01, 50, **options)
    truth = sf.Spikes(positions, [2, -1.5])
    data = sf.add_noise(model, model.forward(truth), 0.01, seed=0)
    result = sf.solve(model, data, sf.PointSources(3e-3 * np.abs(model.adjoint(data)).max()))
    assert np.abs(result.sources.weights[2:]).sum() < 0.03
    assert distances(truth, result.sources).max() < 0.02
    assert result.sources.weights[:2] == pytest.approx(truth.weights, rel=0.15)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_equals_a_general_solver_with_gaps_weights_and_boundary_values(kind, positive):
    mesh, random = grid(kind, 3 if kind in ("tet", "hex") else 7, 0.2), np.random.default_rng(2)
    sensors = sf.Sensors(random.random((9, len(mesh.p))), [0.01, 0.03])
    model = sf.Heat(mesh, 0.03, 6, boundary=sf.Exchange(1, 2), observe=sensors)
    offset = model.forward(np.zeros(mesh.p.shape[1]))
    matrix = np.array([model.forward(sf.Spikes([p], [1])) - offset for p in mesh.p.T])
    data, noise = offset + random.standard_normal((2, 9)), random.uniform(1, 2, (2, 9))
    scales = np.delete(noise, 3).mean() / noise
    data[0, 3], scales[0, 3] = np.nan, 0
    columns = (matrix * scales).reshape(len(matrix), -1)
    columns = columns if positive else np.vstack([columns, -columns])
    target = np.nan_to_num((data - offset) * scales).ravel()

    def objective(x):
        r = x @ columns - target
        return r @ r / 2 + 0.5 * x.sum(), columns @ r + 0.5

    start, options = np.zeros(len(columns)), {"ftol": 0, "gtol": 1e-10}
    other = minimize(objective, start, jac=True, bounds=[(0, None)] * len(start), options=options)
    result = sf.solve(model, data, sf.PointSources(0.5, positive), noise=noise)
    assert result.objective == pytest.approx(other.fun, rel=1e-8)
    assert not positive or (result.estimate.weights > 0).all()
    misfit = np.nansum(((model.forward(result.estimate) - data) * scales) ** 2) / 2
    assert misfit + 0.5 * np.abs(result.estimate.weights).sum() == pytest.approx(result.objective)


@pytest.mark.parametrize("kind", ["line", "triangle", "tet"])
def test_a_source_inside_a_cell_comes_back_as_one_point(kind):
    mesh = grid(kind, 8)
    model, truth = sf.Heat(mesh, 0.004, 8), sf.Spikes([[0.41, 0.53, 0.47][: len(mesh.p)]], [3])
    result = sf.solve(model, model.forward(truth), sf.PointSources(1e-6, positive=True))
    assert result.estimate.weights[0] == pytest.approx(3, rel=1e-5)
    assert result.estimate.positions[0] == pytest.approx(truth.positions[0], abs=1e-5)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_do_not_matter(scale):
    model, data = small_heat()
    plain = sf.solve(model, data, sf.PointSources(0.02)).estimate
    scaled = sf.solve(model, data * scale, sf.PointSources(0.02 * scale)).estimate
    assert scaled.weights / scale == pytest.approx(plain.weights, rel=1e-8)
    assert scaled.positions == pytest.approx(plain.positions, abs=1e-8)


def test_far_from_the_origin():
    results = []
    for shift in (0, 5e5):
        model = sf.Heat(sf.rectangle(20, (shift, shift), (shift + 20, shift + 20)), 4, 20)
        data = model.forward(sf.Spikes([[shift + 6.25, shift + 11.5]], [2]))
        results.append(sf.solve(model, data, sf.PointSources(1e-4)))
    assert results[1].objective == pytest.approx(results[0].objective, rel=1e-10)
    assert results[1].sources.positions - 5e5 == pytest.approx(results[0].sources.positions)


@pytest.mark.parametrize("solver", [None, sf.FCGCG(), sf.GCG()])
def test_empty_answers_say_why(solver):
    model, data = small_heat()
    largest = np.abs(model.adjoint(data)).max()
    for readings, weight, reason in (0 * data, 1, "data are zero"), (data, 2 * largest, "2 times"):
        result = sf.solve(model, readings, sf.PointSources(weight), solver)
        assert result.converged
        assert result.estimate.positions.shape == (0, 2)
        assert reason in result.reason
