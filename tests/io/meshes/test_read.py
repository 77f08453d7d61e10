import os
from pathlib import Path

import meshio
import numpy as np
import pytest
from reference import KINDS, MESHES, grid, matrices

import sparsefem as sf
from sparsefem.io.meshes.read import reading_of

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
HALVES = [("triangle", [[0, 1, 2], [0, 2, 3]])]
PUBLIC = {
    "scikit-fem/annulus.msh": (98, 60, 0.7352671039, {"exter": 15, "inter": 7}),
    "scikit-fem/internal.msh": (
        274,
        158,
        1,
        {"top": 10, "bottom": 10, "left": 10, "right": 10, "internal": 5},
    ),
    "scikit-fem/box.msh": (1105, 358, 1, {"front": 104, "back": 104, "top": 104}),
    "scikit-fem/mixedtriquad.msh": (88, 56, 0.3864440765, {"boundary": 22}),
    "scikit-fem/quadratic_tri.msh": (119, 72, 0.7756657171, {}),
    "scikit-fem/troublesome_mesh.vtk": (724, 404, 2.64, {}),
    "sfepy/unit_ball.mesh": (1110, 362, 4.106633053, {}),
    "sfepy/abaqus_quad.inp": (24, 34, 4389.532265, {}),
    "sfepy/hsphere8.vtk": (648, 889, 6.366435165e-6, {}),
    "sfepy/cut-cylinder.vtk": (3279, 1147, 0.1683941973, {}),
    "ogstools/geolayers_2d.msh": (
        2520,
        1389,
        9e8,
        {"Left": 8, "Bottom": 120, "Right": 8, "Top": 120},
    ),
    "ogstools/elder.xdmf": (8192, 8385, 45000, {}),
}


def size(mesh):
    return matrices(mesh)[0].sum()


def counts(groups):
    return {name: len(members) for name, members in groups.items()}


def public(name):
    if "SPARSEFEM_TEST_MESHES" not in os.environ:
        pytest.skip("SPARSEFEM_TEST_MESHES does not name the folder of public meshes")
    return Path(os.environ["SPARSEFEM_TEST_MESHES"]) / name


@pytest.fixture
def saved(tmp_path):
    def save(points, cells, name="mesh.vtu", **options):
        meshio.write(tmp_path / name, meshio.Mesh(np.array(points, float), cells, **options))
        return tmp_path / name

    return save


@pytest.fixture
def gmsh22(tmp_path):
    def save(elements, names=""):
        nodes = "".join(f"{i + 1} {x} {y} {z}\n" for i, (x, y, z) in enumerate(SQUARE))
        lines = "".join(f"{i + 1} {line}\n" for i, line in enumerate(elements))
        (tmp_path / "mesh.msh").write_text(
            f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{names}$Nodes\n4\n{nodes}$EndNodes\n"
            f"$Elements\n{len(elements)}\n{lines}$EndElements\n"
        )
        return tmp_path / "mesh.msh"

    return save


@pytest.mark.filterwarnings("ignore:The mesh has second-order")
@pytest.mark.parametrize("name", PUBLIC)
def test_public_meshes(name, capfd):
    cells, vertices, total, boundaries = PUBLIC[name]
    mesh = sf.read_mesh(public(name))
    assert (mesh.t.shape[1], mesh.p.shape[1]) == (cells, vertices)
    assert size(mesh) == pytest.approx(total, rel=1e-9)
    assert counts(mesh.boundaries) == boundaries
    assert (
        sf.check_adjoint(sf.Heat(mesh, 0.01 * total ** (2 / len(mesh.p)), 10, boundary=sf.Flux(0)))
        < 1e-9
    )
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "cause"), [("sfepy/hanging_nodes.mesh", "hanging"), ("ogstools/00_KB.vtu", "not flat")]
)
def test_public_refusals(name, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.read_mesh(public(name))


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("plate", 2 - 2 * np.pi * 0.15**2),
        ("lshape", 3),
        ("disc", np.pi),
        ("bracket", 0.96 - 0.4 * np.pi * 0.18**2),
    ],
)
def test_own_meshes_have_the_size_of_their_geometry(name, total):
    assert size(sf.read_mesh(MESHES / f"{name}.msh")) == pytest.approx(total, rel=2e-3)


def test_unused_vertices_are_dropped(saved):
    reading = reading_of(saved([[5, 5, 5], *SQUARE], [("quad", [[1, 2, 3, 4]])]))
    assert reading.mesh.p.shape == (2, 4)
    assert "dropped 1 unused vertices" in reading.repairs


def test_a_concave_quadrilateral_among_triangles_is_split_inside_itself(saved):
    points = [[0, 0, 0], [0.5, 0.4, 0], [1, 0, 0], [0.5, 1, 0]]
    cells = [("quad", [[0, 1, 2, 3]]), ("triangle", [[0, 2, 1]])]
    mesh = sf.read_mesh(saved(points, cells, cell_data={"MaterialIDs": [[7], [8]]}))
    assert size(mesh) == pytest.approx(0.5)
    assert counts(mesh.subdomains) == {"7": 2, "8": 1}


def test_groups_stay_apart_and_repeated_cells_count_once(gmsh22):
    names = '$PhysicalNames\n2\n1 2 "same"\n2 2 "same"\n$EndPhysicalNames\n'
    edges = ["1 2 1 1 1 2", "1 2 2 5 1 3"]
    mesh = sf.read_mesh(gmsh22([*edges, "2 2 1 1 1 2 3", "2 2 1 1 1 3 4", "2 2 2 1 3 4 1"], names))
    assert size(mesh) == pytest.approx(1)
    assert counts(mesh.subdomains) == {"1": 2, "same": 1}
    assert mesh.facets[:, mesh.boundaries["1"]].T.tolist() == [[0, 1]]
    assert mesh.facets[:, mesh.boundaries["same"]].T.tolist() == [[0, 2]]


def test_gmsh4_entities_with_several_groups_or_none(tmp_path):
    (tmp_path / "mesh.msh").write_text(
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 2 0\n"
        "1 0 0 0 1 1 0 2 4 5 0\n2 0 0 0 1 1 0 0 0\n$EndEntities\n"
        "$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes\n"
        "$Elements\n2 2 1 2\n2 1 2 1\n1 1 2 3\n2 2 2 1\n2 1 3 4\n$EndElements\n"
    )
    mesh = sf.read_mesh(tmp_path / "mesh.msh")
    assert size(mesh) == pytest.approx(1)
    assert counts(mesh.subdomains) == {"4": 1, "5": 1}


@pytest.mark.parametrize("version", ["gmsh22", "gmsh"])
def test_binary_files_and_capitals(tmp_path, version):
    meshio.write(
        tmp_path / "DISC.MSH", meshio.read(MESHES / "disc.msh", "gmsh"), version, binary=True
    )
    mesh, text = sf.read_mesh(tmp_path / "DISC.MSH"), sf.read_mesh(MESHES / "disc.msh")
    assert np.array_equal(mesh.t, text.t)
    assert np.array_equal(mesh.boundaries["rim"], text.boundaries["rim"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it(tmp_path, encoding):
    text = (MESHES / "disc.msh").read_text().replace("rim", "Rand ä")
    (tmp_path / "disc.msh").write_text(text, encoding, newline="\r\n")
    assert counts(sf.read_mesh(tmp_path / "disc.msh").boundaries) == {"Rand ä": 105}


def test_only_edges(gmsh22):
    with pytest.raises(sf.InputError, match="give the surface a group"):
        sf.read_mesh(gmsh22(["1 2 1 1 1 2", "1 2 1 1 2 3"]))


@pytest.mark.parametrize(("height", "wobble"), [(-50, 2e-5), (1200, 1.3e-4), (0, 1e-7)])
def test_a_plane_that_is_flat_to_single_precision(saved, height, wobble):
    points = np.array(SQUARE) * [2.0, 3, 0] + [0, 0, height]
    points[1, 2] += wobble
    assert sf.read_mesh(saved(points, [("quad", [[0, 1, 2, 3]])])).p.shape == (2, 4)
    points[1, 2] += 0.01
    with pytest.raises(sf.InputError, match="not flat"):
        sf.read_mesh(saved(points, [("quad", [[0, 1, 2, 3]])]))


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (2, 0, 1)])
def test_any_coordinate_plane_and_either_orientation(saved, axes):
    points = (np.array(SQUARE) * [2, 3, 0] + [0, 0, 7])[:, axes]
    mesh = sf.read_mesh(saved(points, [("quad", [[3, 2, 1, 0]])]))
    assert mesh.p.max(axis=1).tolist() == [2, 3]


@pytest.mark.parametrize(
    ("points", "cells", "cause"),
    [
        ([*SQUARE[:3], [0, 1, 1]], HALVES, "not flat"),
        ([*SQUARE, [2, 0, 0]], [("triangle", [[0, 1, 2], [0, 1, 4]])], "no area"),
        ([*SQUARE, [0.5, 0.5, 0]], [("triangle", [[0, 1, 2], [0, 4, 3], [4, 2, 3]])], "hanging"),
        (SQUARE, [("quad", [[0, 1, 3, 2]])], "twisted"),
        (SQUARE, [("vertex", [[0]])], "no cells"),
        ([*SQUARE, [0, 0, 1], [1, 0, 1]], [("hexahedron", [[0, 1, 2, 3, 4, 5, 5, 4]])], "twice"),
        ([*SQUARE, [0, 0, 1]], [("pyramid", [range(5)])], "pyramid"),
        (
            [*SQUARE[:3], [1, 1, 1], [0.5, 0.5, 0], [1, 1, -1]],
            [("tetra", [[0, 1, 2, 3], [0, 1, 4, 5], [4, 1, 2, 5]])],
            "hanging",
        ),
    ],
)
def test_refusals(saved, points, cells, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.read_mesh(saved(points, cells))


def test_a_sound_cell_with_a_side_of_no_length(saved):
    roof = [[0, 0, 1], [1, 0, 1]]
    path = saved([*SQUARE, *roof, *roof[::-1]], [("hexahedron", [range(8)])])
    with pytest.warns(UserWarning, match="coincide"):
        assert size(sf.read_mesh(path)) == pytest.approx(0.5)


def test_second_order_cells_warn(saved):
    points = [*SQUARE[:3], [0.5, -0.1, 0], [1, 0.5, 0], [0.5, 0.5, 0]]
    with pytest.warns(UserWarning, match="second-order"):
        assert size(sf.read_mesh(saved(points, [("triangle6", [range(6)])]))) == pytest.approx(0.5)


def test_parts_that_were_never_joined_warn(saved):
    with pytest.warns(UserWarning, match="coincide"):
        sf.read_mesh(saved([*SQUARE, *SQUARE], [("triangle", [[0, 1, 2], [4, 6, 7]])]))


def test_a_time_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("series.xdmf") as writer:
        writer.write_points_cells(np.array(SQUARE, float), HALVES)
        writer.write_data(0.0, point_data={"y": np.zeros(4)})
    assert size(sf.read_mesh("series.xdmf")) == pytest.approx(1)


@pytest.mark.parametrize("name", ["a.msh", "a.vtk", "a.vtu", "a.xdmf", "a.inp", "a.mesh", "a.docx"])
@pytest.mark.parametrize("content", [b"", b"no mesh\n", b"\xff\x00\x93" * 9, None])
def test_unreadable_files_raise_in_silence(tmp_path, name, content, capfd):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(sf.InputError, match=name):
        sf.read_mesh(tmp_path / name)
    assert capfd.readouterr() == ("", "")


def test_a_file_cut_short(tmp_path):
    (tmp_path / "cut.msh").write_bytes((MESHES / "disc.msh").read_bytes()[:-500])
    with pytest.raises(sf.InputError, match="cut short"):
        sf.read_mesh(tmp_path / "cut.msh")


@pytest.mark.parametrize("ending", ["vtu", "vtk", "xdmf"])
@pytest.mark.parametrize("kind", KINDS)
def test_fields_come_back(tmp_path, kind, ending):
    mesh, path = grid(kind, 3, jitter=0.2), tmp_path / f"fields.{ending}"
    cells = np.arange(mesh.t.shape[1])
    sf.write_fields(path, mesh, x=mesh.p[0], number=cells)
    stored = meshio.read(path)
    assert np.array_equal(stored.point_data["x"].ravel(), stored.points[:, 0])
    assert np.array_equal(stored.cell_data["number"][0].ravel(), cells)
    corners = stored.points[stored.cells[0].data][..., : len(mesh.p)]
    edges = {"quad": [1, 3], "hex": [1, 3, 4]}.get(kind, slice(1, None))
    assert (np.linalg.det(corners[:, edges] - corners[:, :1]) > 0).all()
    assert size(sf.read_mesh(path)) == pytest.approx(1)


def test_fields_of_the_wrong_length(tmp_path):
    with pytest.raises(sf.InputError, match="9 nodes"):
        sf.write_fields(tmp_path / "a.vtu", sf.rectangle(2), y=np.zeros(5))
