"""Sensors that read the mean along a path."""

import numpy as np
import pytest

import sparsefem as sf
from sparsefem.fem.assembly import Space
from sparsefem.fem.sensors import in_space

FIRST, LAST = (
    np.array([[0.1, 0.2], [0.9, 0.15], [0.4, 0.6]]),
    np.array([[0.8, 0.9], [0.2, 0.5], [np.nan] * 2]),
)


@pytest.mark.parametrize("mesh", [sf.line(7), sf.rectangle(5, element="quad"), sf.box(3)])
def test_the_mean_of_a_linear_field_is_its_value_in_the_middle(mesh):
    first, last = np.random.default_rng(0).uniform(size=(2, 6, dimension := len(mesh.p)))
    slope = np.arange(1.0, dimension + 1)
    reader = in_space(sf.Sensors(first, to=last), Space(mesh))
    assert reader @ (slope @ mesh.p) == pytest.approx((first + last) / 2 @ slope)


MESH = sf.refine(sf.rectangle(6), [[0.45, 0.55]], 0.02)
SPIKE, PULSE = sf.Spikes([[0.45, 0.5]], [1]), sf.Signal.steps([0, 0.3, 1], [1, 0])
MODELS = {
    "heat": (lambda s: sf.Heat(MESH, 1, 8, 0.02, observe=s), SPIKE, [0.5, 1]),
    "heater": (lambda s: sf.Heat(MESH, 1, 4, actuators=[[0.4, 0.4]], observe=s), PULSE, None),
    "wave": (lambda s: sf.Wave(MESH, [[0.4, 0.4]], 1, 16, observe=s), PULSE, [0.5, 1]),
    "transport": (lambda s: sf.Transport(MESH, s, release="steady"), SPIKE, None),
    "diffusion": (lambda s: sf.Diffusion(MESH, observe=s), 2.0, None),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_path_reads_the_mean_of_many_points(name):
    make, cause, times = MODELS[name]
    along = (np.arange(150)[:, None, None] + 0.5) / 150
    points = (FIRST + along * np.nan_to_num(LAST - FIRST)).reshape(-1, 2)
    many = make(sf.Sensors(points, times)).forward(cause)
    means = many.reshape(*many.shape[:-1], 150, 3).mean(axis=-2)
    found = make(sf.Sensors(FIRST, times, to=LAST)).forward(cause)
    assert found == pytest.approx(means, abs=1e-3 * abs(means).max())


def test_bad_paths_are_refused_by_name():
    with pytest.raises(
        sf.InputError, match=r'path of sensor 1 \("far"\) at \(1.5, 0.5\) lies outside'
    ):
        sf.Diffusion(
            MESH, observe=sf.Sensors(FIRST[:2], names=["a", "far"], to=[[0, 0], [1.5, 0.5]])
        )
    holed = (square := sf.rectangle(5)).remove_elements(
        square.elements_satisfying(lambda x: (abs(x - 0.5) < 0.1).all(axis=0))
    )
    with pytest.raises(sf.InputError, match=r"path of sensor 0 .* in a hole"):
        sf.Diffusion(holed, observe=sf.Sensors([[0.1, 0.5]], to=[[0.9, 0.5]]))
    with pytest.raises(sf.InputError, match="lacks a coordinate"):
        sf.Sensors([[0, 0]], to=[[1, np.nan]])
    with pytest.raises(
        sf.InputError, match=r"to, like the sensors' points, must have shape \(3, 2\)"
    ):
        sf.Sensors(FIRST, to=LAST[:2])
