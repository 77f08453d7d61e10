from functools import cache

import numpy as np
import pytest
import surveys
from electrodes import circle, pairs
from surveys import contact, dipoles, layers, level, pole_dipoles, read, round_a_ring, wenner

import sparsefem as sf
from sparsefem.mesh.cells import centres

X = 2.0 * np.arange(12)
ROWS = np.vstack([wenner(12), dipoles(12), pole_dipoles(12), [[3, 4, -1, 7], [0, -1, 5, -1]]])


@cache
def ground():
    return sf.Impedance.four_point(sf.section(level(X)), level(X), ROWS, extruded=True)


@pytest.mark.parametrize(
    ("resistivity", "potentials", "within"),
    [
        (lambda x, z: 50 + 0 * x, layers(X, 50, 50), 0.004),
        (lambda x, z: np.where(z > -3, 100, 10), layers(X, 100, 10, 3), 0.015),
        (lambda x, z: np.where(z > -4, 10, 100), layers(X, 10, 100, 4), 0.015),
        (lambda x, z: np.where(x < 9, 100, 10), contact(X, 100, 10, 9), 0.03),
    ],
)
def test_closed_forms_of_the_ground(resistivity, potentials, within):
    readings = ground().forward(lambda p: 1 / resistivity(*p.T))
    assert readings == pytest.approx(read(potentials, ROWS), rel=within)


def test_uneven_gaps_on_a_slope():
    along = np.r_[-40, -20, X[:8] + np.random.default_rng(0).uniform(-0.5, 0.5, 8), 34, 54]
    points, rows = along[:, None] * [0.9, np.sqrt(0.19)] + [5e5, 900], dipoles(8, 3) + 2
    model = sf.Impedance.four_point(sf.section(points), points, rows, extruded=True)
    assert model.forward(1.0) == pytest.approx(read(layers(along), rows), rel=0.01)


def test_a_ring_is_a_long_cylinder():
    points, rows = circle(16), round_a_ring(16)
    exact = read(surveys.cylinder(np.pi / 8 * np.arange(16)), rows)
    model = sf.Impedance.four_point(sf.section(points, ring=True), points, rows, extruded=True)
    assert model.forward(1.0) == pytest.approx(exact, rel=0.01)


def test_a_core_agrees_with_a_solid_mesh():
    points, rows = circle(8), round_a_ring(8)
    flat = sf.refine(sf.disc(8), points, 0.2, 0.5)
    solid = surveys.prisms(flat, np.sinh(np.linspace(-4, 4, 21)) / 6)
    a = {len(m.p): np.where(np.hypot(*centres(m)[:, :2].T) < 0.5, 0.1, 1) for m in (flat, solid)}
    long = sf.Impedance.four_point(flat, points, rows, extruded=True)
    tall = sf.Impedance.four_point(solid, np.pad(points, ((0, 0), (0, 1))), rows)
    assert long.forward(a[2]) / long.forward(1.0) == pytest.approx(
        tall.forward(a[3]) / tall.forward(1.0), rel=0.03
    )


def test_derivatives_with_and_without_a_stored_jacobian():
    model, random = ground(), np.random.default_rng(0)
    a, change = np.exp(0.3 * random.standard_normal((2, model.mesh.t.shape[1])))
    assert sf.check_gradient(model, a) < 1e-6
    assert sf.check_adjoint(model.linearise(a)) < 1e-9
    solves, state = model.pde_solves, model._core.at(a)
    stored, r = state.within(1e-7, 100), random.standard_normal(len(ROWS))
    assert stored is not state
    assert stored.forward(change) == pytest.approx(state.forward(change), rel=1e-4)
    back = state.adjoint(r)
    assert stored.adjoint(r) == pytest.approx(back, abs=1e-5 * abs(back).max())
    assert model.pde_solves - solves <= len(X)


@pytest.mark.parametrize("element", ["triangle", "quad"])
def test_tables_agree_with_rows_on_any_flat_mesh(element):
    mesh, points = sf.rectangle(12, (-1, -1), (1, 1), element), 0.9 * circle(6)
    table = sf.Impedance(mesh, points, pairs(6), pairs(6), extruded=True)
    listed = sf.Impedance.four_point(mesh, points, [[0, 1, 2, 3], [4, 5, 1, 2]], extruded=True)
    a = np.exp(centres(mesh)[:, 0])
    assert table.forward(a)[[0, 4], [2, 1]] == pytest.approx(listed.forward(a))
    assert sf.check_gradient(table, a) < 1e-6


def test_the_finer_model_takes_out_most_of_the_error():
    model, exact = ground(), read(layers(X, 100, 10, 2), ROWS)[:-1]
    readings = model.forward(a := np.where(centres(model.mesh)[:, 1] > -2, 0.01, 0.1))
    corrected = readings + model._core.finer.error(a, readings)
    before, after = (np.linalg.norm(own[:-1] / exact - 1) for own in (readings, corrected))
    assert after < before / 3


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_remote_electrode_of_a_sheet_and_of_a_solid(dimension):
    points = np.pad(np.arange(3.0)[:, None], ((0, 0), (0, dimension - 1)))
    grid = (
        sf.rectangle((4, 2), (-24, -24), (24, 0))
        if dimension == 2
        else sf.box((4, 4, 2), [-24] * 3, (24, 24, 0))
    )
    model = sf.Impedance.four_point(sf.refine(grid, points, 0.25, 0.7), points, [[0, -1, 1, 2]])
    exact = np.log(2) / np.pi if dimension == 2 else 1 / (4 * np.pi)
    assert model.forward(1.0) == pytest.approx([exact], rel=0.05)


@pytest.mark.parametrize("extruded", [False, True])
def test_electrodes_that_share_a_cell_are_pointed_out(extruded):
    with pytest.warns(UserWarning, match=r"too coarse for 1 of the 2 .* 0 and 1 .* 0.1 apart"):
        sf.Impedance.four_point(
            sf.rectangle(10, (-9, -20), (11, 0)),
            level([0, 0.1, -5, 5, 10]),
            [[0, 2, 1, 3], [0, 1, 3, 4]],
            extruded=extruded,
        )


@pytest.mark.parametrize(
    ("mesh", "row", "extruded", "message"),
    [
        (sf.box(2, [-1] * 3, [1] * 3), [0, 1, 2, 3], True, "extruded=True needs a flat mesh.* 3D"),
        (sf.disc(12), [-1, -1, 2, 3], True, "names no electrode"),
        (sf.disc(12), [0, 1, 2, -2], True, "names electrode -2"),
        (sf.disc(12), [0, -1, 2, -1], True, "two remote .* must reach"),
        (sf.disc(12), [0, -1, 2, -1], False, "two remote .* needs extruded"),
        (sf.disc(12), [0, 1, 2, 3], "no", "True or False"),
    ],
)
def test_refusals(mesh, row, extruded, message):
    points = np.pad(circle(4), ((0, 0), (0, 1)))  # A flat mesh drops the zeros.
    with pytest.raises(sf.InputError, match=message):
        sf.Impedance.four_point(mesh, points, [row], extruded=extruded)
