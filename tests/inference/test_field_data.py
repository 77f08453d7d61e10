"""Known answers from the field, where no model is right."""

import numpy as np
import pytest
from field_data import MEASURED, SITES, SWITCHES, heater, heater_model, pumping_test

import sparsefem as sf
from sparsefem.cli.main import main

STUDY = """
[model]
kind = "transport"
release = "lasting"
mesh = {{ cells = 16, radius = 20000, refine = {{ around = "sensors", finest = 1 }} }}
{guesses}

[cause]
positions = [[0, 0]]
weights = [{rate}]

[data]
sensors = "sensors.csv"
readings = "readings.csv"
"""


@pytest.mark.parametrize("name", ["oude_korendijk", "dalem"])
def test_an_aquifer_from_a_study_file_alone(name, tmp_path):
    (sensors, drawdown), site = pumping_test(name), SITES[name]
    rows = [f"{label},{x},{y}" for label, (x, y) in zip(sensors.names, sensors.points, strict=True)]
    (tmp_path / "sensors.csv").write_text("\n".join(["name,x,y", *rows]))
    header, table = ",".join(["time", *sensors.names]), np.column_stack([sensors.times, drawdown])
    np.savetxt(tmp_path / "readings.csv", table, delimiter=",", header=header, comments="")
    pairs = zip(site.aquifer.items(), [30, 1 / 30, 1 / 30], strict=False)
    guesses = "\n".join(f"{key} = {{ guess = {value * off} }}" for (key, value), off in pairs)
    (tmp_path / "study.toml").write_text(STUDY.format(guesses=guesses, rate=site.well.weights[0]))
    assert main(["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]) == 0
    header, *rows = (tmp_path / "out/parameters.csv").read_text().split()
    assert header == "name,value,error"
    found = {name: float(value) for name, value, _ in (row.split(",") for row in rows)}
    assert found == pytest.approx(site.aquifer, rel=0.03)
    page = (tmp_path / "out/report.html").read_text()
    assert page.index("with care" if MEASURED else "his answer") < page.index("The answer")


@pytest.mark.filterwarnings("ignore:The residual is")
@pytest.mark.parametrize("name", ["horkheim_p40", "horkheim_p42", "lauswiesen_b3"])
def test_the_pumped_well_is_located(name):
    (sensors, drawdown), well = pumping_test(name), SITES[name].well
    x, y = centre = sensors.points.mean(axis=0)
    mesh = sf.refine(sf.disc(12, 1000, centre), sensors.points, 1.0)

    def aquifer(transmissivity, storage, x, y):
        model = sf.Transport(
            mesh, sensors, conductivity=transmissivity, capacity=storage, release="lasting"
        )
        return model, sf.Spikes([[x, y]], well.weights)

    guess = {
        "transmissivity": 0.01,
        "storage": 0.01,
        "x": (x, x - 50, x + 50),
        "y": (y, y - 50, y + 50),
    }
    fit = sf.calibrate(aquifer, drawdown, guess)
    assert not fit.consistent
    for found in fit, sf.calibrate(aquifer, drawdown, guess, noise=fit.observed_noise):
        for axis, truth in zip("xy", well.positions[0], strict=True):
            assert abs(found.parameters[axis] - truth) < 3 * found.parameter_errors[axis] < 150
    for noise in fit.residual, fit.residual / 4, fit.observed_noise:
        refit = sf.solve(fit.model, drawdown, sf.PointSources(), noise=noise).refit("ignore")
        near = np.abs(refit.estimate.positions - well.positions) < 3 * refit.errors.positions
        assert refit.determined.sum() <= 1
        assert near[refit.determined].all()


@pytest.mark.filterwarnings("ignore:The residual is")
def test_the_heaters_three_switches():
    times, rise = heater()
    schedule = sf.Signal((0, times[-1]), jumps=SWITCHES)
    fit = sf.calibrate(
        lambda **values: (heater_model(times, **values), schedule),
        rise,
        {"gain": 1, "slow": 100, "fast": 10},
    )
    assert fit.parameters == pytest.approx({"gain": 0.3617, "slow": 134, "fast": 15.3}, rel=0.08)
    assert fit.observed_noise.floor == pytest.approx(0.11, rel=0.2)
    for noise in fit.observed_noise, 0.11:
        refit = sf.solve(fit.model, rise, sf.TotalVariation(start=0), noise=noise).refit()
        found = refit.estimate.jumps.positions[refit.determined]
        assert found == pytest.approx(SWITCHES.positions, abs=8)
