"""Causal kernels, which have a kink or a jump for each reading, and times far from zero."""

import numpy as np
import pytest

import sparsefem as sf

# An impulse response of the delay s > 0, and its first and second primitives from 0.
RESPONSES = {
    "kink": (
        lambda s: np.exp(-s / 90) - np.exp(-s / 15),
        lambda s: 15 * np.expm1(-s / 15) - 90 * np.expm1(-s / 90),
        lambda s: 75 * s + 90**2 * np.expm1(-s / 90) - 15**2 * np.expm1(-s / 15),
    ),
    "jump": (
        lambda s: np.exp(-s / 40),
        lambda s: -40 * np.expm1(-s / 40),
        lambda s: 40 * s + 1600 * np.expm1(-s / 40),
    ),
    "window": (
        lambda s: 1.0 * (s < 7),
        lambda s: np.minimum(s, 7),
        lambda s: np.where(s < 7, s**2 / 2, 7 * s - 24.5),
    ),
    "complex": (
        lambda s: np.exp(0.1j * s),
        lambda s: np.expm1(0.1j * s) / 0.1j,
        lambda s: (np.expm1(0.1j * s) / 0.1j - s) / 0.1j,
    ),
}


def causal(name, count, origin=0.0):
    times = origin + np.sort(np.random.default_rng(count).uniform(0, 600, count))

    def kernel(t):
        delays = np.maximum(times - t[:, None], 0)
        return RESPONSES[name][0](delays) * (delays > 0)

    return sf.Integrals(kernel, (origin, origin + 600)), times


@pytest.mark.parametrize(
    ("name", "count", "origin", "tolerance"),
    [
        *[(name, count, 0, 1e-11) for name in RESPONSES for count in (3, 120)],
        ("kink", 1200, 0, 1e-11),
        ("kink", 120, 1.7e9, 1e-7),
        ("jump", 120, -1.7e9, 1e-7),
    ],
)
def test_a_causal_kernel_matches_its_closed_form(name, count, origin, tolerance):
    model, times = causal(name, count, origin)
    random = np.random.default_rng(0)
    # Some events lie just before a reading, where only that reading's own patch sees them.
    places = np.append(origin + random.uniform(0, 600, 4), times[:2] - 0.01)
    sizes = random.standard_normal(6)
    events, delays = sf.Spikes(places, sizes), np.maximum(times - places[:, None], 0)
    signals = sf.Signal(model.interval, jumps=events), sf.Signal(model.interval, kinks=events)
    for signal, primitive in zip(signals, RESPONSES[name][1:], strict=True):
        exact = sizes @ primitive(delays)
        assert np.abs(model.forward(signal) - exact).max() < tolerance * np.abs(exact).max()
    assert sf.check_adjoint(model) < 100 * tolerance


@pytest.mark.parametrize("name", RESPONSES)
def test_the_adjoint_of_a_causal_kernel_is_the_sum_of_its_readings(name):
    model, times = causal(name, 150)
    random = np.random.default_rng(1)
    residual, t = random.standard_normal(150), random.uniform(0, 600, 500)
    delays = np.maximum(times - t[:, None], 0)
    exact = ((RESPONSES[name][0](delays) * (delays > 0)) @ residual).real
    assert np.ravel(model.adjoint(residual)(t)) == pytest.approx(exact, abs=1e-9)


def test_the_switches_of_a_heater_are_found_from_its_response():
    model, _ = causal("kink", 300)
    truth = sf.Signal.steps([0, 111.5, 340.25, 600], [0, 3, 1])
    result = sf.solve(model, model.forward(truth), sf.TotalVariation(1e-3))
    jumps = result.refit().estimate.jumps
    assert result.converged
    assert np.ravel(jumps.positions) == pytest.approx([111.5, 340.25], abs=1e-4)
    assert np.ravel(jumps.weights) == pytest.approx([3, -2], abs=1e-5)


@pytest.mark.parametrize("origin", [0, 1.7e9, -3e7])
def test_rounded_times_do_not_pass_for_roughness(origin):
    interval, rates = (origin, origin + 100), np.array([10, 30])
    decays = sf.Integrals(lambda t: np.exp(-(t[:, None] - origin) / rates), interval)
    line = sf.Integrals(lambda t: t[:, None] - origin, interval)
    assert decays.forward(sf.Signal(interval, 1)) == pytest.approx(-rates * np.expm1(-100 / rates))
    assert line.forward(sf.Signal(interval, 1)) == pytest.approx([5000])
