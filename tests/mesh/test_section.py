import numpy as np
import pytest
from electrodes import circle, square
from surveys import level

import sparsefem as sf
from sparsefem.mesh.cells import volumes
from sparsefem.mesh.validity import check_cells


def holds_each(mesh, points):
    return (mesh.p.T[:, None] == points).all(axis=2).any(axis=0).all()


@pytest.mark.parametrize("seed", range(8))
def test_any_ground_is_filled_up_to_its_heights(seed):
    random = np.random.default_rng(seed)
    x = np.cumsum(np.exp(0.1 * seed * random.standard_normal(12)))
    z = np.cumsum(0.15 * seed * random.standard_normal(12) * np.diff(x, prepend=0))
    points = np.column_stack([x, z]) * 10.0 ** (seed - 4) + [5e5 * (seed > 3), 0]
    mesh = sf.section(random.permutation(points))
    check_cells(mesh)
    assert holds_each(mesh, points)
    (left, bottom), right = mesh.p.min(axis=1), mesh.p[0].max()
    surface = mesh.p[:, np.unique(mesh.facets[:, mesh.boundaries["surface"]])]
    assert surface[1] == pytest.approx(np.interp(surface[0], *points.T), abs=1e-8 * (right - left))
    assert np.ptp(surface[0]) == right - left > 60 * np.ptp(points[:, 0])
    assert volumes(mesh).sum() == pytest.approx((right - left) * -bottom, rel=0.03)


@pytest.mark.parametrize("seed", range(8))
def test_any_outline_is_filled(seed):
    random = np.random.default_rng(seed)
    points = circle(count := 5 + 4 * seed) * random.uniform(0.6, 1, (count, 1)) * [1 + seed % 3, 1]
    mesh = sf.section(points[:: (-1) ** seed], ring=True)
    check_cells(mesh)
    x, y = points.T
    assert holds_each(mesh, points)
    assert volumes(mesh).sum() == pytest.approx(
        (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2, rel=0.06
    )


def test_a_circle_stays_round_and_a_square_straight():
    assert volumes(sf.section(circle(8), ring=True)).sum() == pytest.approx(np.pi, rel=3e-3)
    assert volumes(sf.section(circle(4), ring=True)).sum() == pytest.approx(2)
    column = np.insert(square(2), [0, 2, 4, 6], [[0, 0], [1, 0], [1, 1], [0, 1]], axis=0)
    assert volumes(sf.section(column, ring=True)).sum() == pytest.approx(1)


def test_a_spare_coordinate_is_dropped():
    points = np.column_stack([np.arange(4.0), np.zeros(4), [0, 0.1, 0.3, 0.2]])
    assert np.array_equal(sf.section(points).p, sf.section(points[:, ::2]).p)


@pytest.mark.parametrize(
    ("points", "ring", "message"),
    [
        (circle(8)[[0, 1, 3, 2, 4, 5, 6, 7]], True, "crosses itself.* 1 to 2 .* 3 to 4"),
        (level(np.arange(5)), True, "crosses itself"),
        (circle(8), False, "above each other.*ring=True"),
        (circle(8)[[0, 1, 2, 1]], True, "1 and 3 .* same place"),
        (np.random.default_rng(0).random((5, 3)), False, "all of x, y and z"),
        (circle(2), True, "3 or more"),
        (circle(8), "false", "True or False"),
    ],
)
def test_refusals(points, ring, message):
    with pytest.raises(sf.InputError, match=message):
        sf.section(points, ring)
