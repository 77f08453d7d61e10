"""Plumes, against plain sums of the closed form and against a solve in three dimensions."""

import numpy as np
import plumes
import pytest
import skfem

import sparsefem as sf

SITE, MASTS, TIMES = sf.rectangle(10, upper=(100, 100)), plumes.fence(4), np.arange(20.0)
BREEZE, NODE = plumes.turned(plumes.breeze(np.random.default_rng(0), 20), 20), [40, 60]
SENSORS, WIND = sf.Sensors(MASTS, TIMES), sf.Wind(BREEZE)


def close(found, right, share):
    return np.abs(found - right).max() < share * np.abs(right).max()


@pytest.mark.parametrize(("spread", "height", "dispersivity"), [(0, 1, 0.2), (25, 0.3, 1.0)])
def test_the_closed_form(spread, height, dispersivity):
    air = {"height": height, "dispersivity": dispersivity, "mixing": 2.0}
    model = sf.Plume(SITE, SENSORS, sf.Wind(BREEZE, spread), **air)
    right = plumes.plume(NODE, MASTS, BREEZE, spread, **air)
    assert close(model.forward(sf.Spikes([NODE], [1])), right, 2e-3)


def test_a_sloping_path_in_air_that_is_stirred_record_by_record():
    factors, ends = np.tile([0.5, 1.0, 2.0, 4.0], 5), np.array([[10, 5, 1.0], [95, 90, 4.0]])
    wind = sf.Wind(BREEZE, vertical=0.125 * factors * np.hypot(*BREEZE.T))
    model = sf.Plume(SITE, sf.Sensors(ends[:1], TIMES, to=ends[1:]), wind, height=1)
    found = (
        model.forward(sf.Spikes([[70, 20]], [1]))[:, 0]
        + model.forward(sf.Spikes([NODE], [1]))[:, 0]
    )
    points = ends[0] + (np.arange(24)[:, None] + 0.5) / 24 * (ends[1] - ends[0])
    for record in range(4):
        right = sum(
            plumes.plume(p, points, BREEZE[[record]], mixing=factors[record])
            for p in ([70, 20], NODE)
        )
        assert found[record] == pytest.approx(right.mean(), rel=0.02)


def test_a_solve_in_three_dimensions():
    """Half of the air, with the source on the plane of symmetry."""
    x = np.r_[-8, -4, -2, -1, np.arange(6), np.linspace(6, 42, 10)]
    mesh = skfem.MeshHex.init_tensor(
        x, np.r_[0, np.geomspace(0.7, 22, 9)], np.geomspace(0.03, 25, 17)
    )
    mesh = mesh.with_boundaries({"upwind": lambda p: p[0] < -7.9})
    friction = 0.4 * 3 / np.log(2 / 0.03)

    def speed(p):
        return friction / 0.4 * np.log(p[:, 2:] / 0.03)

    def diffusivity(p):
        return np.hstack([speed(p), speed(p), 0.4 * friction * p[:, 2:] / 0.64])[:, None] * np.eye(
            3
        )

    points = [[20, 0, 2], [30, 5, 1], [35, 0, 4]]
    air = sf.Transport(
        mesh,
        sf.Sensors(points),
        conductivity=diffusivity,
        velocity=lambda p: speed(p) * [1, 0, 0],
        boundary={"upwind": sf.Fixed(0)},
        release="steady",
        linear_solver="direct",
    )
    site, wind = sf.rectangle(2, (-50, -50), (50, 50)), sf.Wind([[3, 0], [0, 3]], spread=0)
    flat = sf.Plume(site, sf.Sensors(points, [0, 1]), wind, height=1, dispersivity=1)
    solid = air.forward(sf.Spikes([[0, 0, 1]], [0.5]))
    assert flat.forward(sf.Spikes([[0, 0]], [1]))[0] == pytest.approx(solid, rel=0.03)


COURSE = sf.Signal.steps([0, 3.2, 11.5, 19], [0, 1, 0])


@pytest.mark.parametrize("release", ["lasting", "intervals", COURSE])
def test_the_adjoint(release):
    wind = sf.Wind(BREEZE, np.linspace(5, 20, 20), np.linspace(0.2, 0.6, 20))
    sensors = sf.Sensors(MASTS, TIMES, to=MASTS[::-1])
    assert sf.check_adjoint(sf.Plume(SITE, sensors, wind, release=release)) < 1e-12


def test_a_record_reads_the_share_of_it_that_a_leak_fills():
    lasting, scheduled, leaking = (
        sf.Plume(SITE, SENSORS, WIND, release=r) for r in ("lasting", COURSE, "intervals")
    )
    spike, shares = sf.Spikes([[43, 58]], [2]), np.r_[0, 0, 0, 0.3, np.ones(8), np.zeros(8)]
    right = lasting.forward(spike) * shares[:, None]
    assert close(scheduled.forward(spike), right, 1e-12)
    assert close(leaking.forward(sf.Leaks([[43, 58]], [3.2], [11.5], [2])), right, 1e-12)


def test_the_meshs_error_is_known():
    model, spike = sf.Plume(SITE, SENSORS, WIND, height=1), sf.Spikes([[44, 55]], [1])
    found, right = model.forward(spike), plumes.plume([44, 55], MASTS, BREEZE)
    assert not close(found, right, 0.02)
    assert close(found + model._core.finer.error(spike, found), right, 2e-3)


def test_the_compass_says_where_it_comes_from():
    wind = sf.Wind.from_compass([2, 3, np.nan], [0, 90, 10])
    assert wind.velocities[:2] == pytest.approx(np.array([[0, -2], [-3, 0]]))


def test_calm_and_missing_records_are_missing_readings():
    velocities = BREEZE.copy()
    velocities[[3, 7]] = [0.1, 0], [np.nan, 1]
    with pytest.warns(UserWarning, match="calm .* or missing in 2 of 20 records"):
        model = sf.Plume(SITE, SENSORS, sf.Wind(velocities))
    data = model.forward(sf.Spikes([NODE], [500]))
    data[[3, 7]] = 1e3
    assert sf.solve(model, data, sf.PointSources(1e-6, positive=True)).misfit < 1e-9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: sf.Plume(SITE, SENSORS, sf.Wind(BREEZE[1:])),
            "wind has 19 records, but the sensors have 20",
        ),
        (lambda: sf.Plume(SITE, sf.Sensors(MASTS[:, :2], TIMES), WIND), r"need \(x, y, z\)"),
        (
            lambda: sf.Plume(SITE, sf.Sensors(MASTS, TIMES, to=2 * MASTS), WIND),
            "The path of sensor 0",
        ),
        (
            lambda: sf.Plume(SITE, sf.Sensors(MASTS, -TIMES), WIND, release="intervals"),
            "increasing",
        ),
        (lambda: sf.Plume(sf.box(1), SENSORS, WIND), "flat site"),
        (lambda: sf.Plume(SITE, SENSORS, BREEZE), r"must be Wind\("),
        (lambda: sf.Plume(SITE, SENSORS, sf.Wind(0 * BREEZE)), "in every record"),
        (lambda: sf.Plume(SITE, SENSORS, WIND, release="instant"), '"intervals"'),
        (lambda: sf.Wind([[3, 270]]), "from_compass"),
        (lambda: sf.Wind(BREEZE, spread=[5, 5]), "one for each of its 20"),
        (lambda: sf.Wind.from_compass([1], [-9999]), "direction in record 0"),
        (lambda: sf.Leaks([[0, 0]], [2], [1], [1]), "before it is on"),
        (
            lambda: sf.Transport(SITE, sf.Sensors([NODE], [1]), velocity=lambda x, t: x),
            "in time.*Plume",
        ),
        (lambda: sf.Transport(SITE, sf.Sensors([NODE], [1]), velocity=COURSE), "in time.*Plume"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(sf.InputError, match=message):
        make()
