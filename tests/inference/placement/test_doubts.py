"""What a layout's local errors do not show."""

import numpy as np
import placements
import pytest

import sparsefem as sf

PLATE = placements.plate(insulated=True, cells=24)
LINE = np.column_stack([np.linspace(0.1, 0.9, 9), np.full(9, 0.5)])
ABOVE = [sf.Spikes([[x, y]], [1]) for x in (0.4, 0.5, 0.6) for y in (0.62, 0.7)]


# At the lower noise, the mesh's lopsided error alone would tell the two sides apart.
@pytest.mark.parametrize("noise", [0.05, 1e-5])
def test_sensors_leave_their_line_to_tell_a_mirror_image(noise):
    model = PLATE.model(np.vstack([LINE, [[0.1, 0.05]]]))
    best, indices = placements.best_of_all(model, ABOVE, 3, noise)
    assert 9 not in indices
    layout = sf.choose_sensors(model, ABOVE, 3, noise=noise)
    assert 9 in layout.indices
    assert layout.bound <= best < layout.error
    assert not any(layout.doubts)


def test_a_mirror_image_that_cannot_be_avoided_is_named():
    with pytest.warns(UserWarning, match="cannot tell 6 of 6 scenarios from a mirror image"):
        layout = sf.choose_sensors(PLATE.model(LINE), ABOVE, 3, noise=0.01)
    place = layout.doubts[1].split("(")[1].split(")")[0].split(",")
    assert np.array(place, float) == pytest.approx([0.4, 0.3], abs=0.01)
    assert "mirror image" in str(layout)


@pytest.mark.parametrize("noise", [1e-2, 1e-10])
def test_two_readings_cannot_fix_three_numbers(noise):
    model = sf.Transport(
        sf.rectangle(16), sf.Sensors(placements.grid([0.2, 0.8])), release="steady"
    )
    with pytest.warns(UserWarning, match="Too few sensors to fix 6 of 6 scenarios"):
        layout = sf.choose_sensors(
            model, [sf.Spikes(s.positions + 0.01, [9]) for s in ABOVE], 2, noise=noise
        )
    assert np.isfinite(layout.errors).all()
    assert "6 scenarios not fixed" in repr(layout)


def test_scenarios_that_lie_close_together_do_not_hide_it():
    close = [sf.Spikes([[0.5, 0.7 + shift]], [1]) for shift in (0, 1e-6)]
    with pytest.warns(UserWarning, match="Too few sensors"):
        layout = sf.choose_sensors(PLATE.model(LINE[:2]), close, 2, noise=50)
    assert layout.error > 0.1


def test_only_the_scenario_that_no_sensor_sees_is_doubted():
    sensors = sf.Sensors([0.1, 0.2, 0.3], [0.001, 0.002])
    scenarios = [sf.Spikes([0.15], [1]), sf.Spikes([0.9], [1])]
    with pytest.warns(UserWarning, match="fix 1 of 2 scenarios, such as scenario 1"):
        layout = sf.choose_sensors(sf.Transport(sf.line(200), sensors), scenarios, 2, noise=0.1)
    assert [bool(doubt) for doubt in layout.doubts] == [False, True]
    chart = layout._scene.chart
    assert chart.errors[[0, -1]].min() > 0.5 > 100 * chart.errors[45]


def test_parameters_that_only_act_together_are_not_fixed():
    def setup(a, b):
        model = sf.Transport(sf.line(30), sf.Sensors([0.2, 0.4, 0.7], [0.02, 0.05]))
        return model, sf.Spikes([0.5], [a * b])

    with pytest.warns(UserWarning, match="Too few sensors to fix 1 of 1"):
        sf.choose_sensors(setup, [{"a": -2, "b": 3}], 2, noise=1e-3)
