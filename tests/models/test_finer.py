"""The model of second order, against closed forms."""

import pickle

import numpy as np
import pytest
import skfem
from closed_forms import plume, spill

import sparsefem as sf

MESHES = {
    "line": lambda: skfem.MeshLine(np.linspace(0, 1, 11)),
    "tri": lambda: sf.rectangle(8),
    "quad": lambda: sf.rectangle(8, element="quad"),
    "tet": lambda: sf.box(6, element="tet"),
    "hex": lambda: sf.box(5, element="hex"),
}


def left_over(model, u, exact):
    """The share of the model's error that the finer one leaves."""
    readings = model.forward(u)
    error = model._core.finer.error(u, readings)
    return np.linalg.norm(readings + error - exact) / np.linalg.norm(readings - exact)


def bent(kind):
    mesh = MESHES[kind]()
    return type(mesh)(mesh.p + 0.03 * np.sin(np.pi * mesh.p).prod(axis=0), mesh.t)


def inside(mesh):
    return np.random.default_rng(0).uniform(0.1, 0.9, (30, len(mesh.p)))


@pytest.mark.parametrize("kind", MESHES)
def test_functions_are_taken_as_they_were_given(kind):
    """U = exp(Σx - t), with the conductivity 1 + x₀², in a flow."""
    mesh = bent(kind)
    points, dimension = inside(mesh), len(mesh.p)

    def state(p):
        return np.exp(p.sum(axis=1))

    def source(p):
        return state(p) * (3 * dimension - dimension * (1 + p[:, 0] ** 2) - 2 * p[:, 0] + p[:, 0])

    model = sf.Transport(
        mesh,
        sf.Sensors(points),
        conductivity=lambda p: 1 + p[:, 0] ** 2,
        decay=lambda p: p[:, 0],
        velocity=[3] * dimension,
        source=source,
        boundary=sf.Fixed(state),
        release="steady",
    )
    assert left_over(model, sf.Spikes(np.zeros((0, dimension)), []), state(points)) < 0.06
    twin = pickle.loads(pickle.dumps(model))
    assert left_over(twin, sf.Spikes(np.zeros((0, dimension)), []), state(points)) < 0.06


@pytest.mark.parametrize("kind", MESHES)
def test_diffusion_with_an_exchange_seen_everywhere(kind):
    mesh = bent(kind)

    def state(p):
        return np.cos(np.pi * p).prod(axis=1)

    model = sf.Diffusion(
        mesh, lambda p: 2 * np.pi**2 * len(mesh.p) * state(p), sf.Exchange(3.0, ambient=state)
    )
    assert left_over(model, 2.0, state(mesh.p.T)) < 0.25


def test_heat_loses_the_error_of_its_steps():
    sensors, source = (
        sf.Sensors(inside(sf.rectangle(1)), [0.01, 0.02]),
        sf.Spikes([[0.43, 0.5]], [1]),
    )
    model = sf.Heat(sf.rectangle(48, (-0.5, -0.5), (1.5, 1.5)), 0.02, 10, observe=sensors)
    assert left_over(model, source, spill(sensors.points, sensors.times, source, 1)) < 0.01


@pytest.mark.parametrize("observe", [None, sf.Sensors([[0.3], [0.7]])])
def test_a_heater_loses_it_too(observe):
    mesh, times = skfem.MeshLine(np.linspace(0, 1, 11)), np.linspace(0, 0.2, 9)
    model = sf.Heat(mesh, 0.2, 8, actuators=[[0.4]], observe=observe)
    x, waves = (mesh.p[0] if observe is None else observe.points[:, 0]), np.pi * np.arange(1, 4000)
    growth = -np.expm1(-np.outer(times, waves**2)) * 2 * np.sin(0.4 * waves) / waves**2
    assert left_over(model, sf.Signal((0, 0.2), 1), growth @ np.sin(np.outer(waves, x))) < 0.01


def test_a_wave_keeps_its_speed():
    times = np.linspace(0.02, 0.8, 40)
    mesh, sensors = skfem.MeshLine(np.linspace(-1, 1, 41)), sf.Sensors([[0.5]], times)
    model, ramp = sf.Wave(mesh, [[0]], 0.8, 20, observe=sensors), sf.Signal((0, 0.8), 0, 1)
    assert left_over(model, ramp, np.maximum(times - 0.5, 0)[:, None] ** 2 / 4) < 0.2


@pytest.mark.parametrize("conductivity", [0.03, 0.006])
def test_a_plume_at_a_high_peclet_number(conductivity):
    points = np.column_stack([np.linspace(0.6, 0.9, 12), np.linspace(0.35, 0.65, 12)])
    source, mesh = sf.Spikes([[0.21, 0.49]], [1]), sf.rectangle((36, 30), (-0.3, -0.1), (1.3, 1.1))
    flow = {"conductivity": conductivity, "velocity": [1, 0], "boundary": {"left": sf.Fixed(0)}}
    model = sf.Transport(mesh, sf.Sensors(points), release="steady", **flow)
    assert left_over(model, source, plume(points, source, conductivity, np.array([1, 0]))) < 0.25


def test_van_der_pauws_square():
    corners = [[0, 0], [1, 0], [1, 1], [0, 1]]
    model = sf.Impedance.four_point(sf.rectangle(6), corners, [[0, 1, 3, 2]])
    assert left_over(model, 1.0, np.log(2) / np.pi) < 0.1


def test_a_form_and_subdomains_carry_over():
    mesh = sf.rectangle(8).with_subdomains({"all": lambda x: x[0] < 2})
    sensors, u = sf.Sensors(inside(mesh), [0.05]), np.sin(np.pi * mesh.p).prod(axis=0)
    form = skfem.BilinearForm(lambda u, v, _: 2 * u * v)
    models = sf.Transport(mesh, sensors, form=form), sf.Transport(mesh, sensors, decay={"all": 2})
    first, second = (model._core.finer.error(u, model.forward(u)) for model in models)
    assert first == pytest.approx(second, abs=1e-6)


def test_later_changes_of_the_arguments_do_not_reach_it():
    mesh, source, values = sf.rectangle(6), sf.Spikes([[0.4, 0.5]], [1]), np.ones(72)
    sensors = sf.Sensors(inside(mesh), [0.05])
    plain, by_array, by_function = (
        sf.Transport(mesh, sensors, conductivity=k) for k in (1, values, lambda p: values[0])
    )
    values *= 2
    readings = plain.forward(source)
    expected = plain._core.finer.error(source, readings)
    assert by_array._core.finer.error(source, readings) == pytest.approx(expected)
    with pytest.raises(sf.InputError, match="other values by now"):
        by_function._core.finer.error(source, readings)
