import tracemalloc

import numpy as np
import pytest
from reference import KINDS, SteppedHeat, grid, matrices, orders, probes

import sparsefem as sf
from sparsefem.models.base import with_core

BOUNDARIES = {
    "fixed": sf.Fixed(2.0),
    "flux": sf.Flux(0.5),
    "exchange": sf.Exchange(3.0, 1.0),
    "mixed": {"left": sf.Fixed(lambda x: 1 + x[:, -1]), "right": sf.Exchange(2.0, 1.0)},
}


def relative(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize("kind", KINDS)
def test_second_order_in_space_with_every_condition(kind):
    """Y = 1 + 2x + exp(-ω²t) sin ωx, where ω cos ω + 3 sin ω = 0."""
    omega, errors = 2.455643862879440, []
    boundary = {"left": sf.Fixed(1), "right": sf.Exchange(3, 3 + 2 / 3)}
    for cells in (6, 12):
        mesh = grid(kind, cells)
        x, model = mesh.p[0], sf.Heat(mesh, 0.1, 10**7, boundary=boundary)
        error = model.forward(1 + 2 * x + np.sin(omega * x))
        error -= 1 + 2 * x + np.exp(-0.1 * omega**2) * np.sin(omega * x)
        errors.append(np.sqrt(model.inner(error, error)))
    assert orders(errors) == pytest.approx(2, abs=0.15)


def test_first_order_in_time():
    mesh = grid("line", 1500)
    start = np.sin(np.pi * mesh.p[0])
    exact = np.exp(-0.2 * np.pi**2) * start
    errors = [relative(sf.Heat(mesh, 0.1, n, 2.0).forward(start), exact) for n in (20, 40, 80)]
    assert orders(errors) == pytest.approx(1, abs=0.05)


def test_inflow_adds_up_and_materials_are_in_series():
    mesh = sf.rectangle(10)
    model = sf.Heat(mesh, 0.3, 50, boundary={"top": sf.Flux(lambda x: 4 * x[:, 0])})
    heat = model.inner(model.forward(sf.Spikes([[0.33, 0.4]], [5])), np.ones(121))
    assert heat == pytest.approx(5 + 2 * 0.3, rel=1e-11)
    ends = {"left": sf.Fixed(0), "right": sf.Fixed(1)}
    steady = sf.Heat(mesh, 500, 99, lambda x: 1 + 2 * (x[:, 0] > 0.5), ends).forward(np.zeros(121))
    assert steady == pytest.approx(np.interp(mesh.p[0], [0, 0.5, 1], [0, 0.75, 1]), abs=1e-10)


@pytest.mark.parametrize("linear_solver", ["direct", "multigrid"])
@pytest.mark.parametrize(
    ("final_time", "steps"), [(0.1, 1), (0.1, 2), (0.1, 7), (1e-4, 60), (0.1, 900), (3.0, 200)]
)
def test_equals_plain_time_stepping(final_time, steps, linear_solver):
    mesh, spikes = grid("triangle", 24, jitter=0.2), sf.Spikes([[0.3, 0.4], [0.8, 0.5]], [2, -1])
    plain = SteppedHeat(mesh, final_time, steps).final(
        spikes.weights @ probes(mesh, spikes.positions)
    )
    model = sf.Heat(mesh, final_time, steps, linear_solver=linear_solver)
    assert relative(model.forward(spikes), plain) < 2e-11
    assert relative(with_core(model, model._core.condensed()).forward(spikes), plain) < 2e-11


@pytest.mark.parametrize(
    ("sensors", "first", "stored"), [(11, 1, "ByTable"), (300, 150, "ByModes")]
)
def test_sensors_equal_plain_time_stepping(sensors, first, stored):
    mesh, random = grid("triangle", 36), np.random.default_rng(0)
    points, start = random.random((sensors, 2)), random.random(37**2)
    stepped = SteppedHeat(mesh, 0.1, 200)
    history = np.array([probes(mesh, points) @ y for y in stepped.states(stepped.mass @ start)])
    places = random.permutation(np.linspace(first, 200, 30))
    plain = np.array([np.interp(places, np.arange(1, 201), column) for column in history.T]).T
    model = sf.Heat(mesh, 0.1, 200, observe=sf.Sensors(points, places / 2000))
    assert type(model._core.condensed()._observation).__name__ == stored
    for form in model, with_core(model, model._core.condensed()):
        assert relative(form.forward(start), plain) < 1e-10
        assert sf.check_adjoint(form) < 1e-9


@pytest.mark.parametrize("linear_solver", ["direct", "multigrid"])
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("kind", KINDS)
def test_adjoint(kind, boundary, linear_solver):
    mesh = grid(kind, {"line": 200, "tet": 7, "hex": 7}.get(kind, 15), jitter=0.2)
    sensors = sf.Sensors(np.random.default_rng(0).random((4, len(mesh.p))), [0.011, 0.05])
    for observe in None, sensors:
        model = sf.Heat(
            mesh,
            0.05,
            40,
            lambda x: 1 + x[:, 0],
            BOUNDARIES[boundary],
            observe=observe,
            linear_solver=linear_solver,
        )
        assert sf.check_adjoint(model) < 1e-9


def test_adjoint_for_a_node_array():
    mesh = grid("quad", 12, jitter=0.2)
    model, (u, r) = sf.Heat(mesh, 0.01, 9), np.random.default_rng(0).standard_normal((2, 169))
    expected = u @ matrices(mesh)[0] @ model.adjoint(r)
    assert model.inner(model.forward(u), r) == pytest.approx(expected, rel=1e-10)


def test_the_adjoint_check_can_fail():
    class Wrong(sf.Heat):
        def adjoint(self, r):
            return 1.001 * super().adjoint(r)

    assert sf.check_adjoint(Wrong(sf.rectangle(6), 0.1, 5)) == pytest.approx(1e-3, rel=0.01)


def test_neither_solves_nor_memory_grow_with_the_steps():
    costs = []
    for steps in (100, 10**6):
        model = sf.Heat(sf.rectangle(30), 0.1, steps)
        tracemalloc.start()
        model.forward(np.ones(31**2))
        costs.append((model.pde_solves, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    assert costs[1][0] < 1.3 * costs[0][0] < 60
    assert costs[1][1] < 1.2 * costs[0][1]


def test_noise_has_its_level_and_keeps_gaps():
    model = sf.Heat(
        sf.rectangle(8), 0.1, 5, observe=sf.Sensors([[0.2, 0.2], [0.5, 0.5], [0.7, 0.1]])
    )
    clean = np.array([[3.0, np.nan, 4.0]])
    noisy = sf.add_noise(model, clean, 0.1, seed=3)
    assert np.sqrt(np.nansum((noisy - clean) ** 2)) == pytest.approx(0.5)
    assert np.isnan(noisy[0, 1])
    assert np.array_equal(noisy, sf.add_noise(model, clean, 0.1, seed=3), equal_nan=True)
