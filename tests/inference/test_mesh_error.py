"""The mesh's own error in a fit, on readings from closed forms."""

import numpy as np
import pytest
from closed_forms import theis
from reference import heat_in_a_square
from sites import cramer_rao, matched

import sparsefem as sf
from sparsefem import machine
from sparsefem.inference.parts.task import PartsTask

pytestmark = pytest.mark.filterwarnings("ignore:The residual is")
GRID, TIMES = np.mgrid[0.15:0.85:4j, 0.15:0.85:4j].reshape(2, -1).T, [0.01, 0.02, 0.04]
TRUTH, NOISE = sf.Spikes([[0.313, 0.702], [0.688, 0.341]], [2.0, 1.2]), 0.02
DATA = np.random.default_rng(0).normal(heat_in_a_square(TRUTH, GRID, TIMES), NOISE)
WELL, PIEZOMETERS = sf.Spikes([[0, 0]], [761]), [[30, 0], [0, 60], [-90, 0], [0, -120]]


def said(fit):
    return " ".join(str(fit).split())


def plate(cells=24, **more):
    return sf.Transport(sf.rectangle(cells), sf.Sensors(GRID, TIMES), boundary=sf.Fixed(0), **more)


@pytest.fixture(scope="module")
def result():
    return sf.solve(plate(), DATA, sf.PointSources(), noise=NOISE)


def test_removed_it_leaves_the_sources_at_the_bound(result):
    fit = result.refit("remove")
    misses, errors, sure, _ = matched(fit, TRUTH, 0.05)
    bound = cramer_rao(lambda own: heat_in_a_square(own, GRID, TIMES), TRUTH, NOISE)
    assert len(fit.estimate) == 2
    assert sure.all()
    assert fit.consistent
    assert (np.abs(misses) < 3 * bound).all()
    assert errors == pytest.approx(bound, rel=0.3)
    assert np.std(DATA - fit.fitted) == pytest.approx(NOISE, rel=0.25)


def test_measured_it_is_in_the_errors_and_takes_the_blame(result):
    fit, plain = result.refit(), result.refit("ignore")
    assert fit.estimate == plain.estimate
    assert plain.mesh_error is None
    assert fit.mesh_error > 3
    misses, errors, _, false = matched(fit, TRUTH, 0.05)
    assert (np.abs(misses) < 2 * errors).all()
    assert not false
    assert 'mesh_error="remove"' in said(fit)
    assert "sensor" not in " ".join(fit._verdict.findings)


def test_a_models_own_data_come_back_unmoved():
    model = plate()
    result = sf.solve(model, model.forward(TRUTH), sf.PointSources(), noise=NOISE)
    assert "fit better as they are" in said(result.refit("remove"))
    fit = result.refit()
    assert fit.estimate.positions == pytest.approx(TRUTH.positions, abs=1e-4)
    assert fit.consistent
    assert fit.determined.all()


def test_a_parameter_and_the_sources_together():
    fit = sf.calibrate(
        lambda k: (plate(conductivity=k), sf.PointSources()),
        DATA,
        {"k": 1.2},
        noise=NOISE,
        mesh_error="remove",
    )
    assert len(fit.estimate) == 2
    assert abs(fit.parameters["k"] - 1) < 3 * fit.parameter_errors["k"] < 0.01


def aquifer(choice, radius=20_000, points=PIEZOMETERS, storage=1.8e-3):
    mesh = sf.refine(sf.disc(16, radius=radius), [[0, 0]], 1.0, 0.4)
    sensors = sf.Sensors(points, np.geomspace(0.005, 0.5, 20))

    def setup(conductivity, capacity):
        material = {"conductivity": conductivity, "capacity": capacity}
        return sf.Transport(mesh, sensors, release="lasting", **material), WELL

    data = theis(points, sensors.times, WELL, 460, storage)
    guess = {"conductivity": 600, "capacity": storage}
    return sf.calibrate(setup, data, guess, noise=0.002, mesh_error=choice)


def test_theis():
    removed, measured = aquifer("remove"), aquifer(None)
    assert removed.parameters["conductivity"] == pytest.approx(460, rel=5e-4)
    miss = abs(measured.parameters["conductivity"] - 460)
    assert 4 < miss < 1.5 * measured.parameter_errors["conductivity"] < 3 * miss
    assert "edge of the mesh" not in said(measured)


def test_a_field_that_reaches_the_default_boundary():
    assert "default boundary, Fixed(0)" in said(aquifer(None, radius=600))


def test_a_sensor_in_the_cell_of_the_well():
    assert "shares its cell with sensor 0" in said(aquifer("ignore", points=[[0.1, 0]]))


def test_a_source_on_a_fixed_boundary():
    pulse = sf.Spikes([[0, 0.4]], [1])
    with pytest.warns(sf.ConvergenceWarning):
        fit = sf.calibrate(lambda k: (plate(8, conductivity=k), pulse), DATA, {"k": 9})
    assert "fixed boundary, where it has no effect" in said(fit)


def test_a_smooth_coefficient():
    """The state sin(πx) sin(πy) belongs to the coefficient 2."""
    model = sf.Diffusion(
        sf.rectangle(8),
        lambda p: 4 * np.pi**2 * np.sin(np.pi * p).prod(axis=1),
        observe=sf.Sensors(GRID),
    )
    data = np.random.default_rng(0).normal(np.sin(np.pi * GRID).prod(axis=1), 2e-3)
    result = sf.solve(model, data, sf.Regions(1.0, reference=2.0), noise=2e-3)
    ignored, measured, removed = map(result.refit, ("ignore", "measure", "remove"))
    assert abs(ignored.estimate[0] - 2) > 0.05
    assert abs(measured.estimate[0] - 2) < 2 * measured.errors[0]
    assert abs(removed.estimate[0] - 2) < 3 * removed.errors[0] < 0.02


def test_what_cannot_be_measured_is_said(result, monkeypatch):
    with pytest.raises(sf.InputError, match=r"mesh_error.*'drop'"):
        result.refit("drop")
    kernel = sf.Kernel(lambda x: x ** [1, 2], 0, 1)
    assert (
        sf.solve(kernel, [1, 0.5], sf.PointSources(), noise=0.1).refit("remove").mesh_error is None
    )
    fresh = sf.solve(plate(), DATA, sf.PointSources(), noise=1.0)
    monkeypatch.setattr(machine, "memory", lambda: 1e6)
    assert "GB of memory" in said(fresh.refit("remove"))
    fresh._context.problem[1].core.finer.small = False
    assert 'pass mesh_error="measure"' in said(fit := fresh.refit())
    assert fit.mesh_error is None


def test_a_finer_model_that_fails_leaves_the_fit_as_it_is(monkeypatch):
    fresh = sf.solve(plate(), DATA, sf.PointSources(), noise=1.0)
    plain, fits, judged = fresh.refit("ignore"), [], PartsTask.judged
    monkeypatch.setattr(machine, "memory", lambda: 1e6)
    monkeypatch.setattr(PartsTask, "judged", lambda *given: fits.append(1) or judged(*given))
    fit = fresh.refit("measure")
    assert "could not be found" in said(fit)
    assert (fit.estimate, fit.errors, fit.mesh_error) == (plain.estimate, plain.errors, None)
    assert len(fits) == 1


def test_jumps_far_smaller_than_the_meshs_error_are_kept():
    sensors, edges = sf.Sensors([[0.4], [0.6]], np.arange(1, 201) / 200), [0.1, 0.3, 0.5, 0.7]
    schedule = sf.Signal.steps([0, *edges, 1], [0, 10, 10.3, 10, 10.3])
    clean = sf.Transport(sf.line(400), sensors, actuators=[[0.3]]).forward(schedule)
    model = sf.Heat(sf.line(10), 1, 25, actuators=[[0.3]], observe=sensors)
    data = np.random.default_rng(0).normal(clean, 5e-4)
    fit = sf.solve(model, data, sf.TotalVariation(start=0), noise=5e-4).refit("remove")
    assert fit.estimate.jumps.positions[fit.determined] == pytest.approx(edges, abs=0.005)
