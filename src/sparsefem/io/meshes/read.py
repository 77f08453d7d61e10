"""Reading a mesh file."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh


@dataclass(frozen=True)
class Reading:
    """A mesh, what its file held, and a sentence for each repair."""

    mesh: Mesh
    held: str
    repairs: list[str]


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """Read a mesh whole, with `boundaries` and `subdomains` by name.

    It takes Gmsh, Abaqus, Nastran, VTK, XDMF, Exodus and the other formats of docs/meshes.md.
    What has one meaning is repaired: unused vertices, repeated cells, a constant coordinate,
    triangles mixed with quadrilaterals, second-order cells. A group without a name is called by
    its number, as text. Anything else raises `InputError`: a file that is cut short, or cells that
    overlap. `sparsefem mesh FILE` says what was read.
    """
    return reading_of(path).mesh


def reading_of(path: str | PathLike[str]) -> Reading:
    """The mesh, with an account of how it was read."""
    from sparsefem.io.meshes.formats import read_contents  # Most programs read no mesh.
    from sparsefem.mesh.describe import census
    from sparsefem.mesh.repair import repair

    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be the name of a file, but it is a {type(path).__name__}.")
    try:
        kind, contents = read_contents(Path(path).expanduser())
        held = f"{kind.name}: {census(contents)}"
        mesh, repairs = repair(contents)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    return Reading(mesh, held, repairs)
