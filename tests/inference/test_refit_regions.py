import pickle

import numpy as np
import pytest
from electrodes import simulated

import sparsefem as sf
from sparsefem.inference.regions.outlines import outlined
from sparsefem.mesh.cells import centres

MESH, VALUES, NOISE = sf.rectangle(24), (1, 0.2, 5), 2e-3


def refitted(values=VALUES, seed=0, declared=NOISE, offsets=0.0):
    model, data = simulated(MESH, values, NOISE, seed)
    data += offsets * np.random.default_rng(seed).standard_normal(16)
    materials = sf.Materials(VALUES, 1.5 * NOISE**2, model.background)
    return sf.solve(model, data, materials, noise=declared).refit()


def test_errors_cover_the_values_and_the_sizes():
    fits, misses = [refitted(seed=seed) for seed in range(8)], []
    for fit in fits:
        poor, good = regions = np.sort(fit.regions, order="value")
        assert fit.determined.all()
        assert np.isin(regions.value_error, fit.errors).all()
        misses += [(poor.value - 0.2) / poor.value_error, (good.value - 5) / good.value_error]
        misses += list((regions["size"] - np.pi * 0.14**2) / regions.size_error)
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.6
    assert sum(fit.consistent for fit in fits) >= 7
    assert fit.fitted == pytest.approx(fit.model.forward(fit.estimate))
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)


def test_faulty_probes_are_not_consistent():
    right, wrong = refitted(declared=None), refitted(declared=None, offsets=NOISE)
    assert right.consistent
    assert right.noise == pytest.approx(NOISE, rel=0.15)
    assert not wrong.consistent
    assert "widened" in str(wrong)


@pytest.mark.parametrize("regulariser", [sf.Regions(1e-5), sf.Haar()])
def test_traces_of_noise_are_no_regions(regulariser):
    model, data = simulated(sf.rectangle(12), (1, 1, 1), NOISE)
    noise = NOISE if regulariser.weight is None else None
    result = sf.solve(model, data, regulariser, noise=noise)
    assert np.ptp(result.estimate) > 0.01
    assert len(result.refit().regions) == 0


def test_a_square_in_a_field_seen_everywhere():
    model = sf.Diffusion(sf.rectangle(16, element="quad"))
    inside = (np.abs(centres(model.mesh) - [0.375, 0.625]) < 0.19).all(axis=1)
    data = model.forward(1 + 2.0 * inside) + 1e-4 * np.random.default_rng(0).standard_normal(17**2)
    fit = sf.solve(model, data, sf.Haar(), noise=1e-4).refit()
    (region,) = fit.regions
    assert fit.consistent
    assert abs(region.value - 3) < 3 * region.value_error < 0.2
    assert region["size"] == pytest.approx(inside.mean(), rel=0.03)


def test_a_smooth_coefficient_has_errors_and_no_regions():
    points = np.mgrid[0.1:0.9:8j, 0.1:0.9:8j].reshape(2, -1).T
    model = sf.Diffusion(sf.rectangle(8, element="quad"), observe=sf.Sensors(points))
    truth = np.exp(0.5 * np.cos(np.pi * centres(model.mesh)[:, 0]))
    data = model.forward(truth) + 2e-4 * np.random.default_rng(0).standard_normal(64)
    fit = sf.solve(model, data, sf.Cosine(2e-6), noise=2e-4).refit()
    assert fit.regions is None
    assert fit.consistent
    assert (np.abs(fit.estimate - truth) < 4 * fit.errors).all()
    assert np.median(fit.errors / truth) < 0.05


@pytest.mark.parametrize("mesh", [sf.disc(14), sf.box(6, (-1, -1, -1))])
def test_slopes_of_outlines_that_overlap(mesh):
    x, random = centres(mesh), np.random.default_rng(0)
    near = np.linalg.norm(x, axis=1) < 0.65
    family = outlined(mesh, np.where(near, np.where(x[:, 0] > 0, 4, 0.3), 1))
    assert len(family.regions) == 2
    point, step = family.start + 0.02, 1e-6 * random.standard_normal(len(family.start))
    point[[span.start + 2 for span in family.spans]] = 2  # Both swell.
    change = np.log(family.coefficient(point + step) / family.coefficient(point - step)) / 2
    assert family.slopes(point) @ step == pytest.approx(change, rel=1e-4, abs=1e-11)
