"""A small file in every format that is read, and what it holds.

The strip has 3 × 2 squares of 1 × 0.5, and the bar is the strip, 0.5 thick. The first column of
cells is steel and the rest copper; the side x = 0 is cooled, and the side y = 1 heated.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import permutations
from pathlib import Path

import h5py
import meshio
import numpy as np
from reference import matrices
from scipy.io import netcdf_file

POINTS = np.array([[x, y, z] for z in (0, 0.5) for y in (0, 0.5, 1) for x in range(4)], float)
FLAT = POINTS[:12]
QUADS = np.array([[k, k + 1, k + 5, k + 4] for k in (0, 1, 2, 4, 5, 6)])
TRIANGLES = QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
HEXES = np.hstack([QUADS, QUADS + 12])
TETS = np.array([np.cumsum([k, *way]) for k in QUADS[:, 0] for way in permutations([1, 4, 12])])
MATERIALS = np.array([1, 2, 2, 1, 2, 2])
COOLED, HEATED = np.array([[0, 4], [4, 8]]), np.array([[8, 9], [9, 10], [10, 11]])
COOLED_FACES = np.hstack([COOLED, COOLED[:, ::-1] + 12])
CELLS = {"quad": QUADS, "triangle": TRIANGLES, "hexahedron": HEXES, "tetra": TETS}

NUMBERED, NAMED = {"1": "steel", "2": "copper"}, {"steel": "steel", "copper": "copper"}
SIDES = {"cooled": "cooled", "heated": "heated"}


def rows(table, form="{}", gap=" ", first=None):
    """A line for each row, perhaps after its number."""
    table = np.asarray(table).tolist()
    if first is not None:
        table = [[first + k, *row] for k, row in enumerate(table)]
    return "".join(form.format(gap.join(map(str, row))) + "\n" for row in table)


def holds(mesh, shape, subdomains=None, boundaries=None):
    """Assert that it is the strip or the bar. Each dict says what part each group must be."""
    cells = CELLS[shape]
    solid = shape in ("tetra", "hexahedron")
    assert mesh.t.shape == cells.T.shape
    assert sorted(mesh.p.T.tolist()) == sorted((POINTS if solid else FLAT[:, :2]).tolist())
    assert np.isclose(matrices(mesh)[0].sum(), 1.5 if solid else 3)
    x, sides = mesh.p[0, mesh.t].mean(axis=0), mesh.p[:, mesh.facets]
    parts = {"steel": x < 1, "copper": x > 1, "all": x > 0}
    parts |= {"cooled": (sides[0] == 0).all(axis=0), "heated": (sides[1] == 1).all(axis=0)}
    for found, wanted in (mesh.subdomains, subdomains), (mesh.boundaries, boundaries):
        if wanted is not None:
            assert {name: group.tolist() for name, group in found.items()} == {
                name: np.flatnonzero(parts[part]).tolist() for name, part in wanted.items()
            }


def mutated(content, rng):
    """With a word changed, a stretch dropped or repeated, or a byte changed."""
    start, end = sorted(rng.integers(0, len(content), 2))
    way, words = rng.integers(5), list(re.finditer(rb"[\w.]+", content))
    if way < 2 and words:
        word = words[rng.integers(len(words))]
        odd = b"0 -1 1 7 2000000000 99999999999999999999 1e308 nan 0.5 x ".split(b" ")
        return content[: word.start()] + odd[rng.integers(len(odd))] + content[word.end() :]
    if way == 2:
        return (
            content[:start]
            + bytes([rng.choice([0, 127, 255, rng.integers(256)])])
            + content[start + 1 :]
        )
    return content[:start] + content[end:] if way == 3 else content[:end] + content[start:]


@dataclass
class Sample:
    format: str
    content: str | Callable[[Path], None]
    shape: str = "quad"
    subdomains: dict = field(default_factory=dict)
    boundaries: dict = field(default_factory=dict)

    def save(self, path):
        if isinstance(self.content, str):
            path.write_text(self.content)
        else:
            self.content(path)
        return path

    def check(self, mesh):
        holds(mesh, self.shape, self.subdomains, self.boundaries)


def by_meshio(format, shape, tags=None, writer=None, **options):
    cells = CELLS[shape]
    values = np.repeat(MATERIALS, len(cells) // 6)

    def write(path):
        points = POINTS if shape in ("tetra", "hexahedron") else FLAT
        arrays = {name: [values] for name in (tags or "").split()}
        meshio.write(
            path, meshio.Mesh(points, [(shape, cells)], cell_data=arrays), writer, **options
        )

    prefix = "cd0_" if format == "Netgen" else ""  # meshio makes these names up.
    return Sample(format, write, shape, {prefix + k: v for k, v in NUMBERED.items() if tags})


def exodus(path, shape="quad", sides=((1, 4), (2, 4)), element=None, hdf5=False, version=2):
    def names(*words):
        return np.array(words, "S33").view("S1").reshape(-1, 33)

    steel = np.repeat(MATERIALS, len(CELLS[shape]) // 6) == 1
    points = POINTS if shape in ("tetra", "hexahedron") else FLAT[:, :2]
    variables = {f"coord{axis}": values for axis, values in zip("xyz", points.T, strict=False)}
    variables |= {"connect1": CELLS[shape][steel] + 1, "connect2": CELLS[shape][~steel] + 1}
    variables |= {"eb_names": names("steel", ""), "eb_prop1": np.array([10, 20])}
    variables |= dict(zip(["elem_ss1", "side_ss1"], np.transpose(sides), strict=True))
    variables |= {"ss_names": names("cooled"), "ns_names": names("heated")}
    variables["node_ns1"] = np.flatnonzero(points[:, 1] == 1) + 1
    with h5py.File(path, "w") if hdf5 else netcdf_file(path, "w", version=version) as file:
        for name, values in variables.items():
            values = values.astype("i4") if values.dtype.kind == "i" else values
            if hdf5:
                file[name] = values
                file[name].attrs["elem_type"] = np.bytes_(element or shape)
            else:
                axes = [f"{name}_{axis}" for axis in range(values.ndim)]
                for axis, size in zip(axes, values.shape, strict=True):
                    file.createDimension(axis, size)
                stored = file.createVariable(name, values.dtype, axes)
                stored[:], stored.elem_type = values, element or shape


def flac3d(path):
    def counted(values):
        return struct.pack(f"<{len(values) + 1}I", len(values), *values)

    def part(cells, groups):
        content = struct.pack("<I", len(cells))
        content += b"".join(struct.pack("<I", k + 1) + counted(c + 1) for k, c in enumerate(cells))
        content += struct.pack("<I", len(groups))
        for name, members in groups.items():
            content += struct.pack("<H", len(name)) + name + b"\1\0A" + counted(members)
        return content

    points = b"".join(struct.pack("<I3d", k + 1, *point) for k, point in enumerate(POINTS))
    zones = part(ZONES, {b"steel": [1, 4], b"copper": [2, 3, 5, 6]})
    faces = part(COOLED_FACES, {b"cooled": [1, 2]})
    path.write_bytes(struct.pack("<3I", 1375135718, 3, 24) + points + zones + faces)


def dolfin(path):
    meshio.write(path, meshio.Mesh(POINTS, [("tetra", TETS)]))
    values = "".join(f'<entity index="{k}" value="{MATERIALS[k // 6]}"/>' for k in range(36))
    path.with_stem(f"{path.stem}_physical_region").write_text(
        f'<dolfin><mesh_function type="uint" dim="3" size="36">{values}</mesh_function></dolfin>'
    )


def ugrid(path):
    order, real = ("<", "d") if "lb8" in path.name else (">", "f")
    counts = struct.pack(f"{order}7i", 12, 0, 6, 0, 0, 0, 0)
    body = struct.pack(f"{order}36{real}30i", *FLAT.flat, *(QUADS + 1).flat, *MATERIALS)
    marks = [struct.pack(">i", len(record)) * (real == "f") for record in (counts, body)]
    path.write_bytes(marks[0] + counts + marks[0] + marks[1] + body + marks[1])


def xdmf_grid(name, kind, cells, tags=None, points=None):
    def item(values):
        shape = " ".join(map(str, values.shape))
        return f'<DataItem Dimensions="{shape}" Format="XML">\n{rows(values)}</DataItem>'

    geometry = '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
    if points is not None:
        geometry = f'<Geometry GeometryType="XY">{item(points[:, :2])}</Geometry>'
    attribute = ""
    if tags is not None:
        attribute = f'<Attribute Name="{name}" Center="Cell">{item(np.c_[tags])}</Attribute>'
    topology = f'<Topology TopologyType="{kind}">{item(cells)}</Topology>'
    return f'<Grid Name="{name}" GridType="Uniform">\n{topology}{geometry}{attribute}</Grid>\n'


def xdmf(*grids):
    root = '<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude">'
    return f'<?xml version="1.0"?>\n{root}<Domain>\n{"".join(grids)}</Domain></Xdmf>\n'


def vtu(*pieces):
    """Each piece is its points, its cells, their types and their materials."""

    def array(name, values, more=""):
        kind = "Int64" if name else "Float64"
        text = " ".join(map(str, values))
        return f'<DataArray type="{kind}" Name="{name}" {more} format="ascii">{text}</DataArray>\n'

    text = '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid">\n<UnstructuredGrid>\n'
    for points, cells, types, materials in pieces:
        text += f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n<Points>'
        text += array("", points.ravel(), 'NumberOfComponents="3"') + "</Points><Cells>"
        text += array("connectivity", np.concatenate(cells)) + array("types", types)
        text += array("offsets", np.cumsum([len(cell) for cell in cells])) + "</Cells><CellData>"
        text += array("MaterialIDs", materials) + "</CellData></Piece>\n"
    return text + "</UnstructuredGrid>\n</VTKFile>\n"


def vtk(body, version="5.1", tags=MATERIALS):
    text = f"# vtk DataFile Version {version}\nA sample\nASCII\nDATASET {body}"
    arrays = f"SCALARS MaterialIDs int\nLOOKUP_TABLE default\n{rows([tags])}"
    return f"{text}CELL_DATA {len(tags)}\n{arrays}"


def card(name, *fields, width=8):
    """In Nastran's short or long fields, with no mark on a line that goes on."""
    count, mark = 64 // width, "*" * (width == 16)
    lines = [fields[start : start + count] for start in range(0, len(fields), count)]
    return "".join(
        f"{mark if k else name + mark:8}" + "".join(f"{word:>{width}}" for word in line) + "\n"
        for k, line in enumerate(lines)
    )


def grids(points, width=8):
    def spelt(value, k):
        return (
            ["{:.1f}", "{:.1E}", "{:.1E}", "{:.1E}"][k % 4]
            .format(value)
            .replace("E", " ED"[k % 3].strip())
        )

    return "".join(
        card("GRID", 101 + k, "", *(spelt(x, k) for x in point), width=width)
        for k, point in enumerate(points)
    )


def piece(cells):
    """The points that some cells use, and those cells in their numbers."""
    used, local = np.unique(cells, return_inverse=True)
    return POINTS[used], local.reshape(cells.shape)


def zone(title, cells):
    points, local = piece(cells)
    counts = f"NODES={len(points)}, ELEMENTS={len(cells)}"
    head = f'ZONE T="{title}", {counts},\n DATAPACKING=POINT, ZONETYPE=FEQUADRILATERAL\n'
    return head + rows(points[:, :2]) + rows(local + 1)


ZONES = HEXES[:, [0, 1, 3, 4, 2, 7, 5, 6]]
NODES = "*Node\n" + rows(FLAT[:, :2], gap=", ", first=1)
ELEMENTS = rows(QUADS + 1, gap=", ", first=1)
STEEL, COPPER = QUADS[MATERIALS == 1], QUADS[MATERIALS == 2]
GRIDPOINTS = "* GRIDPOINTS\n" + rows(POINTS, "G {}", first=1)
GMSH_TAGS = "gmsh:physical gmsh:geometrical"
EXODUS = {"steel": "steel", "20": "copper"}

SAMPLES = {
    "text22.msh": Sample(
        "Gmsh",
        '$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n1 1 "cooled"\n$EndPhysicalNames\n'
        f"$Nodes\n12\n{rows(FLAT, first=11)}$EndNodes\n$Elements\n8\n"
        + rows(np.c_[[[1, 1, 1]] * 2, COOLED + 11], first=1)
        + rows(np.c_[[[3, 2]] * 6, MATERIALS, [7] * 6, QUADS + 11], first=3)
        + "$EndElements\n",
        "quad",
        NUMBERED,
        {"cooled": "cooled"},
    ),
    "text41.msh": Sample(
        "Gmsh",
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 2 0\n5 0 0 0 1 1 0 1 1 0\n"
        "6 1 0 0 3 1 0 1 2 0\n$EndEntities\n$Nodes\n1 12 1 12\n2 5 1 12\n"
        + rows(np.c_[1:13])
        + rows(np.c_[FLAT, FLAT[:, :2]])
        + f"$EndNodes\n$Elements\n2 6 1 6\n2 5 3 2\n{rows(STEEL + 1, first=1)}"
        + f"2 6 3 4\n{rows(COPPER + 1, first=3)}$EndElements\n",
        "quad",
        NUMBERED,
    ),
    "text40.msh": Sample(
        "Gmsh",
        f"$MeshFormat\n4 0 8\n$EndMeshFormat\n$Nodes\n1 12\n1 2 0 12\n{rows(FLAT, first=1)}"
        f"$EndNodes\n$Elements\n1 6\n1 2 3 6\n{rows(QUADS + 1, first=1)}$EndElements\n",
    ),
    "binary22.msh": by_meshio("Gmsh", "tetra", GMSH_TAGS, "gmsh22", binary=True),
    "binary41.msh": by_meshio("Gmsh", "hexahedron", None, "gmsh", binary=True),
    "part.inp": Sample(
        "Abaqus",
        f"*Heading\nA strip\n*Part, name=Strip\n{NODES}*Element, type=DC2D4\n{ELEMENTS}"
        "*Elset, elset=steel, generate\n1, 4, 3\n*End Part\n*Assembly, name=All\n"
        "*Instance, name=Strip-1, part=Strip\n*End Instance\n"
        "*Elset, elset=copper, instance=Strip-1\n2, 3,\n5, 6\n"
        "*Nset, nset=heated, instance=Strip-1, generate\n9, 12\n"
        "*Surface, type=ELEMENT, name=cooled\nStrip-1.steel, S4\n*End Assembly\n",
        "quad",
        NAMED,
        SIDES,
    ),
    "flat.inp": Sample(
        "Abaqus",
        f"*node\n{rows(POINTS, gap=',', first=1)}*element, type=dc3d8, elset=body\n"
        + rows(HEXES + 1, gap=",", first=1),
        "hexahedron",
        {"body": "all"},
    ),
    "continued.bdf": Sample(
        "Nastran",
        f"SOL 101\nCEND\nBEGIN BULK\n$ A bar\n{grids(POINTS)}"
        + "".join(card("CHEXA", k + 1, MATERIALS[k], *HEXES[k] + 101) for k in range(6))
        + "ENDDATA\n",
        "hexahedron",
        NUMBERED,
    ),
    "long.nas": Sample(
        "Nastran",
        f"BEGIN BULK\n{grids(FLAT, 16)}"
        + "".join(
            card("CQUAD4", k + 1, MATERIALS[k], *QUADS[k] + 101, width=8 + k % 2 * 8)
            for k in range(6)
        )
        + "ENDDATA\n",
        "quad",
        NUMBERED,
    ),
    "free.fem": Sample(
        "Nastran",
        "".join(f"grid,{k + 1},,{x},{y}\n" for k, (x, y, _) in enumerate(FLAT))
        + rows(np.c_[MATERIALS, QUADS + 1], "CQUAD4,{},30.", ",", first=1)
        + "ENDDATA\n",
        "quad",
        NUMBERED,
    ),
    "pixels.vtk": Sample(
        "VTK",
        vtk(
            f"UNSTRUCTURED_GRID\nPOINTS 12 float\n{rows(FLAT)}CELLS 6 30\n"
            f"{rows(QUADS[:, [0, 1, 3, 2]], '4 {}')}CELL_TYPES 6\n8 8 8 8 8 8\n",
            "3.0",
        ),
        "quad",
        NUMBERED,
    ),
    "image.vtk": Sample(
        "VTK",
        vtk("STRUCTURED_POINTS\nDIMENSIONS 4 3 2\nSPACING 1 0.5 0.5\nORIGIN 0 0 0\n"),
        "hexahedron",
        NUMBERED,
    ),
    "rectilinear.vtk": Sample(
        "VTK",
        vtk(
            "RECTILINEAR_GRID\nDIMENSIONS 4 1 3\nX_COORDINATES 4 int\n0 1 2 3\n"
            "Y_COORDINATES 1 float\n7\nZ_COORDINATES 3 double\n0 0.5 1\n"
        ),
        "quad",
        NUMBERED,
    ),
    "structured.vtk": Sample(
        "VTK",
        vtk(f"STRUCTURED_GRID\nDIMENSIONS 4 3 1\nPOINTS 12 double\n{rows(FLAT)}"),
        "quad",
        NUMBERED,
    ),
    "polydata.vtk": Sample(
        "VTK",
        vtk(f"POLYDATA\nPOINTS 12 double\n{rows(FLAT)}POLYGONS 6 30\n{rows(QUADS, '4 {}')}", "2.0"),
        "quad",
        NUMBERED,
    ),
    "binary42.vtk": by_meshio("VTK", "tetra", "MaterialIDs", "vtk42"),
    "binary51.vtk": by_meshio("VTK", "triangle", "MaterialIDs"),
    "pieces.vtu": Sample(
        "VTU",
        vtu((*piece(STEEL), [9] * 2, [1] * 2), (*piece(COPPER), [9] * 4, [2] * 4)),
        "quad",
        NUMBERED,
    ),
    "voxels.vtu": Sample(
        "VTU",
        vtu(
            (
                POINTS,
                [*HEXES[:3], *HEXES[3:, [0, 1, 3, 2, 4, 5, 7, 6]]],
                [12] * 3 + [11] * 3,
                MATERIALS,
            )
        ),
        "hexahedron",
        NUMBERED,
    ),
    "zlib.vtu": by_meshio("VTU", "tetra", "MaterialIDs"),
    "lzma.vtu": by_meshio("VTU", "quad", "MaterialIDs", compression="lzma", header_type="UInt64"),
    "base64.vtu": by_meshio("VTU", "quad", "MaterialIDs", compression=None),
    "tags.xdmf": Sample(
        "XDMF",
        xdmf(
            xdmf_grid("mesh", "Quadrilateral", QUADS, points=FLAT),
            xdmf_grid("Cell values", "Quadrilateral", QUADS[::-1], MATERIALS[::-1]),
            xdmf_grid("f", "PolyLine", np.vstack([COOLED, HEATED]), [11, 11, 12, 12, 12]),
        ),
        "quad",
        NUMBERED,
        {"11": "cooled", "12": "heated"},
    ),
    "heavy.xmf": by_meshio("XDMF", "tetra", "name_to_read"),
    "classic.exo": Sample("Exodus", exodus, "quad", EXODUS, SIDES),
    "first.ex2": Sample("Exodus", lambda path: exodus(path, version=1), "quad", EXODUS, SIDES),
    "hdf5.e": Sample(
        "Exodus", lambda path: exodus(path, "hexahedron", hdf5=True), "hexahedron", EXODUS, SIDES
    ),
    "a.med": by_meshio("MED", "triangle", "cell_tags"),
    "a.mesh": by_meshio("Medit", "tetra", "medit:ref"),
    "a.meshb": by_meshio("Medit", "hexahedron", "medit:ref"),
    "a.vol": by_meshio("Netgen", "tetra", "netgen:index"),
    "a.vol.gz": by_meshio("Netgen", "hexahedron", "netgen:index"),
    "a.ele": by_meshio("TetGen", "tetra", "tetgen:ref"),
    "a.node": by_meshio("TetGen", "tetra"),
    "markers.su2": Sample(
        "SU2",
        f"% A strip\nNDIME= 2\nNELEM= 6\n{rows(QUADS, '9 {}')}NPOIN= 12\n"
        f"{rows(np.c_[FLAT[:, :2], 0:12])}NMARK= 2\nMARKER_TAG= cooled\nMARKER_ELEMS= 2\n"
        f"{rows(COOLED, '3 {}')}MARKER_TAG= heated\nMARKER_ELEMS= 3\n{rows(HEATED, '3 {}')}",
        "quad",
        {"0": "all"},
        SIDES,
    ),
    "groups.f3grid": Sample(
        "FLAC3D",
        f"{GRIDPOINTS}* ZONES\n{rows(ZONES + 1, 'Z B8 {}', first=1)}* ZONE GROUPS\n"
        'ZGROUP "steel" SLOT "Default"\n 1 4\nZGROUP \'copper\'\n 2 3\n 5 6\n* FACES\n'
        f'{rows(COOLED_FACES + 1, "F Q4 {}", first=1)}FGROUP "cooled" SLOT 1\n 1 2\n',
        "hexahedron",
        NAMED,
        {"cooled": "cooled"},
    ),
    "binary.f3grid": Sample("FLAC3D", flac3d, "hexahedron", NAMED, {"cooled": "cooled"}),
    "points.dat": Sample("Tecplot", f'TITLE = "A"\nVARIABLES = "X", "Y"\n{zone("A", QUADS)}'),
    "blocks.tec": by_meshio("Tecplot", "tetra", "material"),
    "parts.mdpa": Sample(
        "Kratos",
        f"Begin Properties 1\nEnd Properties\nBegin Nodes\n{rows(FLAT, first=5)}End Nodes\n"
        f"Begin Elements Element2D4N // A strip\n{rows(np.c_[MATERIALS, QUADS + 5], first=1)}"
        "End Elements\nBegin Conditions LineCondition2D2N\n"
        f"{rows(np.c_[[0, 0], COOLED + 5], first=1)}End Conditions\nBegin SubModelPart cooled\n"
        " Begin SubModelPartConditions\n 1\n 2\n End SubModelPartConditions\nEnd SubModelPart\n",
        "quad",
        NUMBERED,
        {"cooled": "cooled"},
    ),
    "a.post": by_meshio("PERMAS", "hexahedron"),
    "a.dato": by_meshio("PERMAS", "triangle"),
    "a.avs": by_meshio("AVS", "hexahedron", "avsucd:material"),
    "a.ugrid": Sample(
        "UGRID",
        f"12 0 6 0 0 0 0\n{rows(FLAT)}{rows(QUADS + 1)}{rows([MATERIALS])}",
        "quad",
        NUMBERED,
    ),
    "a.lb8.ugrid": Sample("UGRID", ugrid, "quad", NUMBERED),
    "a.r4.ugrid": Sample("UGRID", ugrid, "quad", NUMBERED),
    "a.xml": Sample("DOLFIN", dolfin, "tetra", NUMBERED),
    "text.msh": by_meshio("Ansys Fluent", "quad", None, "ansys", binary=False),
    "binary.msh": by_meshio("Ansys Fluent", "tetra", None, "ansys", binary=True),
    "a.cgns": by_meshio("CGNS", "tetra"),
    "a.h5m": by_meshio("MOAB", "tetra"),
    "a.hmf": by_meshio("HMF", "triangle", "regions"),
    "text.ply": by_meshio("PLY", "quad", binary=False),
    "binary.ply": by_meshio("PLY", "triangle", binary=True),
    "text.stl": by_meshio("STL", "triangle", binary=False),
    "binary.stl": by_meshio("STL", "triangle", binary=True),
    "a.obj": Sample(
        "OBJ",
        f"{rows(FLAT, 'v {}')}g steel\n{rows(STEEL + 1, 'f {}')}"
        f"g copper\n{rows(COPPER - 12, 'f {}')}",
        "quad",
        NAMED,
    ),
    "a.off": by_meshio("OFF", "triangle"),
    "a.wkt": by_meshio("WKT", "triangle"),
}
