"""Transport against closed forms, a manufactured solution and dense exponentials."""

import numpy as np
import pytest
import skfem
from closed_forms import lasting, plume, spill, theis
from hypothesis import given
from hypothesis import strategies as st
from reference import orders
from scipy.integrate import solve_ivp
from skfem.helpers import dot, grad

import sparsefem as sf

WELL, PIEZOMETERS = sf.Spikes([[0, 0]], [788]), [[30, 0], [0, 90], [-200, 10]]
AQUIFER, DECADES = {"conductivity": 460, "capacity": 2e-4}, np.geomspace(1e-4, 1, 30)
INLET = {"left": sf.Fixed(0)}
MESHES = {
    "line": lambda n: skfem.MeshLine(np.linspace(0, 1, n + 1)),
    "triangle": sf.rectangle,
    "quad": lambda n: sf.rectangle(n, element="quad"),
    "tet": sf.box,
    "hex": lambda n: sf.box(n, element="hex"),
}


def miss(found, exact):
    return np.abs(found - exact).max() / np.abs(exact).max()


@pytest.fixture(scope="module")
def field():
    return sf.refine(sf.disc(16, radius=20_000), around=[[0, 0]], finest=1.0)


def test_theis_hantush_and_a_recovery(field):
    def drawdown(unknown=WELL, **options):
        sensors = sf.Sensors(PIEZOMETERS, DECADES)
        return sf.Transport(field, sensors, **AQUIFER, **options).forward(unknown)

    pumped = theis(PIEZOMETERS, DECADES, WELL, 460, 2e-4)
    leaky = lasting(PIEZOMETERS, DECADES, WELL, 460, capacity=2e-4, decay=1e-3)
    recovery = pumped - theis(PIEZOMETERS, DECADES - 0.03, WELL, 460, 2e-4)
    assert field.p.shape[1] < 5000
    assert miss(drawdown(release="lasting"), pumped) < 0.005
    assert miss(drawdown(release="lasting", decay=1e-3), leaky) < 0.005
    assert miss(drawdown(release=sf.Signal.steps([0, 0.03, 1], [1, 0])), recovery) < 0.005
    assert (
        miss(drawdown(sf.Signal.steps([0, 0.03, 1], [788, 0]), actuators=[[0, 0]]), recovery)
        < 0.005
    )
    assert miss(drawdown(sf.Spikes([], []), source=WELL), pumped) < 0.005


def test_a_spill_and_a_plume_in_a_flow():
    source, points = sf.Spikes([[0.203, 0.501]], [1]), [[0.5, 0.52], [0.7, 0.5], [0.4, 0.45]]
    mesh, times = (
        sf.refine(sf.rectangle(32), [[0.2, 0.5], *points], 0.008, 0.1),
        np.arange(1, 13) / 20,
    )
    tensor, wind = np.array([[0.02, 0.003], [0.003, 0.008]]), np.array([1, 0])
    flow = {"velocity": wind, "boundary": INLET}
    model = sf.Transport(mesh, sf.Sensors(points, times), conductivity=tensor, decay=0.5, **flow)
    assert mesh.p.shape[1] < 20_000
    assert miss(model.forward(source), spill(points, times, source, tensor, wind, decay=0.5)) < 0.01
    model = sf.Transport(mesh, sf.Sensors(points), conductivity=0.01, release="steady", **flow)
    assert miss(model.forward(source), plume(points, source, 0.01, wind)) < 0.01


def test_a_lasting_source_in_a_solid():
    source, points = sf.Spikes([[0, 0, 0]], [1]), [[0.3, 0.05, 0], [0, -0.2, 0.3]]
    mesh = sf.refine(sf.box(6, [-3] * 3, [3] * 3), [[0, 0, 0]], 0.06, 0.4)
    times = np.geomspace(0.01, 1, 8)
    model = sf.Transport(mesh, sf.Sensors(points, times), release="lasting")
    assert miss(model.forward(source), lasting(points, times, source, 1)) < 0.03


@pytest.mark.parametrize("kind", MESHES)
def test_a_manufactured_solution_with_every_term(kind):
    """U = sin(m · x) + exp(k · x - 0.7 t) · Π sin(π xᵢ). The unknown supplies the second part."""
    dimension = len(MESHES[kind](2).p)
    k, m = np.array([0.5, -0.3, 0.4])[:dimension], np.array([2, 1, 1.5])[:dimension]
    tensor = (0.2 * np.eye(3) + 0.05)[:dimension, :dimension]

    def velocity(x):
        return 0.5 + 0.3 * np.sin(x[:, ::-1])

    def decay(x):
        return 1 + x[:, 0] ** 2

    def bubble(x):
        return np.sin(np.pi * x).prod(axis=1)

    def steady(x):
        return np.sin(x @ m)

    def source(x):
        spread = m @ tensor @ m + 0.1 * m @ m
        return velocity(x) @ m * np.cos(x @ m) + (spread + decay(x)) * steady(x)

    def driven(x):
        """The operator on bubble · exp(k · x), which is zero on the boundary, by differences."""

        def shape(y):
            return bubble(y) * np.exp(y @ k)

        steps, whole = 1e-4 * np.eye(dimension), tensor + 0.1 * np.eye(dimension)
        slopes = np.array([shape(x + s) - shape(x - s) for s in steps]).T / 2e-4
        bends = [
            [
                shape(x + s + t) - shape(x + s - t) - shape(x - s + t) + shape(x - s - t)
                for s in steps
            ]
            for t in steps
        ]
        spread = np.einsum("ij,ijn->n", whole, np.array(bends)) / 4e-8
        own = (decay(x) - 0.7 * (2 + x[:, -1])) * shape(x)
        return shape(x), (velocity(x) * slopes).sum(axis=1) - spread + own

    errors, fading = [], np.linspace(0, 1, 201)
    slopes = np.diff(np.exp(-0.7 * fading)) / 0.005
    course = sf.Signal((0, 1), 1, slopes[0], kinks=sf.Spikes(fading[1:-1], np.diff(slopes)))
    for cells in (8, 16, 32) if dimension < 3 else (4, 8, 16):
        mesh = MESHES[kind](cells)
        shape, density = driven(mesh.p.T)
        model = sf.Transport(
            mesh,
            sf.Sensors([[0.5] * dimension], [1]),
            conductivity=tensor,
            capacity=lambda x: 2 + x[:, -1],
            decay=decay,
            velocity=velocity,
            source=source,
            start=steady(mesh.p.T) + shape,
            boundary=sf.Fixed(steady),
            release=course,
            form=skfem.BilinearForm(lambda u, v, w: 0.1 * dot(grad(u), grad(v))),
        )
        exact = steady(mesh.p.T) + np.exp(-0.7) * shape
        errors.append(np.sqrt(np.mean((model.state(density, [1])[0] - exact) ** 2)))
    middle = np.sin(m.sum() / 2) + np.exp(k.sum() / 2 - 0.7)
    assert model.forward(density)[0] == pytest.approx(middle, rel=0.01)
    assert orders(errors)[-1] == pytest.approx(2, abs=0.25)


RAMPS = sf.Signal((0, 1), 1, -2, sf.Spikes([0.31], [2]), sf.Spikes([0.55], [3]))


@pytest.mark.parametrize("conductivity", [0.5, 0.002], ids=["diffusion", "flow"])
@pytest.mark.parametrize("unknown", ["instant", "lasting", "course", "actuator"])
def test_exact_in_time(conductivity, unknown):
    """Against an integrator of the same matrices, with a start, a fixed value and lags."""
    mesh, lags = MESHES["line"](60).with_boundaries({"left": lambda x: x[0] == 0}), [0, 0.07, 0.02]
    sensors = sf.Sensors([0.3, 0.62, 0.9], times := np.array([0.02, 0.3, 0.32, 0.6, 1]), lag=lags)
    options = (
        {"actuators": [0.2]}
        if unknown == "actuator"
        else {"release": RAMPS if unknown == "course" else unknown}
    )
    model = sf.Transport(
        mesh,
        sensors,
        conductivity=conductivity,
        velocity=1.0,
        decay=0.3,
        start=2,
        boundary={"left": sf.Fixed(2)},
        **options,
    )
    equation, reader = model._core.equation, model._core._watch.reader[:, 1:].toarray()
    mass, stiffness = equation.pencil.mass.toarray(), equation.pencil.stiffness.toarray()
    rates = np.linalg.solve(mass, stiffness)
    load = np.linalg.solve(mass, equation.spread @ np.eye(61)[12])
    cooling = np.linalg.solve(mass, equation._lasting)
    course = {"instant": lambda t: 0, "lasting": lambda t: 1}.get(unknown, RAMPS)
    whole = np.block([[-rates, np.zeros((60, 2))], [reader[1:], -np.eye(2)]])
    whole[60:] /= np.array(lags[1:])[:, None]
    run = solve_ivp(
        lambda t, y: whole @ y + np.append(load * course(t) + cooling, [0, 0]),
        (0, 1),
        np.append(load * (unknown == "instant"), [0, 0]),
        "LSODA",
        times,
        rtol=1e-10,
        atol=1e-11,
        jac=lambda t, y: whole,
    )
    exact = 2 + np.column_stack([reader[0] @ run.y[:60], *run.y[60:]])
    found = model.forward(RAMPS if unknown == "actuator" else sf.Spikes([0.2], [1]))
    assert np.abs(found - exact).max() < 1e-6 * np.ptp(exact)
    assert sf.check_adjoint(model) < 1e-9


@pytest.mark.parametrize("kind", MESHES)
@pytest.mark.parametrize("unknown", ["instant", "lasting", "steady", RAMPS, "actuators"], ids=str)
def test_adjoints(kind, unknown):
    mesh, random = MESHES[kind](6), np.random.default_rng(0)
    points = random.uniform(0.2, 0.8, (5, len(mesh.p)))
    sensors = sf.Sensors(points[:3], None if unknown == "steady" else [1, 0.4, 0.4, 0.7], lag=0.1)
    options = {"actuators": points[3:]} if unknown == "actuators" else {"release": unknown}
    model = sf.Transport(
        mesh,
        sensors,
        conductivity=0.02,
        velocity=[1, 0.3, 0.2][: len(mesh.p)],
        source=1,
        boundary=sf.Fixed(1),
        **options,
    )
    assert sf.check_adjoint(model) < 1e-9


@given(st.integers(0, 1000), st.floats(-6, 6))
def test_an_insulated_body_keeps_what_is_put_in(seed, decades):
    random, mesh, unit = np.random.default_rng(seed), sf.rectangle(5), 10**decades
    sensors, source = sf.Sensors([[0.5, 0.5]], [100 * unit]), sf.Spikes(random.random((1, 2)), [3])
    capacity = random.uniform(1, 2, 50)
    model = sf.Transport(
        mesh, sensors, conductivity=1 / unit, capacity=capacity, start=1, boundary=sf.Flux(0)
    )
    assert model.forward(source)[0, 0] == pytest.approx(1 + 3 / capacity.mean(), rel=1e-6)


@pytest.mark.parametrize("element", ["triangle", "quad"])
@pytest.mark.parametrize("wind", [[1, 0], [0.8, 0.6]])
def test_no_wiggles_at_a_peclet_number_of_100(element, wind):
    mesh = sf.rectangle(48, element=element)
    model = sf.Transport(
        mesh, sf.Sensors([[0.5, 0.5]]), conductivity=1 / 48 / 200, velocity=wind, release="steady"
    )
    state, ways = model.state(sf.Spikes([[0.3, 0.3]], [1])), mesh.p.T - 0.3
    along, across = ways @ wind, np.abs(ways @ [-wind[1], wind[0]])
    away = ((along < -0.08) | (across > 0.1)) & (mesh.p.max(axis=0) < 0.9)
    assert np.abs(state[away]).max() < 0.03 * state[(along > 0.1) & (along < 0.5)].max()


def test_a_steady_start_stays_and_multigrid_agrees():
    sensors, source = (
        sf.Sensors([[0.3, 0.4], [0.8, 0.5]], [0, 0.1, 2]),
        sf.Spikes([[0.5, 0.5]], [1]),
    )
    direct, multigrid = (
        sf.Transport(
            sf.rectangle(48),
            sensors,
            velocity=[30, 0],
            source=60,
            start="steady",
            release="lasting",
            boundary=INLET,
            linear_solver=solver,
        )
        for solver in ("direct", "multigrid")
    )
    exact = 2 * sensors.points[:, 0] - np.exp(30 * (sensors.points[:, 0] - 1)) / 15
    assert direct.forward(sf.Spikes([], [])) == pytest.approx(np.tile(exact, (3, 1)), abs=1e-3)
    assert miss(multigrid.forward(source), direct.forward(source)) < 1e-7


def test_many_sensors_read_one_state():
    mesh, source = sf.rectangle(24), sf.Spikes([[0.4, 0.5]], [1])
    model = sf.Transport(mesh, sf.Sensors(mesh.p.T, [0.01, 0.02]))
    assert miss(model.forward(source), model.state(source)) < 1e-12
    assert model.pde_solves < 100


def test_readings_that_do_not_settle_raise(monkeypatch):
    monkeypatch.setattr("sparsefem.linalg.functions.rational._MOST_VECTORS", 12)
    sensors = sf.Sensors([[0.8, 0.5]], [0.2, 0.6])
    model = sf.Transport(sf.rectangle(24), sensors, conductivity=1e-3, velocity=[1, 0])
    with pytest.raises(sf.ConvergenceError, match="do not settle"):
        model.forward(sf.Spikes([[0.2, 0.5]], [1]))


STEADY = {"release": "steady", "times": None}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": 0}, "capacity must be positive"),
        ({"decay": -1}, "decay must be zero or positive"),
        (
            {"conductivity": [[1, 2], [2, 1]]},
            "conductivity must be symmetric and positive definite",
        ),
        ({"conductivity": [[1, 0.1], [0, 1]]}, "conductivity must be symmetric"),
        ({"conductivity": np.eye(3)}, "2 × 2 matrix"),
        ({"velocity": [1, 2, 3]}, "velocity must be a vector of 2"),
        ({"times": [0, 1]}, "instant release"),
        ({"times": [-1, 1], "release": "lasting"}, "before the start"),
        ({"times": None}, "need times"),
        ({"release": "steady"}, "has no times"),
        ({"release": "slow"}, "release must be"),
        ({"release": sf.Signal((0, 0.5), 1)}, "release ends at 0.5"),
        ({"start": [1, 2]}, "start"),
        ({"form": lambda u, v, w: u * v}, "BilinearForm"),
        ({"boundary": sf.Flux(0), **STEADY}, "no way out"),
        ({"boundary": sf.Flux(0), "velocity": [1, 0], **STEADY}, "no way out"),
        ({"boundary": sf.Flux(0), "start": "steady"}, "no way out"),
        ({"start": 3, **STEADY}, "has no start"),
    ],
)
def test_bad_input(options, message):
    options = dict(options)
    sensors = sf.Sensors([[0.5, 0.5]], options.pop("times", [1]))
    with pytest.raises(sf.InputError, match=message):
        sf.Transport(sf.rectangle(4), sensors, **options)


def test_warnings():
    mesh, sensors = sf.disc(16), sf.Sensors([[0.5, 0.5]], [1])
    with pytest.warns(UserWarning, match="enters through an insulated boundary"):
        sf.Transport(mesh, sensors, velocity=[1, 0], boundary=sf.Flux(0))
    sf.Transport(mesh, sensors, velocity=lambda x: x[:, ::-1] * [1, -1], boundary=sf.Flux(0))
    with pytest.warns(UserWarning, match="too coarse for the earliest reading"):
        sf.Transport(mesh, sensors, conductivity=1e-4)
    with pytest.raises(sf.InputError, match="lag"):
        sf.Heat(mesh, 1, 10, observe=sf.Sensors([[0, 0]], lag=0.1))
