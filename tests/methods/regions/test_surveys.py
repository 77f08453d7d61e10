import os
import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import skfem
from electrodes import circle, pairs
from reference import ROOT
from surveys import dipoles, layers, level, read, wenner

import sparsefem as sf
from sparsefem.mesh.cells import centres
from sparsefem.methods.regions.domain import SurveyDomain
from sparsefem.methods.regions.variation import LogVariation

X, ROWS = np.arange(12.0), np.vstack([wenner(12), dipoles(12, 6)])
ERRORS, NOISE = np.random.default_rng(0).standard_normal(len(ROWS)), sf.Noise(0, 0.03)
LAYERED = read(layers(X, 100, 20, 1.7), ROWS) * (1 + 0.03 * ERRORS)
TREE = Path(os.environ.get("SPARSEFEM_MEASURED", "nowhere"), "tree")


@cache
def ground():
    return sf.Impedance.four_point(sf.section(level(X)), level(X), ROWS, extruded=True)


@cache
def found(regulariser):
    return sf.solve(ground(), LAYERED, regulariser, noise=NOISE)


@pytest.mark.parametrize(
    "regulariser", [sf.Regions(reference="auto"), sf.Materials([1, 5], reference="auto")], ids=repr
)
def test_a_layer_reaches_the_edge_and_has_no_specks(regulariser):
    result, (x, z) = found(regulariser), centres(ground().mesh).T
    assert result.converged
    assert 0.02 < np.sqrt(np.mean((ground().forward(result.estimate) / LAYERED - 1) ** 2)) < 0.045
    assert 1 / result.estimate[(z > -0.5) & (x > 0) & (x < 11)] == pytest.approx(100, rel=0.15)
    assert (1 / result.estimate[z > -0.5] > 60).all()
    assert (1 / result.estimate[z < -4] < 40).all()


def test_uniform_ground_has_no_region():
    data = read(layers(X, 70, 70), ROWS) * (1 + 0.03 * ERRORS)
    result = sf.solve(ground(), data, sf.Regions(reference="auto"), noise=NOISE)
    assert np.ptp(result.estimate) == 0
    assert result.estimate[0] == pytest.approx(1 / 70, rel=0.01)


def test_the_cost_depends_on_neither_padding_nor_unit():
    costs = []
    for reach, unit in (20, 1), (200, 1e3):
        out = np.geomspace(0.25, reach, 16)
        along = np.r_[-out[::-1], np.linspace(0, 11, 34), 11 + out]
        mesh = skfem.MeshTri.init_tensor(unit * along, -unit * np.append(0, out))
        points = unit * level(X)
        survey = sf.Impedance.four_point(mesh, points, ROWS)._core.survey
        shape, layer = LogVariation(SurveyDomain(mesh, survey)), np.exp(mesh.p[1] / unit / 2)
        step = 1e-6 * layer**2
        rise = (shape.cost(layer + step) - shape.cost(layer - step)) / 2
        assert shape.quadratic(layer)[0] @ step == pytest.approx(rise, rel=1e-4)
        costs.append(shape.cost(layer))
    assert costs[1] == pytest.approx(costs[0], rel=0.15)


def test_the_hollow_of_the_tree():
    example = runpy.run_path(ROOT / "examples" / "tree.py")
    survey = example["measured"](TREE) if TREE.is_dir() else example["simulated"]()
    mesh, result = example["find"](*survey)
    core, outside = example["core_and_outside"](mesh, result)
    assert core > 3 * outside
    assert outside == pytest.approx(160, rel=0.15)
    assert 0.024 < np.sqrt(np.mean((result._context.fitted / survey[2] - 1) ** 2)) < 0.036
    assert np.linalg.norm(centres(mesh)[result.estimate.argmin()]) < 0.18


def test_the_refit_of_a_layer_counts_what_is_seen():
    fit = found(sf.Regions(reference="auto")).refit("measure")
    (layer,), values = fit.regions, 1 / fit.estimate
    assert fit.consistent
    assert fit.determined.all()
    assert fit.mesh_error < 2
    assert (values.min(), values.max()) == pytest.approx((20, 100), rel=0.1)
    assert layer.x == pytest.approx(5.5, abs=0.5)


def test_the_right_materials_converge_though_cells_are_coarse_for_the_noise():
    wiring, noise = (circle(12), pairs(12, 3), pairs(12)), 1e-3
    rod = sf.Impedance(sf.disc(32), *wiring, extruded=True)
    data = rod.forward(lambda p: np.where(np.hypot(*(p - 0.3).T) < 0.3, 0.1, 1))
    data += noise * np.random.default_rng(0).standard_normal(data.shape)
    mesh = sf.section(wiring[0], ring=True)
    model = sf.Impedance(mesh, *wiring, baseline=rod.forward(1.0), extruded=True)
    result = sf.solve(model, data, sf.Materials([1, 0.1], reference=model.background), noise=noise)
    truth = np.hypot(*(centres(mesh) - 0.3).T) < 0.3
    assert result.converged
    assert (result.labels != truth).sum() < 0.25 * truth.sum()
