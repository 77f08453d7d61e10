"""Whether a refit knows when its model is wrong, and when the data leave the answer open."""

import numpy as np
import pytest
import skfem
from reference import faulty_readings, scored, three_sources
from scipy.signal import lfilter

import sparsefem as sf

pytestmark = pytest.mark.filterwarnings("ignore:The residual is")


@pytest.fixture(scope="module")
def draws():
    heat, _, truth = three_sources()
    model = sf.Transport(sf.rectangle(72, element="quad"), heat.observe)

    def refits(fault, noise, count=6):
        random = np.random.default_rng(0)
        readings = (faulty_readings(fault, truth, model.observe, random) for _ in range(count))
        found = [
            sf.solve(model, data, sf.PointSources(), noise=noise).refit("ignore")
            for data in readings
        ]
        misses, kept, false = zip(*(scored(refit, truth) for refit in found), strict=True)
        return (
            np.mean([r.consistent for r in found]),
            np.mean(np.abs(misses) < 1.96),
            np.mean(kept),
            sum(false),
        )

    return refits


@pytest.mark.parametrize("fault", ["gain", "offset", "drift"])
def test_undeclared_faults_widen_the_errors(draws, fault):
    consistent, covered, kept, false = draws(fault, 0.1)
    assert consistent < 0.5
    assert min(covered, kept) > 0.85
    assert false == 0


def test_a_declared_fault_is_consistent(draws):
    consistent, covered, kept, false = draws("offset", sf.Noise(0.1, offset=0.2))
    assert min(consistent, covered, kept) > 0.88
    assert false == 0


def level(data, noise=None):
    """A constant, fitted to all readings of some sensors in an insulated body."""
    sensors = sf.Sensors(np.linspace(0, 1, data.shape[1]), np.arange(len(data)) + 1.0)
    mesh, nothing = skfem.MeshLine(np.linspace(0, 1, 3)), sf.Spikes([], [])

    def setup(value):
        return sf.Transport(mesh, sensors, start=value, boundary=sf.Flux(0)), nothing

    return sf.calibrate(setup, data, {"value": (0, -50, 50)}, noise=noise, mesh_error="ignore")


def test_the_errors_are_those_of_the_sensors_means():
    random = np.random.default_rng(0)
    data = random.standard_normal((30, 12)) + 3 * random.standard_normal(12)
    fit = level(data, 1)
    assert "offset for each sensor" in " ".join(repr(fit).split())
    by_means = 2.201 / 1.96 * data.mean(axis=0).std(ddof=1) / np.sqrt(12)
    assert fit.parameter_errors["value"] == pytest.approx(by_means, rel=0.01)


def test_white_noise_seldom_shows_a_pattern():
    random = np.random.default_rng(0)
    assert sum(not level(1 + random.standard_normal((30, 4)), 1).consistent for _ in range(40)) <= 2


def test_the_observed_noise_is_the_simulated_one():
    random = np.random.default_rng(0)
    drift = lfilter([2 * np.sqrt(1 - 0.9**2)], [1, -0.9], random.standard_normal((300, 30)), axis=0)
    data = 0.5 * random.standard_normal((200, 30)) + drift[100:] + 3 * random.standard_normal(30)
    noise = level(data).observed_noise
    expected = 0.5, 3, 2, -1 / np.log(0.9)
    assert (noise.floor, noise.offset, noise.drift, noise.memory) == pytest.approx(
        expected, rel=0.25
    )
    assert level(data, noise).consistent
    assert level(data - drift[100:] - data.mean(axis=0)).observed_noise.drift == 0


def test_a_noise_without_a_floor_is_observed_too():
    data = 20 * (1 + 0.03 * np.random.default_rng(0).standard_normal((100, 4)))
    noise = level(data, sf.Noise(0, relative=0.04)).observed_noise
    assert (noise.floor, noise.relative) == pytest.approx((0, 0.03), rel=0.1)
    data[3, 1] = 0
    with pytest.raises(sf.InputError, match="Give it a floor too"):
        level(data, sf.Noise(0, relative=0.04))


@pytest.mark.parametrize("on_a_mesh", [True, False])
def test_a_mirror_image_is_not_determined(on_a_mesh):
    def determined(last):
        points = np.column_stack([np.linspace(0.1, 0.9, 9), [0.5] * 8 + [last]])
        model = sf.Kernel(
            lambda x: 1 / (0.1 + np.linalg.norm(x[:, None] - points, axis=2) ** 2), [0, 0], [1, 1]
        )
        if on_a_mesh:
            sensors = sf.Sensors(points, [0.005, 0.01, 0.02])
            model = sf.Heat(sf.rectangle(32, element="quad"), 0.02, 50, observe=sensors)
        clean = model.forward(sf.Spikes([[0.4, 0.7]], [1]))
        data = clean + np.random.default_rng(1).normal(0, 0.01, clean.shape)
        refit = sf.solve(model, data, sf.PointSources(), noise=0.01).refit()
        assert abs(refit.estimate.positions[0, 1] - 0.7) < 3 * refit.errors.positions[0, 1]
        return refit.determined.tolist()

    assert determined(0.5) == [False]
    assert determined(0.8) == [True]


def test_a_weak_source_in_large_cells_is_kept():
    x, random = np.linspace(0, 1, 25) ** 3, np.random.default_rng(0)
    sensors = sf.Sensors(random.uniform(0.05, 0.95, (200, 2)), [0.005, 0.01])
    model = sf.Heat(skfem.MeshTri.init_tensor(x, x), 0.01, 20, observe=sensors)
    data = model.forward(sf.Spikes([[0.74, 0.56], [0.63, 0.31]], [1, 0.01]))
    result = sf.solve(
        model, data + random.normal(0, 0.02, data.shape), sf.PointSources(), noise=0.02
    )
    assert len(result.sources) == 2
    assert result.refit().estimate.weights == pytest.approx([1, 0.01], abs=0.002)


@pytest.mark.parametrize(
    ("steps", "actuators", "levels", "diffusivity", "error", "noise"),
    [
        (60, [[0.3, 0.4], [0.7, 0.6]], [[0, 1], [2, 0], [1, 3], [0, 1]], 0.1, 1.05, 3e-4),
        (200, [[0.3, 0.4]], [0, 2, 1, 0], 1, 1.02, 1e-6),
    ],
)
def test_many_close_jumps_keep_the_datas_size(steps, actuators, levels, diffusivity, error, noise):
    sensors = sf.Sensors(
        [[0.4, 0.5], [0.6, 0.3], [0.7, 0.8], [0.2, 0.2]], np.linspace(0, 1, steps + 1)
    )
    right, wrong = (
        sf.Heat(sf.rectangle(12), 1, steps, k, actuators=actuators, observe=sensors)
        for k in (error * diffusivity, diffusivity)
    )
    data = right.forward(sf.Signal.steps([0, 0.2, 0.5, 0.8, 1], levels))
    data += noise * np.random.default_rng(0).standard_normal(data.shape)
    refit = sf.solve(wrong, data, sf.TotalVariation(), noise=noise).refit()
    assert np.abs(refit.estimate.jumps.weights).max() < 4
    assert refit.estimate.jumps.positions[refit.determined] == pytest.approx(
        [0.2, 0.5, 0.8], abs=0.01
    )


def test_a_failed_svd_is_tried_another_way(monkeypatch):
    model, data, _ = three_sources(32, 200)
    result = sf.solve(model, data, sf.PointSources(8))
    expected = result.refit().estimate.weights

    def fail(*arguments, **options):
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", fail)
    monkeypatch.setattr(np.linalg, "lstsq", fail)
    assert result.refit().estimate.weights == pytest.approx(expected)
