import numpy as np
import pytest
from transforms import column

import sparsefem as sf

X, TURN = np.array([0, 0.3, 1]), 2 * np.pi
LOG = np.linspace(0, 12, 2401)
WAVE, LATE = sf.Signal.through(LOG, 3 + np.sin(TURN * LOG)), np.linspace(10, 12, 23)
ROOT = np.sqrt(2 + 1j * TURN)  # Of the decay and the frequency.


@pytest.mark.parametrize("lag", [0, 0.2])
@pytest.mark.parametrize(
    ("known", "gain"),
    [
        ({"boundary": {"left": sf.Fixed(WAVE)}}, lambda q: np.exp(-q * X)),
        ({"boundary": {"left": sf.Flux(WAVE)}}, lambda q: np.exp(-q * X) / q),
        ({"boundary": {"left": sf.Exchange(4, WAVE)}}, lambda q: np.exp(-q * X) * 4 / (4 + q)),
        ({"boundary": sf.Flux(0), "source": WAVE}, lambda q: 1 / q**2 + 0 * X),
        (
            {"boundary": {"left": sf.Store(0.5)}, "source": (sf.Spikes([0], [2]), WAVE)},
            lambda q: 2 * np.exp(-q * X) / (q + 0.5 * (q**2 - 2)),
        ),
    ],
    ids=["fixed", "flux", "exchange", "source", "store"],
)
def test_a_periodic_wave(known, gain, lag):
    model = sf.Transport(sf.line(250, 0, 5), sf.Sensors(X, LATE, lag=lag), decay=2, **known)
    swing = gain(ROOT) / (1 + 1j * TURN * lag)
    right = 3 * gain(np.sqrt(2)) + (swing * np.exp(1j * TURN * LATE[:, None])).imag
    assert (np.abs(model.forward() - right) < 0.003 * np.abs(swing)).all()


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
@pytest.mark.parametrize("dispersion", [0.05, 0.004])
def test_a_long_uneven_log_is_the_sum_of_its_steps(dispersion):
    """At the lower dispersion the modes are too alike, and exponentials take over."""
    random = np.random.default_rng(1)
    edges = np.append(0, np.sort(random.uniform(0, 3, 2500)))
    log = sf.Signal.steps(edges, np.sin(3 * edges[1:]) + random.standard_normal(2500))
    times = random.uniform(0.5, 2.9, 4)

    def model(value, times):
        known = {"velocity": 1, "conductivity": dispersion, "boundary": {"left": sf.Fixed(value)}}
        return sf.Transport(sf.line(200), sf.Sensors([0.7], times), **known).forward()[:, 0]

    since = np.maximum(times[:, None] - edges[:-1], 0)
    steps = model(1, since.ravel()).reshape(since.shape)
    assert model(log, times) == pytest.approx(steps @ [log.offset, *log.jumps.weights], abs=1e-5)


def test_a_ramp_in_a_strong_flow_is_the_integral_of_a_step():
    times, ramp = np.linspace(0, 1, 201), sf.Signal.through([0, 0.2, 1], [0, 1, 1])
    known = {"velocity": 1, "conductivity": 0.004, "boundary": {"left": sf.Exchange(1, ramp)}}
    found = sf.Transport(sf.line(400), sf.Sensors([0.6], times[40:]), **known).forward()[:, 0]
    step = column(0.6, times, 1, 0.004, exchange=True)
    right = np.convolve(step, np.r_[0.5, np.ones(39), 0.5] / 40, "valid")
    assert found == pytest.approx(right, abs=1e-3)


def test_courses_add_up_and_the_state_agrees_with_the_readings():
    mesh = sf.rectangle(6).with_subdomains({"hot": lambda p: p[0] < 0.5})
    one, two = sf.Signal.through([0, 0.1, 1], [1, 3, 0]), sf.Signal.steps([0.2, 0.4, 1], [2, -1])
    sensors, spike = sf.Sensors(mesh.p.T[[0, 3, 24]], [0, 0.05, 0.5]), sf.Spikes([[0.3, 0.6]], [2])

    def readings(left=0, bottom=0, **known):
        boundary = {"left": sf.Fixed(left), "bottom": sf.Fixed(bottom)}
        model = sf.Transport(mesh, sensors, boundary=boundary, **{"release": "lasting"} | known)
        assert model.state()[:, [0, 3, 24]] == pytest.approx(model.forward(), abs=1e-7)
        return model

    whole = readings(one, 5, source=[(spike, two), {"hot": one}], start=1).forward()
    parts = (
        readings(one).forward()
        + readings(bottom=5, start=1).forward()
        + readings(release=two).forward(spike)
        + readings(source=(lambda p: p[:, 0] < 0.5, one)).forward()
    )
    assert whole == pytest.approx(parts, abs=1e-6)
    assert whole[0] == pytest.approx(1)
    assert whole[1:, :2] == pytest.approx(np.array([[5, 2], [5, 5 / 3]]))


def test_a_steady_start_is_the_equilibrium_of_the_first_values():
    log, sensors = sf.Signal.steps([0, 1, 9], [2, 4]), sf.Sensors([0.5], [0, 0.9, 9])
    known = {"boundary": {"left": sf.Fixed(log), "right": sf.Flux(log)}, "source": log}
    found = sf.Transport(sf.line(10), sensors, start="steady", **known).forward()
    assert found[:, 0] == pytest.approx(np.array([2, 2, 4]) * (1 + 0.5 + 0.375))


def test_a_log_is_straight_between_its_values():
    random = np.random.default_rng(0)
    times, values = np.cumsum(random.exponential(size=500)), random.standard_normal((500, 2))
    between = random.uniform(times[0], times[-1], 300)
    right = np.column_stack([np.interp(between, times, own) for own in values.T])
    assert sf.Signal.through(times, values)(between) == pytest.approx(right, abs=1e-8)


def test_gaps_in_a_log():
    times = np.arange(100.0)

    def without(rows):
        return sf.Signal.through(times, np.where(np.isin(times, rows), np.nan, times**2))

    with pytest.warns(UserWarning, match="Bridged 2 gaps.*from 19 to 23"):
        assert without([5, 20, 21, 22])(21) == pytest.approx((19**2 + 23**2) / 2)
    with pytest.warns(UserWarning, match="runs from 0 to 97"):
        assert without([98, 99]).interval == (0, 97)
    with pytest.warns(UserWarning, match="from 49 to 70"):
        sf.Signal.through(np.delete(times, range(50, 70)), np.ones(80))
    with pytest.raises(sf.InputError, match="gap in the log from 29 to 60"):
        without(range(30, 60))
    with pytest.raises(sf.InputError, match="increasing, but 1 follows 2"):
        sf.Signal.through([0, 2, 1], [1, 2, 3])


SHORT, LATER = sf.Signal.through([0, 1], [1, 2]), sf.Signal.through([1, 3], [1, 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"boundary": {"left": sf.Fixed(SHORT)}},
            r"boundary\['left'\] ends at 1, before the time 2",
        ),
        ({"source": (1, SHORT)}, "source ends at 1"),
        ({"source": (WAVE, 1)}, "Signal first"),
        ({"boundary": sf.Exchange(1, LATER)}, "begins at 1"),
        ({"boundary": sf.Flux(sf.Signal((0, 3), [1, 2]))}, "one channel"),
        ({"boundary": sf.Exchange(WAVE)}, "coefficient of boundary cannot be a Signal"),
        ({"source": WAVE, "release": "steady"}, "source follows a course"),
        *[
            ({name: WAVE}, f"{name} cannot be a Signal")
            for name in ("conductivity", "capacity", "decay", "velocity", "start")
        ],
    ],
)
def test_bad_courses(options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.Transport(
            sf.line(4), sf.Sensors([0.5], None if "release" in options else [2]), **options
        )


def test_other_refusals():
    for make in sf.Diffusion, lambda mesh, **known: sf.Heat(mesh, 1, 4, **known):
        with pytest.raises(sf.InputError, match="follows a course in time"):
            make(sf.line(4), boundary=sf.Fixed(WAVE))
    with pytest.raises(sf.InputError, match="source cannot be a Signal"):
        sf.Diffusion(sf.line(4), source=WAVE)
    model = sf.Transport(sf.line(4), sf.Sensors([0.5], [0, 1]), boundary=sf.Fixed(SHORT))
    with pytest.raises(sf.InputError, match="ends at 1"):
        model.state(times=[2])
    with pytest.raises(sf.InputError, match="A time is 0"):
        model.forward(sf.Spikes([0.5], [1]))
