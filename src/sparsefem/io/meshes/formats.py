"""The formats that are read, those that are refused by name, and the choice among them."""

import lzma
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor
from sparsefem.io.meshes.readers.containers import exodus, hdf5, xdmf
from sparsefem.io.meshes.readers.graphics import ply, surfaces
from sparsefem.io.meshes.readers.meshers import gmsh, medit, netgen, tetgen, ugrid
from sparsefem.io.meshes.readers.solvers import (
    abaqus,
    ansys,
    dolfin,
    flac3d,
    kratos,
    nastran,
    permas,
    su2,
)
from sparsefem.io.meshes.readers.viewers import avs, tecplot, vtk, vtu
from sparsefem.mesh.contents import Contents


@dataclass(frozen=True)
class Format:
    """A format's name, the endings of its files, and its reader."""

    name: str
    endings: str
    read: Callable[[Cursor], Contents]


GMSH, ANSYS = Format("Gmsh", ".msh", gmsh.read), Format("Ansys Fluent", ".msh", ansys.read)
FORMATS = (
    GMSH,
    Format("Abaqus", ".inp", abaqus.read),
    Format("Nastran", ".bdf .nas .fem", nastran.read),
    Format("VTK", ".vtk", vtk.read),
    Format("VTU", ".vtu", vtu.read),
    Format("XDMF", ".xdmf .xmf", xdmf.read),
    Format("Exodus", ".exo .e .ex2", exodus.read),
    Format("MED", ".med", hdf5.read),
    Format("Medit", ".mesh .meshb", medit.read),
    Format("Netgen", ".vol", netgen.read),
    Format("TetGen", ".node .ele", tetgen.read),
    Format("SU2", ".su2", su2.read),
    Format("FLAC3D", ".f3grid", flac3d.read),
    Format("Tecplot", ".dat .tec", tecplot.read),
    Format("Kratos", ".mdpa", kratos.read),
    Format("PERMAS", ".post .dato", permas.read),
    Format("AVS", ".avs", avs.read),
    Format("UGRID", ".ugrid", ugrid.read),
    Format("DOLFIN", ".xml", dolfin.read),
    ANSYS,
    Format("CGNS", ".cgns", hdf5.read),
    Format("MOAB", ".h5m", hdf5.read),
    Format("HMF", ".hmf", hdf5.read),
    Format("PLY", ".ply", ply.read),
    Format("STL", ".stl", surfaces.read_stl),
    Format("OBJ", ".obj", surfaces.read_obj),
    Format("OFF", ".off", surfaces.read_off),
    Format("WKT", ".wkt", surfaces.read_wkt),
)

_PARAVIEW = "Open it in ParaView, apply Merge Blocks, and save it as .vtu."
_REFUSED = {
    ".vti .vtr .vts .vtp .vtm .pvtu .pvd .vtkhdf": ("a format of VTK's", _PARAVIEW),
    ".plt .szplt": ("Tecplot's binary format", _PARAVIEW),
    ".case .foam .cas": ("a case of EnSight, OpenFOAM or Fluent", _PARAVIEW),
    ".unv": ("I-DEAS's universal format", "Open it in Gmsh, and save it as .msh."),
    ".geo .step .stp .iges .igs .brep .svg": (
        "a geometry",
        "Mesh it in Gmsh, and save it as .msh.",
    ),
    ".cdb .mphtxt .mphbin .k": ("a format of Ansys, COMSOL or LS-DYNA", "Export it as Nastran."),
    ".cae .odb": ("a database of Abaqus", "Write the job's input deck, .inp."),
}
# What a wrong word or a missing entry raises in a reader, or in the libraries that they call.
_DAMAGE = (ValueError, LookupError, ArithmeticError, TypeError, AttributeError, AssertionError)
_PACKING = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError)


def read_contents(path: Path) -> tuple[Format, Contents]:
    """The file's format and all that it holds, or an `InputError` that says why not."""
    try:
        file = Cursor(path)
    except _PACKING as error:
        raise InputError(f"It cannot be unzipped: it ends early or is damaged ({error}).") from None
    kind = _format_of(file)
    try:
        with np.errstate(all="ignore"):  # What is not finite is refused later, by its name.
            return kind, kind.read(file)
    except InputError:
        raise
    except (*_DAMAGE, *_PACKING) as error:
        cause = f"unknown or missing: {error}" if isinstance(error, KeyError) else str(error)
        if file.place() and file.at >= len(file.data) and not file.data[-1:].isspace():
            raise InputError(f"It ends early, as if cut short{file.place()}.") from error
        raise InputError(
            f"It cannot be read as {kind.name}{file.place()} ({' '.join(cause.split())[:200]}). "
            "It is damaged, or its format is not the one that its ending names."
        ) from error


def _format_of(file: Cursor) -> Format:
    start = file.data[:200].lstrip()
    if start.startswith((b"$MeshFormat", b"$Comments")):
        return GMSH
    ending = Path(file.path.name.lower().removesuffix(".gz")).suffix
    if ending == ".msh":
        if start.startswith(b"("):
            return ANSYS
        raise InputError(
            "It starts neither with Gmsh's $MeshFormat nor as an Ansys mesh does. If Gmsh opens "
            "it, save it in version 4.1."
        )
    if ending == ".dat" and re.search(rb"(?m)^(BEGIN BULK|GRID[ ,*\t])", file.data):
        ending = ".bdf"  # Nastran uses both.
    for kind in FORMATS:
        if ending in kind.endings.split():
            return kind
    for endings, (name, remedy) in _REFUSED.items():
        if ending in endings.split():
            raise InputError(f"The ending {ending} is that of {name}, which is not read. {remedy}")
    known = sorted({ending for kind in FORMATS for ending in kind.endings.split()})
    raise InputError(f"The ending {ending!r} names no mesh format. These do: {', '.join(known)}.")
