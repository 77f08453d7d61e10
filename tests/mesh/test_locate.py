import tracemalloc

import numpy as np
import pytest
import skfem
from reference import KINDS, MESHES, grid

import sparsefem as sf
from sparsefem.mesh.locate import Locator


def interpolated(mesh, points):
    matrix = Locator(mesh).evaluation(np.asarray(points, float), str)
    assert matrix.min() >= 0
    return matrix @ mesh.p.T


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shift", [0, 5e5])
def test_linear_functions_are_reproduced(kind, shift):
    mesh = grid(kind, 5, jitter=0.2)
    mesh.p[:] += shift
    points = np.random.default_rng(0).uniform(-0.2, 1.2, (300, len(mesh.p)))
    points = np.clip(points, -1e-14, 1 + 1e-14) + shift
    assert np.abs(interpolated(mesh, points) - points).max() < 1e-12 + 1e-15 * shift


def test_stretched_and_graded_cells():
    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1, 3), np.linspace(0, 1, 200) ** 4)
    points = np.random.default_rng(0).random((500, 2)) ** [1, 4]
    assert np.abs(interpolated(mesh, points) - points).max() < 1e-12


def test_points_on_the_true_circle_move_onto_the_mesh():
    angles = np.linspace(0, 6, 50)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    moved = interpolated(sf.read_mesh(MESHES / "disc.msh"), points)
    assert np.linalg.norm(moved - points, axis=1).max() <= 1.001 * (1 - np.cos(np.pi / 105))


@pytest.mark.parametrize("kind", KINDS)
def test_a_tenth_of_a_cell_is_the_limit(kind):
    mesh = grid(kind, 10)
    point = np.full((1, len(mesh.p)), 0.43)
    point[0, 0] = 1.009
    assert interpolated(mesh, point)[0] == pytest.approx(np.minimum(point[0], 1))
    point[0, 0] = 1.02
    with pytest.raises(sf.InputError, match=r"outside the mesh, 0\.02 from"):
        interpolated(mesh, point)


def test_a_sensor_in_a_hole_is_named():
    sensors = sf.Sensors([[0.1, 0.1], [0.5, 0.45]], names=["A", "B3"])
    with pytest.raises(sf.InputError, match=r'sensor 1 \("B3"\) .* hole .* 0\.(1|099)'):
        sf.Heat(sf.read_mesh(MESHES / "plate.msh"), 1, 1, observe=sensors)


def test_many_points_need_no_table_of_points_by_cells():
    mesh, points = sf.rectangle(200), np.random.default_rng(0).random((100_000, 2))
    tracemalloc.start()
    found = interpolated(mesh, points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.abs(found - points).max() < 1e-12
    assert peak < 1500 * len(points)


def test_points_in_metres_on_a_mesh_in_millimetres_warn():
    mesh, points = sf.rectangle(8, upper=(300, 200)), np.array([[70, 60], [245, 62]])
    sf.Wave(mesh, points, 1, 4, observe=sf.Sensors(points))
    with pytest.warns(UserWarning, match="All actuators .* same unit"):
        sf.Wave(mesh, points / 1000, 1, 4)
    with pytest.warns(UserWarning, match="All sensors .* same unit"):
        sf.Wave(mesh, points, 1, 4, observe=sf.Sensors(points / 1000))
