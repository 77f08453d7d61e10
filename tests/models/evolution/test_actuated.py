import cases
import numpy as np
import pytest
from reference import KINDS, SteppedHeat, grid, matrices, orders, probes

import sparsefem as sf
from sparsefem.fitting.fit import Fit

PULSE = sf.Signal.steps([0, 0.137, 0.411, 1], [1, -0.5, 0])


def test_waves_converge_at_second_order():
    """The mode cos πx cos πy of a unit force at x₀ is φ(x₀) (1 - cos ωt)/ω², for each switch."""
    errors, omega, place = [], 1.5 * np.pi * np.sqrt(2), np.array([0.25, 0.375])
    for cells in (8, 16, 32):
        mesh = sf.rectangle(cells, element="quad")
        states = sf.Wave(mesh, [place], 1, 3 * cells, speed=1.5).forward(PULSE)
        since = np.maximum(np.linspace(0, 1, len(states))[:, None] - [0, 0.137, 0.411], 0)
        exact = (
            np.cos(np.pi * place).prod() * (1 - np.cos(omega * since)) @ [1, -1.5, 0.5] / omega**2
        )
        errors.append(
            np.abs(states @ matrices(mesh)[0] @ np.cos(np.pi * mesh.p).prod(axis=0) - exact).max()
        )
    assert orders(errors) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("steps", [6, 200])
def test_waves_keep_their_energy_at_any_step(steps):
    mesh = grid("triangle", 24, 0.2)
    states = sf.Wave(mesh, [[0.3, 0.4]], 1, steps, 4.0, sf.Fixed(0)).forward(PULSE)[
        steps // 2 + 1 :
    ]
    mass, stiffness = matrices(mesh, 16.0)
    speeds, means = np.diff(states, axis=0) * steps, (states[1:] + states[:-1]) / 2
    energies = (speeds @ mass * speeds + means @ stiffness * means).sum(axis=1)
    assert np.ptp(energies) < 1e-10 * energies[0]


def test_a_constant_flux_accelerates_the_mean():
    model = sf.Wave(sf.rectangle(6), [[0.5, 0.5]], 1, 10, boundary={"left": sf.Flux(3)})
    means = model.forward(sf.Signal((0, 1))) @ matrices(model.mesh)[0].sum(axis=1)
    assert np.ravel(means) == pytest.approx(1.5 * np.linspace(0, 1, 11) ** 2)


def test_heaters_equal_plain_time_stepping():
    mesh, plain = grid("triangle", 10, 0.2), [np.zeros(121)]
    stepped, load = SteppedHeat(mesh, 1, 10, 0.1), probes(mesh, [[0.3, 0.4]]).toarray()[0]
    for energy in [0.1, 0.037 - 0.0315, -0.05, -0.05, -0.0055, 0, 0, 0, 0, 0]:
        plain.append(next(stepped.states(stepped.mass @ plain[-1] + energy * load)))
    model = sf.Heat(mesh, 1, 10, 0.1, actuators=[[0.3, 0.4]])
    assert model.forward(PULSE) == pytest.approx(np.array(plain), abs=1e-13)
    assert model.inner(np.ones((11, 121)), np.ones((11, 121))) == pytest.approx(1)


@pytest.mark.parametrize("linear_solver", ["direct", "multigrid"])
@pytest.mark.parametrize("model", [sf.Heat, sf.Wave])
@pytest.mark.parametrize("kind", KINDS)
def test_adjoint(kind, model, linear_solver):
    mesh = grid(kind, 5 if kind in ("tet", "hex") else 13, 0.2)
    points = np.random.default_rng(0).uniform(0.2, 0.8, (5, len(mesh.p)))
    options = {
        "actuators": points[:2],
        "boundary": {"left": sf.Fixed(1)},
        "linear_solver": linear_solver,
    }
    for observe in None, sf.Sensors(points), sf.Sensors(points, [0, 0.33, 1]):
        assert (
            sf.check_adjoint(model(mesh, final_time=1, steps=12, observe=observe, **options)) < 1e-9
        )


@pytest.mark.parametrize("model", [sf.Heat, sf.Wave])
def test_the_compressed_history_has_the_same_misfit(model):
    whole = model(
        sf.rectangle(6),
        final_time=1,
        steps=70,
        actuators=[[0.2, 0.3], [0.6, 0.5]],
        boundary=sf.Exchange(1, 2),
    )
    random = np.random.default_rng(0)
    data, u = random.standard_normal(whole.data_shape), whole._core.sample(random)
    small = Fit(whole._core, data, None, None).prepared(fast=True)
    assert small.data.size <= 140
    r = whole.forward(u) - data
    assert small.loss(small.target - small.core.forward(u)).value == pytest.approx(
        whole.inner(r, r) / 2, rel=1e-11
    )


def test_readings_that_no_step_resolves_warn():
    with pytest.warns(UserWarning, match="first step"):
        cases.wave(4, 4, observe=sf.Sensors([[0, 0]], [1e-5, 2e-5]))


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        (lambda: cases.wave(4, 4).forward(sf.Signal((0, 2), [1, 1])), "interval"),
        (lambda: cases.wave(4, 4).forward(PULSE), "1 channel, but the model takes 2"),
        (lambda: sf.Wave(sf.rectangle(4), [[2, 2]], 1, 4), "actuator 0 .* outside"),
        (lambda: sf.Heat(sf.rectangle(4), 1, 4, actuators=[[0, 0.3]]), "fixed boundary"),
        (lambda: cases.wave(100, 10**8), "GB of memory"),
    ],
)
def test_refusals(job, cause):
    with pytest.raises(sf.InputError, match=cause):
        job()


def test_readings_rise_from_zero_within_the_first_step():
    sensors = sf.Sensors([[0.5, 0.5]], [0.025, 0.05, 0.1])
    model = sf.Heat(sf.rectangle(8), 1, 10, actuators=[[0.5, 0.5]], observe=sensors)
    readings = model.forward(sf.Signal((0, 1), 1)).ravel()
    assert readings / readings[-1] == pytest.approx([0.25, 0.5, 1])
