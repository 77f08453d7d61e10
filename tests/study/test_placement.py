"""`choose_sensors` with each model, and what it refuses."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import placements
import pytest

import sparsefem as sf

MESH, POINTS = sf.rectangle(14), np.random.default_rng(3).uniform(0.1, 0.9, (10, 2))
TIMES, NAMES = np.linspace(0.01, 0.06, 6), list("ABCDEFGHIJ")
ONE, TWO = sf.Spikes([[0.4, 0.6]], [2]), sf.Spikes([[0.3, 0.35], [0.7, 0.6]], [2, -1.5])
STEPS = sf.Signal.steps([0, 0.013, 0.037, 0.06], [1, 40, 10])
SPREAD = sf.Noise(np.linspace(1, 2, 10) * 1e-3, 0.004, 0.003, 0.002, 0.002, 0.03)


def sensors(**more):
    return sf.Sensors(POINTS, TIMES, NAMES, **more)


def heat(observe, **more):
    return sf.Heat(MESH, 0.06, 30, observe=observe, **more)


def transport(observe, **more):
    return sf.Transport(MESH, observe, **more)


def plume(observe, **more):
    angles = 2.4 * np.arange(len(observe.times))
    wind = sf.Wind(3 * np.column_stack([np.cos(angles), np.sin(angles)]), spread=25)
    return sf.Plume(sf.rectangle(14, upper=(60, 60)), observe, wind, **more)


MASTS = sf.Sensors(np.column_stack([60 * POINTS, np.full(10, 2)]), np.arange(40))
CASES = {
    "heat": (heat, {}, sensors(), TWO, 1e-3),
    "paths": (transport, {}, sensors(to=POINTS[::-1]), ONE, 1e-3),
    "real sensors": (transport, {"start": 1.0}, sensors(lag=np.arange(10) * 1e-3), ONE, SPREAD),
    "plume": (plume, {}, MASTS, sf.Spikes([[25, 32]], [500]), 0.01),
    "heater": (transport, {"actuators": [[0.5, 0.5]]}, sensors(), STEPS, 1e-4),
    "steps": (heat, {"actuators": [[0.5, 0.5]]}, sensors(), STEPS, 1e-4),
}


@pytest.mark.parametrize("name", CASES)
def test_the_error_is_the_one_that_a_refit_gives(name):
    make, more, observe, truth, noise = CASES[name]
    layout = sf.choose_sensors(make(observe, **more), [truth], 6, noise=noise)
    if isinstance(noise, sf.Noise):
        noise = sf.Noise(noise.floor[layout.indices], *list(vars(noise).values())[1:])
    model, signal = make(layout.sensors, **more), isinstance(truth, sf.Signal)
    regulariser = sf.TotalVariation() if signal else sf.PointSources()
    errors = (
        sf.solve(model, model.forward(truth), regulariser, noise=noise)
        .refit(mesh_error="ignore")
        .errors
    )
    found = (errors.jumps if signal else errors).positions
    assert layout.error == pytest.approx(np.sqrt((found**2).sum() / len(found)), 0.05)


def test_leaks_of_unknown_times_against_differences():
    model = plume(MASTS, release="intervals")
    numbers = np.array([25.0, 32, 5.2, 30.1, 500])

    def readings(own):
        return model.forward(sf.Leaks([own[:2]], *own[2:, None]))

    layout = sf.choose_sensors(model, [sf.Leaks([numbers[:2]], *numbers[2:, None])], 4, noise=0.05)
    steps = np.diag([60 / 28, 60 / 28, 0.5, 0.5, 1])
    rows = [(readings(numbers + own) - readings(numbers - own)) / 2 / own.max() for own in steps]
    rows = np.array(rows)[:, :, layout.indices].reshape(5, -1) / 0.05
    assert layout.error == pytest.approx(np.linalg.inv(rows @ rows.T)[:2, :2].trace() ** 0.5, 1e-3)


def test_the_error_of_parameters_is_the_one_that_calibrate_gives():
    def setup(inner, outer, observe=sf.Sensors(POINTS)):  # noqa: B008
        inside = np.linalg.norm(MESH.p[:, MESH.t].mean(axis=1) - 0.4, axis=0) < 0.2
        return sf.Diffusion(MESH, observe=observe), np.where(inside, inner, outer)

    truth = {"inner": 3, "outer": 1}
    layout = sf.choose_sensors(setup, [truth], 3, noise=1e-4)
    model, cause = setup(**truth, observe=layout.sensors)
    fit = sf.calibrate(
        lambda inner, outer: setup(inner, outer, layout.sensors),
        model.forward(cause),
        truth,
        noise=1e-4,
        mesh_error="ignore",
    )
    shares = [fit.parameter_errors[name] / value for name, value in truth.items()]
    assert layout.error == pytest.approx(np.sqrt(np.mean(np.square(shares))), 0.01)


def test_scenarios_of_different_sizes_keep_their_order():
    model, scenarios = heat(sensors()), [TWO, ONE, TWO]
    whole = sf.choose_sensors(model, scenarios, 6, noise=1e-3, keep=["C", 0])
    assert {0, 2} <= set(whole.indices)
    assert whole.sensors.names == tuple(NAMES[index] for index in whole.indices)
    for scenario, error in zip(scenarios, whole.errors, strict=True):
        judged = sf.choose_sensors(model, [scenario], 6, noise=1e-3, keep=whole.indices)
        assert (judged.error, judged.bound) == pytest.approx((error, error), 1e-4)


def test_the_maps_of_a_network_are_those_of_the_closed_form():
    site = placements.plate(insulated=True, cells=40)
    layout = sf.choose_sensors(site.model(site.regular), [ONE], 9, noise=0.1, keep=range(9))
    (xs, ys), size, errors, least = layout._scene.chart
    for i, j in (12, 30), (33, 19):
        source = sf.Spikes([[xs[i], ys[j]]], [size])
        assert errors[i, j] == pytest.approx(site.error(site.regular, [source]), 0.05)
        signal = np.linalg.norm(site.readings(site.regular, source)) / size
        assert least[i, j] * signal == pytest.approx(5 * 0.1, 0.02)
    assert layout._scene.curve[8] == pytest.approx(layout.error)
    assert (np.diff(layout._scene.curve) < 0).all()


def test_it_is_the_same_again_and_after_storing(tmp_path, capsys):
    model = transport(sensors(to=POINTS[::-1]))
    layout = sf.choose_sensors(model, [ONE, TWO], 6, noise=1e-3, keep=[1], progress=True)
    assert "choose_sensors" in capsys.readouterr().err
    layout.save(tmp_path / "layout.npz")
    again = sf.choose_sensors(model, [ONE, TWO], 6, noise=1e-3, keep=[1])
    for twin in again, pickle.loads(pickle.dumps(layout)), sf.Layout.load(tmp_path / "layout.npz"):
        assert str(twin) == str(layout)
        assert twin.errors.tolist() == layout.errors.tolist()
    figure = twin.plot()
    assert "smallest source" in figure.axes[1].get_title()
    assert figure.axes[2].lines[0].get_ydata()[5] == pytest.approx(layout.error)
    plt.close(figure)
    with pytest.raises(sf.InputError, match=r"not a sparsefem result.*sparsefem layout"):
        sf.load(tmp_path / "layout.npz")


def test_a_stored_layout_of_the_first_version_opens():
    layout = sf.Layout.load(Path(__file__).parent / "format_2" / "layout.npz")
    assert layout.sensors.names == ("B", "C")
    assert layout.doubts == ("", "", "")
    plt.close(layout.plot())


def rod(conductivity):
    observe = sf.Sensors([0.2, 0.7], [0.1])
    return sf.Transport(sf.line(9), observe, conductivity=conductivity), sf.Spikes([0.5], [1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"count": 11}, "asks for 11 sensors, but the model has only 10 candidates"),
        ({"count": 0}, "count must be a whole number"),
        ({"spacing": 0.9}, "spacing of 0.9 cannot be met by 4 sensors"),
        (
            {"scenarios": [ONE, sf.Spikes([[2, 0.5]], [1])]},
            r"scenario 1 at \(2, 0.5\) lies outside",
        ),
        ({"scenarios": ONE}, "must be a list"),
        ({"scenarios": []}, "scenarios is empty"),
        ({"scenarios": [STEPS]}, "scenario 0 must be Spikes"),
        ({"scenarios": [sf.Spikes([], [])]}, "nothing to locate in scenario 0"),
        ({"scenarios": [sf.Spikes([[0.5, 0.5]], [0])]}, "scenario 0 has a size of 0"),
        ({"keep": [10]}, "run from 0 to 9"),
        ({"keep": ["A", 0]}, "twice"),
        ({"keep": ["Z"]}, 'names "Z"'),
        ({"keep": range(5)}, "keep lists 5 sensors, but count is 4"),
        ({"noise": None}, "noise is needed"),
        ({"noise": 0}, "noise must be positive"),
        ({"model": heat(None)}, "this Heat has none"),
        ({"model": sf.Diffusion(MESH, observe=sf.Sensors(POINTS))}, "pass a setup"),
        ({"model": heat(sensors(), actuators=[[0.5, 0.5]])}, "scenario 0 must be a Signal"),
        ({"model": rod}, "each scenario is a dict"),
        ({"model": rod, "scenarios": [{"k": 1}]}, "'k', which setup does not take"),
        ({"model": rod, "scenarios": [{"conductivity": 0}]}, "no relative error"),
        (
            {"model": rod, "scenarios": [{"conductivity": 1}, {"conductivity": -1}], "count": 1},
            "In scenario 1",
        ),
    ],
)
def test_refusals(changes, message):
    given = {"model": heat(sensors()), "scenarios": [ONE], "count": 4, "noise": 0.01} | changes
    with pytest.raises(sf.InputError, match=message):
        sf.choose_sensors(**given)
