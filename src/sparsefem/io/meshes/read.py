"""Reading a mesh file."""

from os import PathLike
from pathlib import Path

from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """Read a mesh in any of meshio's formats, with `boundaries` and `subdomains` by name.

    What has one meaning is repaired: unused vertices, repeated cells, a constant coordinate,
    triangles mixed with quadrilaterals, second-order cells. A group without a name is called by
    its number, as text. Anything else raises `InputError`. `sparsefem mesh FILE` lists the repairs.
    """
    return read_with_repairs(path)[0]


def read_with_repairs(path: str | PathLike[str]) -> tuple[Mesh, list[str]]:
    """The mesh, and a sentence for each repair."""
    from sparsefem.io.meshes.formats import read_contents  # meshio is slow to import.
    from sparsefem.mesh.repair import repair

    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be the name of a file, but it is a {type(path).__name__}.")
    try:
        return repair(read_contents(Path(path).expanduser()))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
