import numpy as np
import pytest
import skfem
from reference import KINDS, grid
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

import sparsefem as sf
from sparsefem.mesh.boxes import Boxes
from sparsefem.mesh.validity import check_conforming

BODIES = [kind for kind in KINDS if kind != "line"]


def together(*parts):
    """Each part is a mesh and its new points."""
    starts = np.cumsum([0, *(points.shape[1] for _, points in parts)])
    cells = [mesh.t + start for (mesh, _), start in zip(parts, starts, strict=False)]
    return type(parts[0][0])(np.hstack([points for _, points in parts]), np.hstack(cells))


def turn(rng, dimension):
    if dimension == 3:
        return Rotation.from_quat(rng.normal(size=4)).as_matrix()
    return Rotation.from_rotvec([0, 0, rng.uniform(0, 7)]).as_matrix()[:2, :2]


def depth(first, second):
    """The radius of the largest ball in two convex bodies. It is negative if they are apart."""
    planes = np.vstack([ConvexHull(points.T).equations for points in (first, second)])
    rows = np.c_[planes[:, :-1], np.ones(len(planes))]
    return -linprog([0] * len(first) + [-1], rows, -planes[:, -1], bounds=(None, None)).fun


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("count", [1, 37, 129, 700])
def test_boxes_meet_as_by_brute_force(dimension, count):
    rng = np.random.default_rng(count)
    low, other = rng.integers(0, 20, (dimension, count)) / 1, rng.uniform(0, 20, (dimension, 300))
    high = low + rng.integers(0, 5, low.shape)
    boxes = Boxes(low, high)

    def found(second):
        return [pair for batch in boxes.meeting(second) for pair in np.transpose(batch).tolist()]

    holds = ((low[..., None] <= other[:, None]) & (other[:, None] <= high[..., None])).all(axis=0)
    assert sorted(found(Boxes(other, other))) == np.argwhere(holds).tolist()
    meet = ((low[..., None] <= high[:, None]) & (low[:, None] <= high[..., None])).all(axis=0)
    assert sorted(map(sorted, found(boxes))) == np.argwhere(np.triu(meet)).tolist()


@pytest.mark.parametrize("kind", BODIES)
def test_two_bodies_are_refused_exactly_if_a_linear_program_finds_common_room(kind):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(40):
        a, b = grid(kind, int(rng.integers(1, 4))), grid(kind, int(rng.integers(1, 4)))
        dimension = len(a.p)
        sizes = 10 ** rng.uniform(-1.5, 0.7, (dimension, 1))
        moved = turn(rng, dimension) @ ((b.p - 0.5) * sizes) + rng.uniform(
            -0.3, 1.3, (dimension, 1)
        )
        if abs(room := depth(a.p, moved)) < 1e-3:
            continue
        verdicts.append(room > 0)
        if room > 0:
            with pytest.raises(sf.InputError, match="overlap"):
                check_conforming(together((a, a.p), (b, moved)))
        else:
            assert check_conforming(together((a, a.p), (b, moved))) == 0
    assert 4 < sum(verdicts) < len(verdicts) - 4


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, 0.5), (1, 0.25), (0.5, 0), (0.01, 0.3)])
def test_bodies_on_one_lattice_or_inside_another(kind, scale, shift):
    mesh = grid(kind, 2)
    moved = mesh.p * scale
    moved[: None if scale < 1 else 1] += shift
    with pytest.raises(sf.InputError, match="overlap"):
        check_conforming(together((mesh, mesh.p), (mesh, moved)))


def test_two_bars_that_cross_with_no_corner_inside():
    bar = grid("hex", 1)
    points = (bar.p - 0.5) * [[9], [1], [1]] + [[3], [0], [0]]
    with pytest.raises(sf.InputError, match="overlap"):
        check_conforming(together((bar, points), (bar, points[[1, 0, 2]])))


def test_a_spiral_that_covers_itself():
    band = sf.rectangle((40, 1))
    for angle in 6, 7:
        radius = 1 + band.p[1] + 0.3 * band.p[0]
        points = radius * [np.cos(angle * band.p[0]), np.sin(angle * band.p[0])]
        if angle < 2 * np.pi:
            assert check_conforming(together((band, points))) == 0
        else:
            with pytest.raises(sf.InputError, match="overlap"):
                check_conforming(together((band, points)))


@pytest.mark.parametrize("kind", BODIES)
@pytest.mark.parametrize("gap", [0, 0.1])
def test_a_body_in_anothers_hole_on_a_warped_and_rounded_grid(kind, gap):
    mesh = grid(kind, 3)
    middle = (np.abs(mesh.p[:, mesh.t].mean(axis=1) - 0.5) < 1 / 6).all(axis=0)
    frame, core = (mesh.restrict(np.flatnonzero(cells)) for cells in (~middle, middle))
    both = together((frame, frame.p), (core, 0.5 + (core.p - 0.5) * (1 - gap)))
    noise = np.random.default_rng(0).normal(0, 1e-7, both.p.shape)
    bent = both.p + 0.1 * np.sin(3 * both.p.prod(axis=0) + both.p[::-1]) + noise
    assert check_conforming(together((both, bent))) == (0 if gap else 2 * core.p.shape[1])


@pytest.mark.parametrize("kind", KINDS)
def test_cells_may_be_listed_either_way_round(kind):
    mesh, rng = grid(kind, 4, jitter=0.2), np.random.default_rng(0)
    mirror = {"quad": [0, 3, 2, 1], "hex": [0, 2, 1, 3, 4, 6, 5, 7]}.get(kind, slice(None))
    cells = np.where(rng.random(mesh.t.shape[1]) < 0.5, mesh.t[mirror], mesh.t)
    if kind not in ("quad", "hex"):
        cells = rng.permuted(cells, axis=0)
    numbers = rng.permutation(mesh.p.shape[1])
    assert check_conforming(type(mesh)(mesh.p[:, np.argsort(numbers)].copy(), numbers[cells])) == 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_layer_moved_past_the_next_is_folded(kind):
    mesh = grid(kind, 4)
    points = mesh.p.copy()
    points[0, np.isclose(points[0], 0.25)] = 0.6
    with pytest.raises(sf.InputError, match="folded"):
        check_conforming(together((mesh, points)))


def test_a_stray_node_is_refused_exactly_if_it_changes_the_area():
    mesh, rng = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 5)] * 2), np.random.default_rng(0)
    for _ in range(30):
        points = mesh.p.copy()
        points[:, rng.choice(mesh.interior_nodes())] += rng.normal(0, 0.2, 2)
        edges = (points[:, mesh.t[1:]] - points[:, mesh.t[:1]]).T
        if np.abs(np.linalg.det(edges)).sum() / 2 > 1 + 1e-9:
            with pytest.raises(sf.InputError, match="folded"):
                check_conforming(together((mesh, points)))
        else:
            assert check_conforming(together((mesh, points))) == 0


@pytest.mark.parametrize("kind", BODIES)
def test_ragged_bodies_on_one_lattice_are_refused_exactly_if_they_share_a_cell(kind):
    mesh, rng, verdicts = grid(kind, 3), np.random.default_rng(0), []
    for _ in range(25):
        first = rng.random(mesh.t.shape[1]) < rng.uniform(0.3, 0.9)
        second = ~first & (rng.random(len(first)) < 0.7)
        second[rng.integers(len(first))] = True
        verdicts.append((first & second).any())
        points = turn(rng, len(mesh.p)) if rng.random() < 0.5 else np.eye(len(mesh.p))
        parts = [mesh.restrict(np.flatnonzero(cells)) for cells in (first, second)]
        both = together(*((part, points @ part.p + 5e5) for part in parts))
        if verdicts[-1]:
            with pytest.raises(sf.InputError, match="overlap"):
                check_conforming(both)
        else:
            check_conforming(both)
    assert 0 < sum(verdicts) < len(verdicts)
