"""Parts and rivals, with few sensors."""

import numpy as np
import pytest
import scipy.stats
from sites import TIMES, matched, site

import sparsefem as sf
from sparsefem.inference.residual.likelihood import Likelihood

pytestmark = pytest.mark.filterwarnings("ignore:The residual is")


@pytest.fixture(scope="module")
def five():
    return site(7, 5, flow=True)


def refit(place, data, noise=None):
    own = data + place.model.forward(place.truth) - place.clean()
    return sf.solve(place.model, own, sf.PointSources(), noise=noise or place.noise).refit("ignore")


@pytest.mark.parametrize(("fault", "words"), [("background", "background"), ("offset", "offset")])
def test_a_fault_is_named_and_makes_no_source(five, fault, words):
    fit = refit(five, five.readings(fault, np.random.default_rng(1)))
    misses, errors, sure, false = matched(fit, five.truth, 4)
    assert sure.all()
    assert not false
    assert (np.abs(misses) < 3 * errors).all()
    assert words in str(fit)


def test_offsets_alone_are_no_source(five):
    random = np.random.default_rng(9)
    data = five.noise * (4 * random.standard_normal(5) + random.standard_normal((len(TIMES), 5)))
    fit = sf.solve(five.model, data, sf.PointSources(), noise=five.noise).refit("ignore")
    assert not fit.determined.any()
    assert "poorly" in str(fit)


def test_a_source_that_the_weight_has_lost_is_added(five):
    both = sf.Spikes([[0, 0], [12, -9]], [100, 8])
    data = np.random.default_rng(0).normal(five.model.forward(both), five.noise)
    result = sf.solve_path(five.model, data, sf.PointSources(), noise=five.noise)[1]
    assert len(result.sources) == 1
    assert result.refit("ignore").estimate.positions == pytest.approx(both.positions, abs=1.5)


def test_the_likelihood_is_that_of_the_dense_covariance(five):
    data = five.readings("offset", np.random.default_rng(0))
    linear = refit(five, data)._verdict._source
    weighing = (likelihood := Likelihood(linear)).at({"offset": -5.0, "background": -6.0})
    slopes, residual = linear.slopes.reshape(3, -1).T, (linear.fit.data - linear.fitted).ravel()

    def restricted(covariance):
        inverse = np.linalg.inv(covariance)
        information, pulls = slopes.T @ inverse @ slopes, slopes.T @ inverse @ residual
        squares = residual @ inverse @ residual - pulls @ np.linalg.solve(information, pulls)
        return squares + np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]

    floor = five.noise**2 * np.eye(data.size)
    more = np.exp(-10) * np.tile(np.eye(5), (len(TIMES),) * 2) + np.exp(-12)
    plain = likelihood.at({})
    ours = weighing.value - 18 - (plain.value - 9 * plain.estimated)
    assert not weighing.estimated
    assert ours == pytest.approx(restricted(floor + more) - restricted(plain.scale**2 * floor))


def test_few_readings_get_students_factor():
    data = np.array([1.3, 0.4, 1.1, 0.7, 1.6])
    fit = sf.calibrate(lambda level: (sf.Linear(np.ones((5, 1))), [level]), data, {"level": 2})
    low, high = scipy.stats.ttest_1samp(data, 0).confidence_interval()
    assert 1.96 * fit.parameter_errors["level"] == pytest.approx((high - low) / 2, rel=0.01)


def test_every_fringe_is_tried():
    microphones = np.column_stack([np.linspace(-0.6, 0.6, 24), np.zeros(24)])

    def field(x):
        ways = np.linalg.norm(x[:, None] - microphones, axis=-1)
        return np.exp(-33j * ways) / ways

    model, clean = sf.Kernel(field, [-0.5, 2.5], [0.5, 3.5]), field(np.array([[0.13, 3.02]]))[0]
    for noise, doubt in (0.02, "it fits as well at"), (0.001, ""):
        data = clean + noise * np.random.default_rng(42).standard_normal((24, 2)) @ [0.7, 0.7j]
        fit = sf.solve(model, data, sf.PointSources(balanced=True), noise=noise).refit()
        assert fit.doubts[0][:18] == doubt
        assert abs(fit.estimate.positions[0, 1] - 3.02) < 3 * fit.errors.positions[0, 1]


def test_flat_cells_keep_the_errors():
    random = np.random.default_rng(1)
    points, noise, errors = random.uniform(0.1, 0.9, (9, 2)), random.normal(0, 0.05, (2, 9)), []
    for depth in 1, 0.01:
        mesh, sensors = sf.rectangle(16, upper=(1, depth)), sf.Sensors(points * [1, depth], [1, 2])
        model = sf.Transport(mesh, sensors, conductivity=np.diag([0.02, 0.02 * depth**2]))
        data = model.forward(sf.Spikes([[0.42, 0.55 * depth]], [depth])) + noise
        fit = sf.solve(model, data, sf.PointSources(), noise=0.05).refit("ignore")
        errors.append(fit.errors.positions[0] / [1, depth])
    assert errors[1] == pytest.approx(errors[0], rel=0.05)


def test_the_times_of_a_clock_keep_their_digits():
    edges = 1.7e9 + np.arange(41.0)
    model = sf.Linear(np.tril(np.ones((40, 40))), edges)
    clean = model.forward(sf.Signal.steps([edges[0], 1.7e9 + 12.3, edges[-1]], [0, 1]))
    data = np.random.default_rng(0).normal(clean, 0.01)
    assert "1700000012.3" in str(sf.solve(model, data, sf.TotalVariation(), noise=0.01).refit())


def test_an_unknown_zero_of_single_readings_is_refused():
    model = sf.Transport(sf.rectangle(4), sf.Sensors([[0.3, 0.3], [0.6, 0.6]]), release="steady")
    with pytest.raises(sf.InputError, match="Leave offset out"):
        sf.solve(model, [1, 2], sf.PointSources(), noise=sf.Noise(0.1, offset=np.inf))
