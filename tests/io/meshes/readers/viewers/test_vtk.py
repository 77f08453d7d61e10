import base64
import struct
import zlib

import numpy as np
import pytest
from mesh_samples import FLAT, MATERIALS, NUMBERED, QUADS, SAMPLES, holds, vtu
from reference import KINDS, grid

import sparsefem as sf


@pytest.mark.parametrize("encoding", ["raw", "base64"])
@pytest.mark.parametrize("packed", [False, True])
def test_appended_data(tmp_path, encoding, packed):
    arrays = {"points": FLAT, "connectivity": QUADS, "offsets": np.arange(4, 25, 4)}
    arrays |= {"types": np.full(6, 9), "MaterialIDs": MATERIALS}
    data, items = b"", []
    for name, values in arrays.items():
        kind = "Float64" if name == "points" else "Int32"
        items.append(
            f'<DataArray type="{kind}" Name="{name}" format="appended" offset="{len(data)}"/>'
        )
        raw = values.astype(">f8" if name == "points" else ">i4").tobytes()
        parts = [struct.pack(">I", len(raw)) + raw]
        if packed:
            blocks = [zlib.compress(raw[k : k + 64]) for k in range(0, len(raw), 64)]
            counts = len(blocks), 64, len(raw) % 64, *map(len, blocks)
            parts = [struct.pack(f">{len(counts)}I", *counts), b"".join(blocks)]
        data += b"".join(parts if encoding == "raw" else map(base64.b64encode, parts))
    compressor = 'compressor="vtkZLibDataCompressor"' * packed
    (tmp_path / "a.vtu").write_bytes(
        f'<VTKFile byte_order="BigEndian" {compressor}><UnstructuredGrid>'
        f'<Piece NumberOfPoints="12" NumberOfCells="6"><Points>{items[0]}</Points>'
        f"<Cells>{''.join(items[1:4])}</Cells><CellData>{items[4]}</CellData></Piece>"
        f'</UnstructuredGrid><AppendedData encoding="{encoding}">\n _'.encode()
        + data
        + b"\n</AppendedData></VTKFile>"
    )
    holds(sf.read_mesh(tmp_path / "a.vtu"), "quad", NUMBERED)


def test_strips_and_polylines_are_split_and_keep_their_tags(tmp_path):
    cells = [[0, 1, 4, 5, 8, 9], [1, 2, 5, 6, 9, 10], [2, 3, 6, 7, 10, 11], [0, 4, 8]]
    (tmp_path / "a.vtu").write_text(vtu((FLAT, cells, [6, 6, 6, 4], [1, 2, 2, 5])))
    holds(sf.read_mesh(tmp_path / "a.vtu"), "triangle", NUMBERED, {"5": "cooled"})


def test_pixels_and_polygons_keep_their_places_among_quadrilaterals(tmp_path):
    cells = [cell[[0, 1, 3, 2]] if k % 3 == 1 else cell for k, cell in enumerate(QUADS)]
    (tmp_path / "a.vtu").write_text(vtu((FLAT, cells, [9, 8, 7] * 2, MATERIALS)))
    assert np.array_equal(sf.read_mesh(tmp_path / "a.vtu").t.T, QUADS)


@pytest.mark.parametrize("code", [7, 13, 42, 99])
def test_other_types_are_refused_by_number(tmp_path, code):
    (tmp_path / "a.vtu").write_text(vtu((FLAT, [*QUADS, range(6)], [9] * 6 + [code], [1] * 7)))
    with pytest.raises(sf.InputError, match=f"type {code}"):
        sf.read_mesh(tmp_path / "a.vtu")


def test_arrays_of_every_kind_are_passed(tmp_path):
    others = (
        "VECTORS v float\n" + "0 " * 18 + "\nMETADATA\nINFORMATION 0\n\nCOLOR_SCALARS c 1\n"
        "0 0 0 0 0 0\nFIELD f 2\nwords 1 6 string\na\n\nb%20c\nd\ne\nf\n"
        "solid 1 6 bit\n1 1 1 1 1 1\nTEXTURE_COORDINATES t 1 float\n0 0 0 0 0 0\n"
    )
    text = SAMPLES["pixels.vtk"].content.replace("SCALARS", others + "SCALARS")
    (tmp_path / "a.vtk").write_text(text)
    holds(sf.read_mesh(tmp_path / "a.vtk"), "quad", NUMBERED)


@pytest.mark.parametrize("ending", ["vtk", "vtu", "xdmf", "msh"])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "line"])
def test_groups_that_scikit_fem_saved(tmp_path, kind, ending):
    mesh = grid(kind, 4).with_subdomains({"steel": lambda x: x[0] < 0.5})
    sides = {
        "cooled": lambda x: x[0] == 0,
        "far": lambda x: x[-1] == 1,
        "in": lambda x: x[0] == 0.5,
    }
    mesh = mesh.with_boundaries(sides, boundaries_only=False)
    mesh.save(tmp_path / f"a.{ending}")
    read = sf.read_mesh(tmp_path / f"a.{ending}")
    assert np.array_equal(read.subdomains["steel"], mesh.subdomains["steel"])
    for name in sides:
        assert np.array_equal(read.boundaries[name], mesh.boundaries[name])
