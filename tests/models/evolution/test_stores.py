import numpy as np
import pytest
import skfem
from closed_forms import theis
from scipy.special import erfc
from transforms import column, well

import sparsefem as sf

AQUIFER = {"conductivity": 1e-3, "capacity": 1e-4}
RADII, TIMES = [0.1, 3.0], np.geomspace(1, 1e5, 16)
LAYER = sf.refine(sf.line(8, 0.1, 2e4), around=[0.1], finest=0.005, growth=0.07)


def miss(found, right):
    """At each time, against a value that is at least a tenth of that sensor's largest."""
    return (np.abs(found - right) / np.maximum(np.abs(right), 0.1 * np.abs(right).max(0))).max()


def layer(casing, times=TIMES, **more):
    boundary = {"left": casing, "right": sf.Fixed(0)}
    sensors = sf.Sensors(RADII, times)
    return sf.Transport(LAYER, sensors, **AQUIFER, boundary=boundary, radial=True, **more)


@pytest.mark.parametrize("casing", [(0.03, 400), (0.03, 0), (0, 400), (0, 0)])
def test_a_pumped_well_with_storage_and_skin(casing):
    assert LAYER.p.shape[1] < 300
    right = well(RADII, TIMES, lambda s: 0.01 / s, (1e-3, 1e-4), casing)
    pump = sf.Spikes([0.1], [0.01])
    for found in (
        layer(sf.Store(*casing), source=pump).forward(),
        layer(sf.Store(*casing), release="lasting").forward(pump),
        layer(sf.Store(*casing), actuators=[0.1]).forward(sf.Signal((0, 1e5), 0.01)),
    ):
        assert miss(found, right) < 0.002


@pytest.mark.parametrize("skin", [0, 400])
def test_a_slug(skin):
    times = np.geomspace(0.1, 1e3, 16)
    right = well(RADII, times, lambda s: 0.008 * 2 + 0 * s, (1e-3, 1e-4), (0.008, skin))
    found = layer(sf.Store(0.008, skin, start=2), [0, *times]).forward()
    assert found[0] == pytest.approx([2, 0])
    assert miss(found[1:], right) < 0.003
    poured = layer(sf.Store(0.008, skin), times).forward(sf.Spikes([0.1], [0.016]))
    assert miss(poured, right) < 0.003
    # On a level that is not zero, whether that is given or found.
    for start in 7, "steady":
        boundary = {"left": sf.Store(0.008, skin, start=9), "right": sf.Fixed(7)}
        known = AQUIFER | {"boundary": boundary, "radial": True, "start": start}
        assert (
            miss(sf.Transport(LAYER, sf.Sensors(RADII, times), **known).forward() - 7, right)
            < 0.003
        )


@pytest.mark.parametrize("store", [(5e-3, 2e5), (5e-3, 0), (0, 1)])
def test_double_porosity(store):
    model = layer(sf.Store(0.03, 100), store=sf.Store(*store), source=sf.Spikes([0.1], [0.01]))
    right = well(RADII, TIMES, lambda s: 0.01 / s, (1e-3, 1e-4), (0.03, 100), store)
    assert miss(model.forward(), right) < 0.002


def test_slow_sorption_converges_at_second_order():
    times, errors = np.linspace(0.5, 8, 12), []
    right = column(1, times, 1, 0.03, 2, (1.5, 1.4))
    for cells in 60, 120:
        known = {"velocity": 1, "conductivity": 0.03, "capacity": 2, "store": sf.Store(1.5, 1.4)}
        model = sf.Transport(
            sf.line(cells, 0, 2), sf.Sensors([1], times), boundary={"left": sf.Fixed(1)}, **known
        )
        errors.append(np.abs(model.forward()[:, 0] - right).max())
    assert errors[1] < 1e-3
    assert 3.5 < errors[0] / errors[1] < 4.5


def test_zones_of_a_store_relax_each_at_its_own_pace():
    """With hardly any conduction each half is a pair of tanks, and with much the whole is three."""
    mesh = sf.line(40).with_subdomains({"a": lambda p: p[0] < 0.5, "b": lambda p: p[0] > 0.5})
    store, times = sf.Store({"a": 2, "b": 4}, {"a": 1, "b": 0.1}, {"a": 3}), np.array([0.2, 1, 5])
    known = {"boundary": sf.Flux(0), "conductivity": 1e5, "store": store}
    found = sf.Transport(mesh, sf.Sensors([0.3], times), **known).forward()[:, 0]
    flows = np.array([[5.5, -0.5, -5], [-0.5, 0.5, 0], [-5, 0, 5]]) / np.c_[[1, 1, 2]]
    rates, shapes = np.linalg.eig(flows)
    right = np.exp(-np.outer(times, rates)) @ (shapes[0] * np.linalg.solve(shapes, [0, 3, 0]))
    assert found == pytest.approx(right, rel=1e-4)


def ring(sides):
    """A flat layer round a hole of radius 0.1."""
    radii = np.geomspace(0.1, 300, 60)
    grid = skfem.MeshTri.init_tensor(np.arange(60.0), np.arange(sides + 1.0))
    (i, j), turn = grid.p.astype(int), 2 * np.pi / sides
    _, first, labels = np.unique(i * sides + j % sides, return_index=True, return_inverse=True)
    points = (radii[i] * [np.cos(j * turn), np.sin(j * turn)])[:, first]
    mesh = skfem.MeshTri(np.ascontiguousarray(points), np.ascontiguousarray(labels[grid.t]))
    return mesh.with_boundaries({"well": lambda p: np.hypot(*p) < 0.1})


@pytest.mark.parametrize("skin", [0, 400])
def test_a_hole_in_a_flat_mesh_is_the_radial_well(skin):
    times, on_the_circle = np.geomspace(1, 500, 8), [0.1 * np.cos(1), 0.1 * np.sin(1)]
    sensors = sf.Sensors([on_the_circle, [0, 3]], times)
    known = AQUIFER | {"boundary": {"well": sf.Store(0.03, skin)}, "release": "lasting"}
    found = sf.Transport(ring(40), sensors, **known).forward(sf.Spikes([on_the_circle], [0.01]))
    radial = layer(sf.Store(0.03, skin), times, source=sf.Spikes([0.1], [0.01])).forward()
    assert miss(found, radial) < 0.005


def test_just_behind_the_skin_a_sensor_reads_the_ground():
    known = AQUIFER | {"boundary": {"left": sf.Store(0, 400)}, "radial": True}
    sensors = sf.Sensors([0.1, 0.100001, 50], [10])
    model = sf.Transport(LAYER, sensors, source=sf.Spikes([0.1], [0.01]), **known)
    assert -np.diff(model.forward())[0, 0] == pytest.approx(400 * 0.01, rel=1e-4)
    assert model.state().shape == (1, LAYER.p.shape[1])
    assert model.state()[0, 0] == pytest.approx(model.forward()[0, 1], rel=1e-4)


def test_a_source_on_the_axis():
    """The default boundary leaves the axis alone."""
    mesh = sf.refine(sf.rectangle((4, 8), (0, -20), (20, 20)), [[0, 0]], finest=0.02, growth=0.08)
    points, times = np.array([[1, 0], [0, 1], [0.6, -1.2]]), np.array([1.0, 3, 10])
    model = sf.Transport(mesh, sf.Sensors(points, times), radial=True, release="lasting")
    far = np.linalg.norm(points, axis=1)
    right = erfc(far / np.sqrt(4 * times[:, None])) / (4 * np.pi * far)
    assert model.forward(sf.Spikes([[0, 0]], [1])) == pytest.approx(right, rel=0.015)
    mesh = sf.refine(sf.line(8, 0, 100), [0], finest=0.02, growth=0.07)
    model = sf.Transport(mesh, sf.Sensors([1], times), radial=True, release="lasting")
    right = theis([[1, 0]], times, sf.Spikes([[0, 0]], [1]), 1, 1)
    assert model.forward(sf.Spikes([0], [1])) == pytest.approx(right, rel=0.002)


@pytest.mark.parametrize("element", ["triangle", "quad"])
def test_a_manufactured_cylinder_converges_at_second_order(element):
    def exact(p):
        return np.cos(p[:, 0]) * np.exp(p[:, 1])

    def source(p):  # With a velocity of (0, 1), and a decay of 2 as a form.
        return (np.sinc(p[:, 0] / np.pi) + 3 * np.cos(p[:, 0])) * np.exp(p[:, 1])

    boundary = {
        "bottom": sf.Fixed(exact),
        "top": sf.Flux(exact),
        "right": sf.Exchange(2, lambda p: exact(p) * (1 - np.tan(1) / 2)),
    }
    form, errors = skfem.BilinearForm(lambda u, v, _: 2 * u * v), []
    known = {"boundary": boundary, "source": source, "form": form, "velocity": [0, 1]}
    for cells in 8, 16:
        mesh, sensors = sf.rectangle(cells, element=element), sf.Sensors([[0.5, 0.5]])
        model = sf.Transport(mesh, sensors, radial=True, release="steady", **known)
        errors.append(np.sqrt(np.mean((model.state() - exact(mesh.p.T)) ** 2)))
    assert errors[1] < 3e-3
    assert errors[0] / errors[1] > 3.4


MESHES = {
    "line": (sf.line(30, 0.1, 1), True),
    "section": (sf.rectangle(6, (0.1, 0)), True),
    "box": (sf.box(3, (0.1, 0, 0), element="hex"), False),
}


@pytest.mark.parametrize("cause", ["release", "actuators"])
@pytest.mark.parametrize("casing", [(0.5, 0), (0, 0.3)])
@pytest.mark.parametrize("name", MESHES)
def test_adjoints_with_everything(name, casing, cause):
    (mesh, radial), log = MESHES[name], sf.Signal.through([0, 0.3, 1], [1, 2, -1])
    points = np.array([[0.1, 0.4, 0.5], [0.6, 0.5, 0.3]])[:, : len(mesh.p)]
    model = sf.Transport(
        mesh,
        sf.Sensors(points, [0.2, 0.5, 1], lag=[0.1, 0]),
        conductivity=0.3,
        velocity=[-25, 0, 0][: len(mesh.p)],
        boundary={"left": sf.Store(*casing), "right": sf.Fixed(log)},
        store=sf.Store(lambda p: p[:, 0], 0.5, start=1),
        radial=radial,
        **{cause: log if cause == "release" else points},
    )
    assert sf.check_adjoint(model) < 1e-8


def test_nothing_is_lost_between_the_mesh_and_its_stores():
    """At last all is level, at what was there over all that can hold it."""
    random = np.random.default_rng(0)
    for mesh, radial in MESHES.values():
        (casing, skin, held, slow), volume = (
            random.uniform(0.1, 1, 4),
            0.99 * np.pi if radial else 0.9,
        )
        boundary = {"left": sf.Store(casing, skin, start=5), "right": sf.Store(2)}
        known = {"boundary": boundary, "store": sf.Store(held, slow, start=-1), "radial": radial}
        model = sf.Transport(mesh, sf.Sensors(mesh.p.T[:1], [100]), start=2, **known)
        level = (5 * casing + 2 * 2 + (2 - held) * volume) / (casing + 2 + (1 + held) * volume)
        assert model.forward().item() == pytest.approx(level, rel=1e-6)


def test_point_sources_and_switches_are_found_in_a_well():
    right = well([0.1, 3, 20], TIMES, lambda s: 0.01 / s, (1e-3, 1e-4), (0.03, 400))
    data = np.random.default_rng(0).normal(right, 0.01)
    known = AQUIFER | {"boundary": {"left": sf.Store(0.03, 400)}, "radial": True}
    model = sf.Transport(LAYER, sf.Sensors([0.1, 3, 20], TIMES), release="lasting", **known)
    found = sf.solve(model, data, sf.PointSources(positive=True), noise=0.01).refit().estimate
    assert found.positions.ravel() == pytest.approx([0.1], abs=1e-4)
    assert found.weights == pytest.approx([0.01], rel=0.003)

    times = np.arange(20.0, 1000, 20)
    since = np.maximum(times - 310, 1e-3)
    data = well(RADII, since, lambda s: 0.01 / s, (1e-3, 1e-4), (0.03, 400))
    data = np.random.default_rng(0).normal(data, 0.01)
    model = layer(sf.Store(0.03, 400), times, actuators=[0.1])
    jumps = sf.solve(model, data, sf.TotalVariation(start=0), noise=0.01).refit().estimate.jumps
    assert jumps.positions == pytest.approx([310], abs=0.3)
    assert jumps.weights.ravel() == pytest.approx([0.01], rel=0.003)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sf.Store(-1), "capacity of Store must be zero or positive"),
        (lambda: sf.Store(1, np.nan), "resistance of Store must be a finite"),
        (lambda: layer(sf.Store([1, 2])), r"capacity of boundary\['left'\] must be a finite"),
        (lambda: layer(sf.Store(0, start=1)), "cannot hold a start"),
        (lambda: layer(sf.Flux(0), store=0.3), "store must be Store"),
        (lambda: layer(sf.Flux(0), store=sf.Store(lambda p: -p[:, 0])), "capacity of store"),
        (lambda: layer(sf.Store(1, start=1), None, release="steady"), "has no start"),
        (lambda: sf.Heat(sf.line(4), 1, 4, boundary=sf.Store(1)), "only Transport"),
        (lambda: sf.line(4, 2, 1), "upper must be above lower"),
    ],
)
def test_bad_stores(make, message):
    with pytest.raises(sf.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("mesh", "options", "message"),
    [
        (sf.line(4, -1), {}, "radius, which cannot be negative"),
        (sf.box(2), {}, "line of r, or a flat mesh"),
        (sf.line(4), {"boundary": {"left": sf.Store(1)}}, "lies on the axis"),
        (sf.line(4), {"boundary": {"left": sf.Flux(1)}}, "lies on the axis"),
        (sf.line(4), {"radial": "no"}, "True or False"),
    ],
)
def test_bad_radial_models(mesh, options, message):
    with pytest.raises(sf.InputError, match=message):
        sf.Transport(mesh, sf.Sensors(mesh.p.T[:1], [1]), **{"radial": True} | options)


def left_over(model, right):
    """The share of the model's error that the one of second order leaves."""
    readings = model.forward()
    error = model._core.finer.error(None, readings)
    return np.linalg.norm(readings + error - right) / np.linalg.norm(readings - right)


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("skin", [0, 400])
def test_the_meshs_error_is_measured_at_a_well(skin, flat):
    radii, points = np.geomspace(0.1, 1e4, 36), [[0.1, 0.3], [3, 0.5]] if flat else RADII
    mesh = skfem.MeshTri.init_tensor(radii, [0, 1]) if flat else skfem.MeshLine(radii)
    known = {
        "boundary": {"well": sf.Store(0.03, skin, start=1)},
        "store": sf.Store(lambda p: 5e-3 + 0 * p[:, 0], 2e5),
        "source": (sf.Spikes(points[:1], [1e-7]), sf.Signal.through([0, 1e5], [0, 1e5])),
    }
    mesh = mesh.with_boundaries({"well": lambda p: p[0] < 0.1001})
    model = sf.Transport(mesh, sf.Sensors(points, TIMES), radial=True, **AQUIFER, **known)
    right = well(
        RADII, TIMES, lambda s: 0.03 + 1e-7 / s**2, (1e-3, 1e-4), (0.03, skin), (5e-3, 2e5)
    )
    assert left_over(model, right) < 0.1


@pytest.mark.parametrize("dispersion", [0.03, 0.005])
def test_the_meshs_error_is_measured_in_a_column(dispersion):
    times, inlet = np.linspace(0.5, 8, 24), sf.Fixed(sf.Signal.steps([0, 3, 8], [1, 0]))
    up, down = (column(1, t, 1, dispersion, 2, (1.5, 1.4)) for t in (times, times - 3))
    known = {"velocity": 1, "conductivity": dispersion, "capacity": 2, "store": sf.Store(1.5, 1.4)}
    model = sf.Transport(
        sf.line(50, 0, 2), sf.Sensors([1], times), boundary={"left": inlet}, **known
    )
    assert left_over(model, (up - down)[:, None]) < 0.15


@pytest.mark.parametrize("velocity", [0, 1e-2])
def test_an_empty_store_answers_an_actuator_at_once(velocity):
    times, flow = np.arange(1, 21) * 50.0, {"velocity": lambda p: velocity / p}
    model = layer(sf.Store(0, 1e5), times, actuators=[0.1], **flow)
    assert sf.check_adjoint(model) < 1e-8
    rate = sf.Signal.through([0, 420, 1000], [1, 2, 0])
    known = layer(sf.Store(0, 1e5), times, source=(sf.Spikes([0.1], [1]), rate), **flow)
    assert miss(model.forward(rate), known.forward()) < 1e-4


def test_a_vanishing_resistance_is_none():
    """A calibration may well try one."""
    slight, none = (
        layer(sf.Store(0.03, r), store=sf.Store(5e-3, r), source=sf.Spikes([0.1], [1])).forward()
        for r in (1e-12, 0)
    )
    assert miss(slight, none) < 1e-6


def test_a_pump_in_a_fixed_wall_is_pointed_out():
    with pytest.warns(UserWarning, match="Make that boundary a Store"):
        layer(sf.Fixed(0), source=sf.Spikes([0.1], [1]))
