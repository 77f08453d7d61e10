import os
import runpy
from pathlib import Path

import numpy as np
import pytest
from electrodes import body, circle, overlaps, pairs, simulated, square, two_balls
from reference import KINDS, ROOT, grid
from surveys import round_a_ring

import sparsefem as sf
from sparsefem.mesh.cells import centres
from sparsefem.methods.regions.domain import UnitDomain

VALUES, NOISE, MESH = (1, 0.1, 10), 2e-3, sf.rectangle(24)
BOTH = pytest.mark.parametrize("kind", [sf.Regions, sf.Materials])


def made(kind, values=VALUES, **options):
    return sf.Regions(**options) if kind is sf.Regions else sf.Materials(values, **options)


def nearest(estimate, values=VALUES):
    ratios = estimate / np.median(estimate), np.array(values)
    found, known = ((ratio - 1) / (ratio + 1) for ratio in ratios)
    return np.abs(found[:, None] - known).argmin(axis=1)


@pytest.mark.parametrize(
    ("kind", "values", "dimension", "least"),
    [
        (sf.Regions, VALUES, 2, 0.6),
        (sf.Regions, (1, 0.5, 2), 2, 0.6),
        (sf.Regions, VALUES, 3, 0.5),
        (sf.Materials, VALUES, 2, 0.75),
        (sf.Materials, (1, 0.5, 2), 2, 0.75),
        (sf.Materials, VALUES, 3, 0.6),
    ],
)
def test_default_weights_find_each_inclusion(kind, values, dimension, least):
    model, data = simulated(MESH if dimension == 2 else sf.box(8), values, NOISE)
    result = sf.solve(model, data, made(kind, values, reference=model.background), noise=NOISE)
    assert result.converged
    assert (np.diff(result.history.objective) <= 0).all()
    assert min(overlaps(model.mesh, nearest(result.estimate, values))) > least
    assert result.misfit == pytest.approx(((model.forward(result.estimate) - data) ** 2).sum() / 2)
    if kind is sf.Materials:
        assert (result.estimate == model.background * np.array(values)[result.labels]).all()


@BOTH
@pytest.mark.parametrize("noise", [1e-5, 1e-3, 1e-1])
def test_water_alone_gives_no_region(kind, noise):
    for seed in range(3):
        model, data = simulated(MESH, (1, 1, 1), noise, seed)
        result = sf.solve(model, data, made(kind, reference=model.background), noise=noise)
        assert result.converged
        assert (result.estimate == model.background).all()


@BOTH
def test_a_weight_depends_on_neither_units_nor_mesh(kind):
    model, data = simulated(MESH, VALUES, NOISE)
    first = sf.solve(model, data, made(kind, reference=model.background), noise=NOISE)
    moved = sf.rectangle(24, (5e3, 0), (6e3, 1e3))
    empty = 1e4 * model.forward(model.background)
    large = sf.Impedance(moved, 1e3 * square(4) + [5e3, 0], pairs(16, 5), pairs(16), baseline=empty)
    second = sf.solve(large, 1e4 * data, made(kind, reference=large.background), noise=1e4 * NOISE)
    assert 1e4 * second.estimate == pytest.approx(first.estimate, rel=0.02)
    model, data = simulated(sf.rectangle(40, element="quad"), VALUES, NOISE)
    third = sf.solve(model, data, made(kind, reference=model.background), noise=NOISE)
    costs = [result.objective - result.misfit for result in (first, third)]
    assert costs[1] == pytest.approx(costs[0], rel=0.15)


@pytest.mark.parametrize("regulariser", [sf.Regions(1), sf.Materials([3, 1, 0.2, 9], 1)])
@pytest.mark.parametrize("kind", KINDS)
def test_derivatives_of_the_shapes(kind, regulariser):
    shape, random = regulariser._shape(UnitDomain(grid(kind, 3, 0.2))), np.random.default_rng(0)
    point, step = random.standard_normal((2, len(shape.start(None)))) * [[1], [1e-6]]
    change = np.log(shape.ratio(point + step) / shape.ratio(point - step)) / 2
    assert shape.slopes(point) @ step == pytest.approx(change, rel=1e-5, abs=1e-12)
    rise = (shape.cost(point + step) - shape.cost(point - step)) / 2
    assert shape.quadratic(point)[0] @ step == pytest.approx(rise, rel=1e-5)
    assert shape.ratio(shape.start(None)) == pytest.approx(1, abs=1e-12)


def test_costs_against_their_integrals():
    mesh = sf.rectangle(40, upper=(3, 3))
    ramp, domain = mesh.p[0] / 3, UnitDomain(mesh)
    assert sf.Materials([1, 2])._shape(domain).cost(ramp) == pytest.approx(2 + 50 * 5 / 3, rel=1e-3)
    cost = sf.Regions()._shape(domain).cost(100 * ramp) / 100
    assert cost == pytest.approx(1 + 5 / 2 + 10 * 2, rel=1e-3)


@pytest.mark.parametrize("values", [(1, 3, 20), (1, 0.3, 0.02)])
def test_materials_on_the_same_side_of_the_background(values):
    model, data = simulated(MESH, values, 2e-4)
    result = sf.solve(model, data, sf.Materials(values, reference=model.background), noise=2e-4)
    assert min(overlaps(MESH, result.labels)) > 0.7


@BOTH
@pytest.mark.parametrize("sensed", [False, True])
def test_diffusion_with_a_reference_of_its_own_finding(kind, sensed):
    mesh = sf.rectangle(20, element="quad")
    points = np.mgrid[0.05:0.95:9j, 0.05:0.95:9j].reshape(2, -1).T
    experiments = [sf.Experiment(1.0), sf.Experiment(lambda p: 4 * (p[:, 0] - p[:, 1]))]
    model = sf.Diffusion(
        mesh, experiments=experiments, observe=sf.Sensors(points) if sensed else None
    )
    clean = model.forward(40 * np.array(VALUES)[two_balls(centres(mesh))])
    data = clean + 2e-6 * np.random.default_rng(0).standard_normal(clean.shape)
    result = sf.solve(model, data, made(kind, reference="auto"), noise=2e-6)
    assert np.median(result.estimate) == pytest.approx(40, rel=0.02)
    assert min(overlaps(mesh, nearest(result.estimate))) > 0.6


@BOTH
def test_gaps_and_outliers(kind):
    model, data = simulated(MESH, VALUES, NOISE)
    data[3], data[:, 7], data[[1, 9, 12], [4, 2, 14]] = np.nan, np.nan, 0.5
    regulariser = made(kind, reference=model.background)
    result = sf.solve(model, data, regulariser, noise=NOISE, misfit=sf.Cauchy(3 * NOISE))
    assert min(overlaps(MESH, nearest(result.estimate))) > 0.6


@BOTH
def test_a_path_starts_empty_and_a_checkpoint_resumes(kind, tmp_path):
    model, data = simulated(sf.rectangle(12), VALUES, NOISE)
    regulariser = made(kind, reference=model.background)
    path = sf.solve_path(model, data, regulariser)
    assert np.ptp(np.log(path[0].estimate)) < 0.1
    assert path[-1].misfit < path[0].misfit / 10
    first, second = (
        sf.solve(model, data, regulariser, noise=NOISE, checkpoint=tmp_path / "run.npz")
        for _ in range(2)
    )
    assert second.history.objective[0] < first.history.objective[0] / 10
    assert (nearest(first.estimate) == nearest(second.estimate)).mean() > 0.97
    assert np.array_equal(sf.load(tmp_path / "run.npz").labels, second.labels)


@pytest.mark.parametrize("size", [1e-9, 0.3, 1e7])
@pytest.mark.parametrize("kind", [sf.Haar, sf.Cosine, sf.Regions])
def test_the_best_uniform_reference(kind, size):
    mesh = sf.rectangle(8, element="quad")
    cooled = sf.Diffusion(mesh, 1.0, {"left": sf.Exchange(size, 0), "top": sf.Fixed(1 / size)})
    for model in body(mesh), cooled:
        result = sf.solve(model, model.forward(size), kind(reference="auto"), noise=1e-3 / size)
        assert result.estimate == pytest.approx(size, rel=1e-6)


def test_references_that_cannot_be():
    model = body(sf.rectangle(8))
    with pytest.raises(sf.InputError, match="no positive uniform"):
        sf.solve(model, -model.forward(1.0), sf.Regions(1, "auto"))
    with pytest.warns(UserWarning, match="best is about 0.001"):
        sf.solve(model, model.forward(1e-3), sf.Materials([1, 2], 1e9))
    held = sf.Diffusion(model.mesh, 0, {"left": sf.Fixed(0), "right": sf.Fixed(1)})
    with pytest.raises(sf.InputError, match="any size gives the same data"):
        sf.solve(held, held.forward(1.0), sf.Haar(1, "auto"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sf.Materials([2]), "two or more different"),
        (lambda: sf.Materials([1, 2, 2]), "two or more different"),
        (lambda: sf.Materials([1, 0]), "0.001 for an insulator"),
        (lambda: sf.Regions(reference="best"), 'positive number or "auto"'),
        (lambda: sf.Regions(-1), "weight must be positive"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(sf.InputError, match=message):
        make()


def test_the_example_on_the_simulated_tank():
    example = runpy.run_path(ROOT / "examples" / "tank.py")
    mesh, labels = example["image"](*example["simulated"]())
    truth = example["twin"](centres(mesh))
    assert (labels != truth).sum() < 0.25 * np.count_nonzero(truth)


TANK = Path(os.environ.get("SPARSEFEM_MEASURED", "nowhere"), "tank")


@pytest.mark.skipif(not TANK.is_dir(), reason="SPARSEFEM_MEASURED names no folder with tank/")
@pytest.mark.parametrize(("level", "least"), [(1, 0.9), (7, 0.86)])
def test_the_example_on_the_measured_tank(level, least):
    example, rules = (runpy.run_path(p) for p in (ROOT / "examples" / "tank.py", TANK / "score.py"))
    scores = []
    for target in range(1, 5):
        electrodes, currents, probes, *both = example["measured"](TANK, target)
        kept = [rules["at_level"](readings, currents, level) for readings in both]
        labels = rules["pixels"](*example["image"](electrodes, currents, probes, *kept))
        scores.append(rules["score"](np.load(TANK / f"truth_{target}.npy"), labels))
    assert np.mean(scores) > least


@pytest.mark.parametrize("rind", [0.25, 0.7])
def test_materials_that_cannot_fit_have_not_converged(rind):
    model = sf.Impedance.four_point(sf.disc(16), circle(12), round_a_ring(12))
    data = model.forward(lambda p: np.where(np.hypot(*p.T) > 0.75, rind, 1.0))
    with pytest.warns(sf.ConvergenceWarning, match="not among the values"):
        result = sf.solve(
            model, data, sf.Materials([1, 0.001], None, "auto"), noise=0.003 * abs(data)
        )
    uniform = model.forward(1.0) * np.median(data / model.forward(1.0))
    assert not result.converged
    assert np.linalg.norm(model.forward(result.estimate) / data - 1) < np.linalg.norm(
        uniform / data - 1
    )
