import meshio
import numpy as np
import pytest
from mesh_samples import (
    COOLED,
    COPPER,
    EXODUS,
    FLAT,
    GRIDPOINTS,
    HEATED,
    MATERIALS,
    NAMED,
    NUMBERED,
    QUADS,
    SAMPLES,
    SIDES,
    STEEL,
    TRIANGLES,
    ZONES,
    exodus,
    holds,
    piece,
    rows,
    xdmf,
    xdmf_grid,
    zone,
)

import sparsefem as sf


@pytest.fixture
def read(tmp_path):
    def read(name, text):
        (tmp_path / name).write_text(text)
        return sf.read_mesh(tmp_path / name)

    return read


def test_xdmf_grids_are_joined_only_in_a_spatial_collection(read):
    grids = [
        xdmf_grid("regions", "Quadrilateral", piece(cells)[1], [tag] * len(cells), piece(cells)[0])
        for tag, cells in ((1, STEEL), (2, COPPER))
    ]
    collection = f'<Grid GridType="Collection" CollectionType="Spatial">{"".join(grids)}</Grid>'
    holds(read("a.xdmf", xdmf(collection)), "quad", NUMBERED)
    with pytest.raises(sf.InputError, match="several grids"):
        read("a.xdmf", xdmf(*grids))


def test_xdmf_with_a_function_in_time_beside_the_mesh(read):
    parts = "/Xdmf/Domain/Grid[@GridType='Uniform'][1]/*[self::Topology or self::Geometry]"
    values = f'<DataItem Dimensions="6 1">{rows([MATERIALS])}</DataItem>'
    step = (
        f'<Grid><xi:include xpointer="xpointer({parts})"/>'
        f'<Attribute Name="u" Center="Cell">{values}</Attribute></Grid>'
    )
    series = f'<Grid GridType="Collection" CollectionType="Temporal">{step * 2}</Grid>'
    mesh = read("a.xdmf", xdmf(xdmf_grid("mesh", "Quadrilateral", QUADS, points=FLAT), series))
    holds(mesh, "quad", {})


def test_xdmf_with_mixed_cells_and_sets(read):
    listed = np.r_[np.c_[[5] * 6, QUADS].ravel(), np.c_[[[2, 2]] * 2, COOLED].ravel()]
    grid = xdmf_grid("name_to_read", "Mixed", listed[None], [*MATERIALS, 7, 7], FLAT)
    sets = "".join(
        f'<Set Name="{name}" SetType="{kind}"><DataItem Dimensions="{len(members)}">'
        f"{rows([members])}</DataItem></Set>"
        for name, kind, members in [("steel", "Cell", [0, 3]), ("heated", "Node", [8, 9, 10, 11])]
    )
    mesh = read("a.xdmf", xdmf(grid.replace("</Grid>", sets + "</Grid>")))
    holds(mesh, "quad", NUMBERED | {"steel": "steel"}, {"7": "cooled", "heated": "heated"})


@pytest.mark.parametrize(
    ("shape", "element", "sides"),
    [
        ("quad", "SHELL4", [(1, 6), (2, 6)]),
        ("triangle", "TRI3", [(2, 3), (4, 3)]),
        ("triangle", "TRI3", [(2, 5), (4, 5)]),
        ("tetra", "TETRA4", [(4, 4), (6, 4), (10, 4), (12, 4)]),
    ],
)
def test_exodus_numbers_the_sides_of_each_element_its_own_way(tmp_path, shape, element, sides):
    exodus(tmp_path / "a.exo", shape, sides, element)
    holds(sf.read_mesh(tmp_path / "a.exo"), shape, EXODUS, SIDES)


def test_flac3d_with_zones_missing(read):
    with pytest.warns(UserWarning, match="4 unused gridpoints"):
        read("a.f3grid", GRIDPOINTS + rows(ZONES[:4] + 1, "Z B8 {}", first=1))


def test_tecplot_zones_are_joined(read):
    text = f'VARIABLES = "X [m]"\n"Y [m]"\n{zone("steel", STEEL)}{zone("copper", COPPER)}'
    holds(read("a.dat", text), "quad", NAMED)


def test_tecplot_ordered_and_in_time(read):
    first = f"ZONE I=4, J=3, F=BLOCK, SOLUTIONTIME=0\n{rows(FLAT.T)}"
    later = f"ZONE I=4, J=3, F=BLOCK, SOLUTIONTIME=1, VARSHARELIST=([1-2]=1)\n{rows(FLAT.T[2:])}"
    holds(read("a.dat", f"VARIABLES = x, y, T\n{first}{later}"), "quad", {})


def test_triangles_written_as_quadrilaterals(read):
    holds(read("a.dat", f"VARIABLES = X Y\n{zone('a', TRIANGLES[:, [0, 1, 2, 2]])}"), "triangle")


def test_triangles_files_with_their_markers(read, tmp_path):
    (tmp_path / "a.node").write_text(f"12 2 0 0 # Points\n{rows(FLAT[:, :2], first=1)}")
    edges = np.c_[np.vstack([COOLED, HEATED, [[0, 5]]]) + 1, [3, 3, 4, 4, 4, 0]]
    (tmp_path / "a.edge").write_text(f"6 1\n{rows(edges, first=1)}")
    mesh = read("a.ele", f"12 3 1\n{rows(np.c_[TRIANGLES + 1, MATERIALS.repeat(2)], first=1)}")
    holds(mesh, "triangle", NUMBERED, {"3": "cooled", "4": "heated"})
    with pytest.warns(UserWarning, match="may be cut short"):
        read("a.node", (tmp_path / "a.node").read_text()[:-2])


def test_the_solids_of_an_stl_file(read):
    def solid(name, quads):
        facets = (
            f"facet normal 0 0 1\nouter loop\n{rows(FLAT[cell], 'vertex {}')}endloop\nendfacet\n"
            for cell in quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        )
        return f"solid {name}\n{''.join(facets)}endsolid {name}\n"

    holds(read("a.stl", solid("steel", STEEL) + solid("copper", COPPER)), "triangle", NAMED)


def test_the_sets_of_permas(read, tmp_path):
    text = SAMPLES["a.post"].save(tmp_path / "a.post").read_text()
    sets = "$ESET NAME = steel\n1 4\n$NSET NAME = cooled\n1 5 9\n13 17 21\n$END STRUCTURE"
    mesh = read("a.post", text.replace("$END STRUCTURE", sets))
    holds(mesh, "hexahedron", {"steel": "steel"}, {"cooled": "cooled"})


def test_the_groups_of_med(tmp_path):
    mesh = meshio.Mesh(
        FLAT, [("quad", QUADS)], {"point_tags": 1 * (FLAT[:, 0] == 0)}, {"cell_tags": [-MATERIALS]}
    )
    mesh.cell_tags, mesh.point_tags = {-1: ["steel", "all"], -2: ["all"]}, {1: ["cooled"]}
    meshio.write(tmp_path / "a.med", mesh)
    groups = {"steel": "steel", "all": "all"}
    holds(sf.read_mesh(tmp_path / "a.med"), "quad", groups, {"cooled": "cooled"})


def test_medit_may_lack_its_end_unless_cells_are_missing(read):
    def text(cells):
        return (
            f"MeshVersionFormatted 2\nDimension\n2\nVertices 12\n{rows(FLAT)}Corners\n1\n1\n"
            f"Quadrilaterals\n{len(cells)}\n{rows(cells + 1, '{} 1')}"
        )

    holds(read("a.mesh", text(QUADS)), "quad", {"1": "all"})
    with pytest.raises(sf.InputError, match="closing line, End"):
        read("a.mesh", text(STEEL))
