import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from closed_forms import spill
from reference import heat_in_a_square
from scipy.optimize import curve_fit

import sparsefem as sf

TIMES = np.linspace(0.2, 8, 40)
NOISE = 0.02 * np.random.default_rng(0).standard_normal(40)
DECAY = 5 * np.exp(-0.7 * TIMES) + 1 + NOISE
GRID = np.mgrid[0.15:0.85:4j, 0.15:0.85:4j].reshape(2, -1).T


class Cooling:
    """A user's model, whose unknown is the start."""

    data_shape = TIMES.shape

    def __init__(self, rate, ambient):
        self.rate, self.ambient = rate, ambient

    def forward(self, u):
        return u * np.exp(-self.rate * TIMES) + self.ambient

    def adjoint(self, r):
        return r @ np.exp(-self.rate * TIMES)

    def inner(self, r, s):
        return r @ s


def cooling(rate, start=5, ambient=1):
    return Cooling(rate, ambient), start


@pytest.mark.parametrize("noise", [None, 0.02])
@pytest.mark.parametrize("off", [30, 1 / 30])
def test_values_and_errors_equal_scipys(noise, off):
    guess = {"rate": 0.7 * off, "start": 5 / off, "ambient": (0, -10, 10)}
    fit = sf.calibrate(cooling, DECAY, guess, noise=noise)
    values, covariance = curve_fit(
        lambda t, a, b, c: b * np.exp(-a * t) + c,
        TIMES,
        DECAY,
        [1, 1, 1],
        np.full(40, 0.02),
        bool(noise),
    )
    errors = np.sqrt(np.diag(covariance))
    assert (np.abs(list(fit.parameters.values()) - values) < 0.02 * errors).all()
    assert list(fit.parameter_errors.values()) == pytest.approx(errors, rel=2e-3)
    assert fit.consistent
    assert fit.fitted == pytest.approx(fit.model.forward(fit.estimate))
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.parameters, copy.observed_noise) == (fit.parameters, fit.observed_noise)


@pytest.mark.parametrize(
    "guess",
    [
        {"rate": (1e-10, 0, 1), "ambient": (0, -np.inf, np.inf)},
        {"rate": (1e-8, 0, np.inf), "ambient": (1e-6, -1e12, 1e12)},
    ],
)
def test_wide_bounds_and_odd_units(guess):
    def setup(rate, ambient):
        return cooling(1e9 * rate, 5, ambient / 2e4)

    fit, plain = (
        sf.calibrate(setup, DECAY, guess),
        sf.calibrate(cooling, DECAY, {"rate": 1, "ambient": 2}),
    )
    for name, unit in ("rate", 1e-9), ("ambient", 2e4):
        assert fit.parameters[name] == pytest.approx(unit * plain.parameters[name], rel=1e-3)
        assert fit.parameter_errors[name] == pytest.approx(
            unit * plain.parameter_errors[name], rel=0.01
        )
    assert "bound" not in repr(fit)


def test_a_map_coordinate_keeps_its_digits():
    fit = sf.calibrate(lambda y: cooling(0.7, 5, y - 5412344), DECAY, {"y": (5412340, 5e6, 6e6)})
    assert float(repr(fit).split("±")[1].split()[-1]) == pytest.approx(5412345, abs=0.01)


def test_a_pulse_is_found_from_afar_or_else_it_warns():
    def pulse(speed, width):
        return sf.Linear(np.exp(-(((speed * TIMES - 2) / width) ** 2))[:, None]), [1]

    data = pulse(0.5, 0.3)[0].forward([1]) + NOISE
    fit = sf.calibrate(pulse, data, {"speed": 0.02, "width": 0.02})
    assert fit.parameters == pytest.approx({"speed": 0.5, "width": 0.3}, rel=0.03)
    with pytest.warns(sf.ConvergenceWarning, match="explain little"):
        sf.calibrate(pulse, data, {"speed": 1e4, "width": 1e-4})


def test_a_model_with_an_error_that_jumps_keeps_its_errors():
    def rough(rate):
        return cooling(rate * (1 + 1e-4 * np.sin(1e9 * rate)))

    smooth, fit = (sf.calibrate(setup, DECAY, {"rate": 1}) for setup in (cooling, rough))
    assert fit.parameter_errors == pytest.approx(smooth.parameter_errors, rel=0.03)


def test_outliers_and_refused_trials(capsys):
    def picky(rate):
        refused.append(1.2 < rate < 1.6 or rate < 0.69)
        if refused[-1]:
            raise ValueError("Not this one.")
        return cooling(rate)

    wild, refused = np.where(np.arange(40) == 3, 1e6, DECAY), []
    fit = sf.calibrate(picky, wild, {"rate": 6}, misfit=sf.Huber(0.05), progress=True)
    assert fit.parameters["rate"] == pytest.approx(0.7, abs=0.01)
    assert any(refused)
    assert "calibrate" in capsys.readouterr().err


def test_what_the_data_do_not_fix_is_named():
    fit = sf.calibrate(
        lambda a, b, start, unused, ambient: cooling(a * b, start, ambient),
        DECAY,
        {"a": 1, "b": 2, "start": 1, "unused": 1, "ambient": (0.5, 0, 0.99)},
    )
    assert [name for name, error in fit.parameter_errors.items() if error == np.inf] == [
        "a",
        "b",
        "unused",
    ]
    assert fit.parameters["a"] * fit.parameters["b"] == pytest.approx(0.7, abs=0.02)
    text = " ".join(repr(fit).split())
    for words in "a and b only in combination", "not depend on unused", "ambient is at its upper":
        assert words in text


@pytest.mark.parametrize(
    ("setup", "guess", "message"),
    [
        (cooling, {"speed": 1}, "'speed', which setup does not take"),
        (cooling, {"start": 1}, "missing a required argument: 'rate'"),
        (cooling, {"rate": (3, 0, 2)}, "outside its bounds"),
        (cooling, {"rate": -1}, "must be positive"),
        (cooling, {"rate": (1, (1, 2), 3)}, "finite number"),
        (cooling, {}, "guess must name"),
        (lambda rate: Cooling(rate, 1), {"rate": 1}, r"must return \(model, cause\)"),
        (lambda **many: cooling(1), dict.fromkeys(map(str, range(41)), 1), "fewer readings"),
    ],
)
def test_bad_input(setup, guess, message):
    with pytest.raises(sf.InputError, match=message):
        sf.calibrate(setup, DECAY, guess)


@pytest.mark.parametrize(
    ("kind", "guess"), [("transport", 30), ("transport", 1 / 30), ("heat", 1.3)]
)
def test_sources_and_diffusivity_together(kind, guess):
    truth = sf.Spikes([[0.313, 0.702], [0.688, 0.341]], [2.0, 1.2])
    mesh, sensors = sf.rectangle(40), sf.Sensors(GRID, [0.01, 0.02, 0.03, 0.05])
    data = heat_in_a_square(truth, GRID, sensors.times)
    data += 0.1 * np.random.default_rng(0).standard_normal(data.shape)

    def setup(diffusivity):
        if kind == "heat":
            return sf.Heat(mesh, 0.05, 1000, diffusivity, observe=sensors), sf.PointSources()
        return sf.Transport(mesh, sensors, conductivity=diffusivity), sf.PointSources()

    fit = sf.calibrate(setup, data, {"diffusivity": guess}, noise=0.1)
    assert fit.determined.tolist() == [True, True]
    assert abs(fit.parameters["diffusivity"] - 1) < 3 * fit.parameter_errors["diffusivity"] < 0.05
    assert (np.abs(fit.estimate.positions - truth.positions) < 3 * fit.errors.positions).all()
    alone = sf.solve(fit.model, data, sf.PointSources(), noise=0.1).refit()
    assert (fit.errors.weights > 1.02 * alone.errors.weights).all()
    assert len(fit.plot().axes) == 4
    plt.close("all")


def test_a_material_that_scales_with_the_sources_is_not_determined():
    mesh, sensors = sf.rectangle(16), sf.Sensors(GRID)

    def setup(conductivity):
        model = sf.Transport(mesh, sensors, conductivity=conductivity, release="steady")
        return model, sf.PointSources()

    data = setup(2)[0].forward(sf.Spikes([[0.5, 0.45]], [10])) + NOISE[:16] / 4
    fit = sf.calibrate(setup, data, {"conductivity": 1}, noise=0.005)
    assert fit.parameter_errors["conductivity"] == np.inf
    assert fit.determined.tolist() == [False]
    assert fit.errors.positions.max() < 0.01


def test_stand_ins_for_the_sensors_table_change_no_answer(monkeypatch):
    mesh, times = sf.rectangle((24, 18), (-0.3, -0.1), (1.3, 1.1)), np.arange(2, 9) / 10
    data = spill(GRID[4:], times, sf.Spikes([[0.12, 0.47]], [1]), 0.05, [0.8, 0])
    data += 0.05 * np.random.default_rng(0).standard_normal(data.shape)
    sensors, models = sf.Sensors(GRID[4:], times), []

    def setup(speed):
        flow = {"velocity": [speed, 0], "conductivity": 0.05, "boundary": {"left": sf.Fixed(0)}}
        models.append(sf.Transport(mesh, sensors, **flow))
        return models[-1], sf.PointSources(positive=True)

    def run():
        models.clear()
        fit = sf.calibrate(setup, data, {"speed": 0.6}, noise=0.05, mesh_error="ignore")
        return fit, sum(model._core._table is not None for model in models)

    fit, tables = run()
    monkeypatch.setattr(type(fit.model._core), "condensed_from", lambda *_: None)
    monkeypatch.setattr(type(fit.model._core), "sketched", lambda core: core.condensed())
    plain, plain_tables = run()
    assert tables < plain_tables / 2
    error = plain.parameter_errors["speed"]
    assert fit.parameters["speed"] == pytest.approx(plain.parameters["speed"], abs=0.1 * error)
    assert fit.parameter_errors["speed"] == pytest.approx(error, rel=0.02)
    assert fit.errors.positions == pytest.approx(plain.errors.positions, rel=0.02)
    assert fit.determined.tolist() == plain.determined.tolist() == [True]


def test_a_wind_and_a_spill():
    mesh, times = sf.rectangle((40, 30), (-0.3, -0.1), (1.3, 1.1)), np.arange(2, 9) / 10
    data = spill(GRID[4::2], times, source := sf.Spikes([[0.1, 0.5]], [1]), 0.03, [0.8, 0])
    sensors, inlet = sf.Sensors(GRID[4::2], times), {"left": sf.Fixed(0)}

    def setup(speed, spread):
        flow = {"velocity": [speed, 0], "conductivity": spread, "boundary": inlet}
        return sf.Transport(mesh, sensors, **flow), source

    fit = sf.calibrate(setup, data, {"speed": 0.3, "spread": 0.2})
    assert fit.parameters == pytest.approx({"speed": 0.8, "spread": 0.03}, rel=0.03)


def test_a_uniform_change_costs_no_new_solves():
    mesh, sensors, models = sf.rectangle(20), sf.Sensors(GRID[5:7], TIMES / 50), []

    def setup(conductivity, capacity, decay):
        material = {"conductivity": conductivity, "capacity": capacity, "decay": decay}
        models.append(sf.Transport(mesh, sensors, release="lasting", **material))
        return models[-1], sf.Spikes([[0.6, 0.5]], [1])

    model, source = setup(1.5, 0.8, 4)
    fit = sf.calibrate(setup, model.forward(source), {"conductivity": 1, "capacity": 1, "decay": 1})
    assert list(fit.parameters.values()) == pytest.approx([1.5, 0.8, 4], rel=1e-4)
    assert sum(model.pde_solves > 0 for model in models) <= 3 < len(models) / 5


@pytest.mark.parametrize(
    "regulariser", [sf.TotalVariation(), sf.IntegerLevels(0.01, [0, 1, 2])], ids=repr
)
def test_a_blur_and_a_schedule_together(regulariser):
    edges = np.linspace(0, 1, 41)

    def setup(width):
        rows = np.exp(-(((TIMES[:, None] / 8 - edges[1:]) / width) ** 2))
        return sf.Linear(rows / rows.sum(axis=1, keepdims=True), edges), regulariser

    data = setup(0.08)[0].forward(sf.Signal.steps([0, 0.3, 0.7, 1], [0, 2, 1])) + NOISE
    fit = sf.calibrate(setup, data, {"width": 0.04}, noise=0.02)
    assert abs(fit.parameters["width"] - 0.08) < 3 * fit.parameter_errors["width"] < 0.01
    assert fit.estimate.jumps.positions == pytest.approx([0.3, 0.7], abs=0.005)
