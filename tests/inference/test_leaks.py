"""The refit of leaks, on readings from closed forms."""

import numpy as np
import plumes
import pytest
from closed_forms import spill

import sparsefem as sf

pytestmark = pytest.mark.filterwarnings("ignore:The residual is")


def refit(model, data, noise, mesh_error=None):
    return sf.solve(model, data, sf.PointSources(positive=True), noise=noise).refit(mesh_error)


def assert_right(fit, truth, metres):
    own, off = plumes.matched(fit.estimate, truth)
    assert sorted(own) == np.flatnonzero(fit.determined).tolist(), fit
    assert abs(off[:, :2]).max() < metres
    assert (abs(off) < 3.5 * plumes.numbers(fit.errors)[own]).all()


@pytest.mark.parametrize("scenario", [plumes.three_leaks, plumes.twice])
def test_leaks_that_overlap_or_repeat(scenario):
    *job, truth = plumes.job(40, scenario, records=120, cells=25)
    assert_right(fit := refit(*job, "remove"), truth, 1.0)
    assert fit.consistent


def test_a_coarse_mesh_is_in_the_errors():
    *job, truth = plumes.job(43, plumes.twice, records=80, cells=12)
    assert_right(fit := refit(*job), truth, 4.0)
    assert fit.mesh_error > 1


def test_exact_readings_need_no_noise():
    model, _, _, truth = plumes.job(7, plumes.twice, records=60, cells=14)
    fit = sf.solve(model, model.forward(truth), sf.PointSources(0.01, True)).refit("ignore")
    assert plumes.numbers(fit.estimate) == pytest.approx(plumes.numbers(truth), rel=1e-3)


def test_a_wind_that_is_off_is_named():
    *job, truth = plumes.job(41, records=120, cells=25, veer=5)
    assert_right(fit := refit(*job, "ignore"), truth, 3.0)
    assert "the wind's direction were off" in " ".join(str(fit).split())


def test_gusts_over_a_background_that_nobody_declared():
    model, data, noise, truth = plumes.job(42, plumes.twice, records=100, cells=14)
    random = np.random.default_rng(0)
    clean = plumes.released(truth, plumes.fence(), model.observe.times, model.wind.velocities)
    data += clean * np.expm1(random.normal(-0.18, 0.6, data.shape)) + random.normal(2, 0.1, 16)
    assert_right(refit(model, data, noise, "ignore"), truth, 6.0)


def one_leak(angles, on, release="intervals"):
    masts = [[x, y, 2] for x in (70, 90) for y in (35, 45, 55, 65)]
    times, velocities = np.arange(len(angles)) + 0.5, 3 * np.c_[np.cos(angles), np.sin(angles)]
    clean = plumes.released(sf.Leaks([[30, 50]], [on], [90], [500]), masts, times, velocities)
    site, sensors = sf.rectangle(20, upper=(100, 100)), sf.Sensors(masts, times)
    model = sf.Plume(site, sensors, sf.Wind(velocities), height=1, release=release)
    return refit(model, np.random.default_rng(0).normal(clean, 0.03), 0.03, "ignore")


def test_a_start_is_unknown_while_the_plume_misses_every_sensor():
    fit = one_leak(np.where(abs(np.arange(100) - 30) < 20, 3, 0.3 * np.sin(np.arange(100))), on=25)
    assert fit.determined.tolist() == [True]
    assert abs(fit.estimate.on[0] - 25) < 2 * fit.errors.on[0] < 50
    assert fit.errors.off[0] < 1


@pytest.mark.parametrize("release", ["intervals", "lasting"])
def test_a_wind_that_hardly_turns_gives_no_distance(release):
    with pytest.warns(UserWarning, match="hardly turns"):
        fit = one_leak(0.02 * np.sin(np.arange(90)), 0, release)
    assert not fit.determined.any()
    assert any("hardly turns" in doubt for doubt in fit.doubts)


def test_leaks_into_a_stream():
    points, times = [[x, y] for x in (35, 55, 75) for y in (16, 24, 32)], np.arange(1.0, 41)
    truth = sf.Leaks([[20, 21], [42, 27]], [4.3, 15.6], [17.2, 28.9], [10, 6])
    clean = np.zeros((len(times), len(points)))
    for x, y, on, off, rate in plumes.numbers(truth):
        for moment in on + (np.arange(100) + 0.5) / 100 * (off - on):
            puff = sf.Spikes([[x, y]], [rate * (off - on) / 100])
            clean[times > moment] += spill(points, times[times > moment] - moment, puff, 3, [3, 0])
    mesh, sensors = sf.rectangle((36, 20), upper=(90, 50)), sf.Sensors(points, times)
    stream = {"conductivity": 3, "velocity": [3, 0], "boundary": {"left": sf.Fixed(0)}}
    model = sf.Transport(mesh, sensors, **stream, release="intervals")
    assert sf.check_adjoint(model) < 1e-12
    course = sf.Signal.steps([0, 4.3, 17.2, 40], [0, 1, 0])
    one = sf.Transport(mesh, sensors, **stream, release=course).forward(sf.Spikes([[20, 21]], [1]))
    assert model.forward(sf.Leaks([[20, 21]], [4.3], [17.2], [1])) == pytest.approx(one, abs=1e-7)
    data = np.random.default_rng(0).normal(clean, noise := 0.02 * clean.max())
    assert_right(refit(model, data, noise, "remove"), truth, 1.5)
