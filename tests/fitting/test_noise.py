import numpy as np
import pytest

import sparsefem as sf
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.stages import Drift

TIMES = np.array([0.004, 0.001, 0.002, 0.007, 0.007, 0.02])
POINTS = np.random.default_rng(0).uniform(0.2, 0.8, (5, 2))


def problem():
    model = sf.Heat(sf.rectangle(12), 0.02, 40, observe=sf.Sensors(POINTS, TIMES))
    data = model.forward(sf.Spikes([[0.4, 0.6]], [1]))
    data += np.random.default_rng(1).normal(0, 0.05, data.shape)
    data[[0, 3], [1, 2]] = data[:, 4] = np.nan
    return model, data


def covariance(noise, data):
    """Written out entry by entry, for the readings that are present."""
    rows, sensors = np.nonzero(~np.isnan(data))
    values, times = data[rows, sensors], TIMES[rows]
    floor, relative, gain, offset, drift, memory = (
        np.broadcast_to(1 if part is None else part, 5)[sensors] for part in vars(noise).values()
    )
    shared = gain**2 * np.outer(values, values) + np.minimum(offset, 1e3) ** 2
    shared += drift**2 * np.exp(-np.abs(times[:, None] - times) / memory)
    return np.diag(floor**2 + (relative * values) ** 2) + shared * (sensors[:, None] == sensors)


NOISES = [
    sf.Noise(0.05, relative=0.1),
    sf.Noise(0.05, gain=0.1),
    sf.Noise(0.05, offset=[1, np.inf, 0, 0.1, np.inf]),
    sf.Noise([0.1, 0.2, 0.05, 0.1, 1], 0.02, 0.03, 0.4, [0.3, 0, 1, 2, 1], 0.004),
]


@pytest.mark.parametrize("noise", NOISES, ids=repr)
def test_the_misfit_is_that_of_the_dense_covariance(noise):
    model, data = problem()
    fit = Fit(model._core, data, noise, None)
    units = fit.flat(np.eye(data.size).reshape(-1, *data.shape))
    present = ~np.isnan(data).ravel()
    dense = covariance(noise, data)
    assert (units @ units.T)[present][:, present] / fit.noise**2 == pytest.approx(
        np.linalg.inv(dense), abs=1e-3
    )
    assert not units[~present].any()
    probe = np.random.default_rng(2).standard_normal(data.size)
    assert fit.spread(probe).ravel() == pytest.approx(units @ probe)
    if not fit.whitening.lost:
        assert fit.whitening.volume == pytest.approx(np.linalg.slogdet(dense)[1])


def test_a_floor_alone_is_the_plain_noise():
    model, data = problem()
    plain, same = (
        sf.solve(model, data, sf.PointSources(), noise=n) for n in (0.05, sf.Noise(0.05))
    )
    assert (same.weight, same.estimate) == (plain.weight, plain.estimate)


def test_unknown_zeros_do_not_matter(tmp_path):
    model, data = problem()
    noise = sf.Noise(0.05, offset=np.inf)
    first, second = (
        sf.solve(model, data + zeros, sf.PointSources(), noise=noise)
        for zeros in (0, [3, -20, 1, 100, 0])
    )
    assert second.converged
    assert second.objective == pytest.approx(first.objective)
    second.save(tmp_path / "r.npz")
    assert "Noise(0.05, offset=inf)" in str(sf.load(tmp_path / "r.npz"))


def test_a_checkpoint_belongs_to_its_noise(tmp_path):
    model, data = problem()
    for noise in NOISES[1], NOISES[1]:
        sf.solve(model, data, sf.PointSources(1), noise=noise, checkpoint=tmp_path / "c.npz")
    with pytest.raises(sf.InputError, match="another problem"):
        sf.solve(model, data, sf.PointSources(1), noise=NOISES[2], checkpoint=tmp_path / "c.npz")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"gain": -1}, "gain of Noise must not be negative"),
        ({"drift": 1}, "needs a memory"),
        ({"drift": 1, "memory": 0}, "memory of Noise must be positive"),
        ({"offset": [1, 2]}, "has 2 entries, but the model has 5 sensors"),
        ({"gain": np.inf}, "gain of Noise must be finite"),
        ({"relative": "5%"}, "relative of Noise must be an array of numbers"),
    ],
)
def test_bad_parts_are_named(parts, message):
    with pytest.raises(sf.InputError, match=message):
        sf.solve(*problem(), sf.PointSources(), noise=sf.Noise(0.1, **parts))


def test_many_drifting_rows_are_whitened_like_one():
    random = np.random.default_rng(0)
    stage = Drift(random.random(3000), random.uniform(1, 2, (3000, 2)), np.ones(2), np.ones(2))
    stack = random.standard_normal((20, 3000, 2))
    assert stage.apply(stack)[[7]] == pytest.approx(stage.apply(stack[[7]]), abs=1e-10)
