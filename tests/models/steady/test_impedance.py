import numpy as np
import pytest
import skfem
from electrodes import circle, pairs
from reference import KINDS, grid, orders

import sparsefem as sf
from sparsefem.mesh.cells import centres

POINTS, CURRENTS, PROBES = circle(12), pairs(12, 3), pairs(12)
PASSIVE = np.abs(CURRENTS) @ np.abs(PROBES).T == 0


def closed_form(inside=1.0, radius=0.5):
    """The readings of the unit disc with a concentric inclusion, off the driven electrodes."""
    apart = np.subtract.outer(*2 * [2 * np.pi * np.arange(12) / 12])
    n = np.arange(1, 60)[:, None, None]
    echo = (1 - inside) / (1 + inside) * radius ** (2 * n)
    uniform = -np.log(np.abs(2 * np.sin(apart / 2)) + np.eye(12))
    transfer = (uniform + (2 * echo / (1 - echo) * np.cos(n * apart) / n).sum(axis=0)) / np.pi
    return (CURRENTS @ transfer @ PROBES.T)[PASSIVE]


def on_disc(cells=12, **options):
    return sf.Impedance(sf.disc(cells), POINTS, CURRENTS, PROBES, **options)


@pytest.mark.parametrize("inside", [0.01, 5.0])
def test_concentric_inclusion_converges_at_second_order(inside):
    errors = []
    for cells in (24, 48):
        model = on_disc(cells)
        data = model.forward(lambda p: np.where(np.hypot(*p.T) < 0.5, inside, 1))[PASSIVE]
        errors.append(np.linalg.norm(data - closed_form(inside)))
    assert orders(errors) == pytest.approx(2, abs=0.25)
    assert data == pytest.approx(closed_form(inside), rel=0.02)
    change = closed_form(inside) - closed_form()
    miss = data - model.forward(1.0)[PASSIVE] - change
    assert np.linalg.norm(miss) < 0.02 * np.linalg.norm(change)


def test_wenner_array_on_a_half_space():
    line = np.column_stack([np.arange(4.0) - 1.5, np.zeros((4, 2))])
    mesh = sf.refine(sf.box((4, 4, 2), (-24, -24, -24), (24, 24, 0)), line, 0.25, 0.7)
    model = sf.Impedance.four_point(mesh, line, [[0, 3, 1, 2]])
    assert model.forward(0.01) == pytest.approx([100 / (2 * np.pi)], rel=0.04)


@pytest.mark.parametrize("linear_solver", ["direct", "multigrid"])
@pytest.mark.parametrize("kind", KINDS)
def test_reciprocity_adjoint_and_taylor(kind, linear_solver):
    mesh, random = (
        grid(kind, {"line": 50, "tet": 4, "hex": 4}.get(kind, 9), 0.2),
        np.random.default_rng(0),
    )
    points, rows = 0.1 + 0.8 * random.random((6, len(mesh.p))), random.standard_normal((4, 6))
    rows -= rows.mean(axis=1, keepdims=True)
    model = sf.Impedance(mesh, points, rows, rows, linear_solver=linear_solver)
    a, direction = np.exp(random.standard_normal((2, mesh.t.shape[1])))
    data, linear = model.forward(a), model.linearise(a)
    assert data == pytest.approx(data.T, abs=1e-9 * data.max())
    assert sf.check_adjoint(linear) < 1e-9
    assert model.pde_solves == 6
    assert sf.check_gradient(model, a) < 1e-6
    misses = [
        np.linalg.norm(
            model.forward(a * np.exp(h * direction)) - data - h * linear.forward(direction)
        )
        for h in (2e-3, 1e-3)
    ]
    assert orders(misses) == pytest.approx(2, abs=0.05)


def test_the_compiled_adjoint_of_a_large_mesh():
    assert sf.check_adjoint(on_disc(84).linearise(lambda p: 2 + p[:, 0])) < 1e-9


def test_four_point_rows_and_diffusion_agree_with_the_table():
    model, random = on_disc(), np.random.default_rng(0)
    a, (i, j) = 1 + random.random(model.mesh.t.shape[1]), random.integers(12, size=(2, 40))
    rows = np.column_stack([i, (i + 3) % 12, j, (j + 1) % 12])
    listed = sf.Impedance.four_point(model.mesh, POINTS, rows)
    assert listed.forward(a) == pytest.approx(model.forward(a)[i, j])
    assert sf.check_gradient(listed, a) < 1e-6
    source = sf.Spikes(POINTS, CURRENTS[0])
    by_hand = sf.Diffusion(model.mesh, source, sf.Flux(0), observe=sf.Sensors(POINTS))
    assert model.forward(a)[0] == pytest.approx(PROBES @ by_hand.forward(a))


def test_baseline_with_gaps():
    empty = on_disc(48).forward(3e-4)
    empty[2], empty[:, 5] = np.nan, np.nan
    model, plain = on_disc(24, baseline=empty), on_disc(24)
    assert plain.background is None
    assert model.background == pytest.approx(3e-4, rel=0.01)
    a = 3e-4 * (1 + (centres(model.mesh)[:, 0] > 0.5))
    expected = plain.forward(a) - plain.forward(model.background) + empty
    assert model.forward(a) == pytest.approx(expected, nan_ok=True)
    assert sf.check_gradient(model, a) < 1e-6
    wild = np.nan_to_num(empty, nan=1e9)
    assert sf.solve(model, wild, sf.Haar(1.0, model.background)).misfit < 1e-9


def test_gains_are_those_of_the_electrodes():
    model, random = on_disc(), np.random.default_rng(0)
    potentials, gains = random.standard_normal((12, 12)), random.standard_normal(12)
    against_sink = potentials - potentials[np.arange(12), CURRENTS.argmin(axis=1), None]
    signal = potentials @ PROBES.T
    signal[np.arange(12), random.integers(12, size=12)] = np.nan  # The ring stays connected.
    change = np.tensordot(gains, model._core.gain_patterns(signal), 1)
    assert change == pytest.approx((gains * against_sink) @ PROBES.T)


def test_pieces_that_do_not_touch():
    one = sf.rectangle(4)
    mesh = skfem.MeshTri(np.hstack([one.p, one.p + 2]), np.hstack([one.t, one.t + 25]))
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    points = np.vstack([corners, corners + 2])
    both = sf.Impedance.four_point(mesh, points, [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 4, 5]])
    alone = sf.Impedance.four_point(one, corners, [[0, 1, 3, 2]]).forward(1.0)[0]
    assert both.forward(1.0) == pytest.approx([alone, alone, 0])
    with pytest.raises(sf.InputError, match=r"electrodes \[0, 4\], which lie on pieces"):
        sf.Impedance.four_point(mesh, points, [[0, 4, 1, 2]])


EMPTY = on_disc().forward(2.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"currents": np.abs(CURRENTS)}, "currents must sum to zero, but row 0 sums to 2"),
        ({"probes": np.eye(12)}, "probes must sum to zero"),
        ({"probes": PROBES[:5].T}, "Transpose"),
        ({"currents": 0 * CURRENTS}, "all zero"),
        ({"electrodes": 1000 * POINTS}, "electrode 0 at .* outside the mesh"),
        ({"electrodes": POINTS.T}, r"electrodes must have shape \(n, 2\)"),
        ({"baseline": EMPTY[1:]}, r"baseline must have shape \(12, 12\)"),
        ({"baseline": np.nan * EMPTY}, "baseline holds no readings"),
        ({"baseline": 0 * EMPTY}, "No positive conductivity .* all zero"),
        ({"baseline": -EMPTY}, "No positive conductivity .* wrong sign"),
        ({"baseline": EMPTY, "electrodes": POINTS[np.arange(12) * 5 % 12]}, "order of the elec"),
    ],
)
def test_refusals(change, message):
    given = {"electrodes": POINTS, "currents": CURRENTS, "probes": PROBES} | change
    with pytest.raises(sf.InputError, match=message):
        sf.Impedance(sf.disc(12), **given)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[1, 2, 3, 12]], "electrode 12, which is out of range.*subtract 1"),
        ([[0, 1, 2, 3], [0, 1, 2, -1]], "Row 1 of rows names electrode -1"),
        ([[0, 1, 2, 3.5]], "whole numbers"),
        ([[0, 0, 2, 3]], "A must differ from B"),
        ([[0, 1, 2]], r"shape \(readings, 4\)"),
    ],
)
def test_refused_rows(rows, message):
    with pytest.raises(sf.InputError, match=message):
        sf.Impedance.four_point(sf.disc(12), POINTS, rows)


def test_two_swapped_electrodes_are_pointed_out():
    points, order = circle(32), [*range(7), 8, 7, *range(9, 32)]
    wiring = pairs(32, 5), pairs(32)
    empty = sf.Impedance(sf.disc(32), points, *wiring).forward(1.0)
    with pytest.warns(UserWarning, match="at electrode [78] "):
        sf.Impedance(sf.disc(32), points[order], *wiring, baseline=empty)


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_rough_products_in_any_unit(unit):
    random, mesh = np.random.default_rng(0), sf.box(12, (-1, -1, -1))
    model = sf.Impedance(mesh, np.pad(0.9 * POINTS, [(0, 0), (0, 1)]), CURRENTS, PROBES)
    a, change = np.exp(0.3 * random.standard_normal((2, mesh.t.shape[1])))
    state, r = model._core.at(unit * a), random.standard_normal(model.data_shape)
    rough = state.within(1e-7, 100)
    for exact, found in (
        (state.forward(change), rough.forward(change)),
        (state.adjoint(r), rough.adjoint(r)),
    ):
        assert 0 < np.abs(found - exact).max() < 1e-4 * np.abs(exact).max()
