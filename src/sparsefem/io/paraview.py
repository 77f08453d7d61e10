"""Writing fields for ParaView."""

import html
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Indices
from sparsefem.errors import InputError
from sparsefem.files import staged
from sparsefem.mesh.cells import HEXAHEDRON, Kind, Mesh, determinants, kind_of

_FORMATS = ("vtu", "vtk", "xdmf")  # Most of meshio's other formats drop fields without a word.
_MIRRORS = {"line": [1, 0], "triangle": [0, 2, 1], "quad": [0, 3, 2, 1], "tetra": [0, 2, 1, 3]}
_MIRRORS["hexahedron"] = [4, 5, 6, 7, 0, 1, 2, 3]


def write_fields(path: str | PathLike[str], mesh: Mesh, **arrays: ArrayLike) -> None:
    """Write the mesh with node arrays and cell arrays, to a `.vtu`, `.vtk` or `.xdmf` file.

    Each array has a value or a row for every node or for every cell. Its length tells which, and
    nodes win a tie. An existing file is replaced only once the new one is complete.
    """
    import meshio

    target, kind = Path(path).expanduser(), kind_of(mesh)
    ending = arguments.choice("The ending of path", target.suffix.lower()[1:], _FORMATS)
    nodes, cells = mesh.p.shape[1], mesh.t.shape[1]
    on_nodes, on_cells = {}, {}
    for name, given in arrays.items():
        values = arguments.array(name, given, missing=True)
        if values.ndim not in (1, 2) or len(values) not in (nodes, cells):
            raise InputError(
                f"{name} has shape {values.shape}, but a field needs a value or a row for each of "
                f"the {nodes} nodes or of the {cells} cells."
            )
        if ending == "vtk" and values.shape[1:] == (2,):  # Or meshio would pad it, and print.
            values = np.pad(values, ((0, 0), (0, 1)))
        if len(values) == nodes:
            on_nodes[_spelt(name, ending)] = values
        else:
            on_cells[_spelt(name, ending)] = [values]
    points = np.pad(mesh.p.T, ((0, 0), (0, 3 - kind.dimension)))
    fields = meshio.Mesh(points, [(kind.name, _oriented(mesh, kind))], on_nodes, on_cells)
    try:
        with staged(target.parent) as folder:
            meshio.write(folder / target.name, fields, ending)
    except meshio.WriteError as error:
        raise InputError(f"{path} cannot be written: {error}") from None


def _spelt(name: str, ending: str) -> str:
    """A field's name as meshio must be given it, which escapes nothing in VTU or VTK."""
    if not name.strip() or not name.isprintable():
        raise InputError(f"A field is called {name!r}. Give it a name of visible characters.")
    if ending == "vtu":  # meshio writes in the system's encoding, so only ASCII is safe.
        return html.escape(name).encode("ascii", "xmlcharrefreplace").decode()
    return name.replace("%", "%25") if ending == "vtk" else name


def _oriented(mesh: Mesh, kind: Kind) -> Indices:
    """The cells as rows in VTK's order, all of positive size: ParaView's integrals are signed."""
    cells: Indices = mesh.t[np.argsort(kind.file_order)].T
    handedness = -1 if kind is HEXAHEDRON else 1  # scikit-fem's reference cube is VTK's mirrored.
    inverted = handedness * determinants(kind, mesh.p, mesh.t).sum(axis=0) < 0
    cells[inverted] = cells[inverted][:, _MIRRORS[kind.name]]
    return cells
