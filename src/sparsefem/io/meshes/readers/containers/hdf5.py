"""MED, MOAB, CGNS and HMF, by meshio. HDF5 records a file's length, so a cut is always seen."""

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.tags import add_tags, holds_tags
from sparsefem.machine import require_memory
from sparsefem.mesh.contents import SHAPES, Block, Contents, members

if TYPE_CHECKING:
    import h5py


def opened(source: Path | io.BytesIO) -> "h5py.File":
    """The file, to be closed by the caller."""
    import h5py

    try:
        return h5py.File(source, "r")
    except OSError as error:
        if "truncated" in str(error):
            raise early_end("its HDF5 data are shorter than they announce") from None
        raise


def read(file: Cursor) -> Contents:
    """These four readers of meshio neither print nor wait."""
    import h5py
    import meshio

    kind = file.path.name.lower().removesuffix(".gz").rpartition(".")[2]
    with opened(io.BytesIO(file.data)) as stored:
        sizes: list[int] = []
        stored.visititems(lambda _, v: sizes.append(v.nbytes) if type(v) is h5py.Dataset else None)
        require_memory(4 * sum(sizes), "Unpacking it", "Use a coarser mesh.")
        if kind == "cgns":
            _check_cgns(stored)
        if kind == "h5m" and stored["tstt/nodes/coordinates"].attrs.get("start_id", 1) != 1:
            raise InputError(
                "Its nodes are not numbered from 1. Convert it with mbconvert to .vtk."
            )
    try:
        mesh = getattr(meshio, kind).read(io.BytesIO(file.data))
    except meshio.ReadError as error:
        raise ValueError(str(error)) from error
    blocks, count = [], 0
    for given in mesh.cells:
        if (shape := re.sub(r"\d+$", "", given.type)) not in SHAPES:
            raise InputError(f"It has cells of the type {given.type}. Mesh it with plain cells.")
        blocks.append(Block(shape, given.data.astype(int), count + np.arange(len(given))))
        count += len(given)
    arrays = {k: np.concatenate(v) for k, v in mesh.cell_data.items() if holds_tags(k)}
    contents = Contents(np.asarray(mesh.points, float), blocks)
    families = mesh.cell_tags if kind == "med" else {}
    names = {(d, int(tag)): list(groups) for tag, groups in families.items() for d in range(4)}
    add_tags(blocks, arrays, count, names)
    if kind == "med":
        for tag, rows in members(mesh.point_data.get("point_tags", np.zeros(0, int))):
            for name in mesh.point_tags.get(tag, []):
                contents.point_groups[name] = np.union1d(
                    contents.point_groups.get(name, rows), rows
                )
    return contents


def _check_cgns(stored: "h5py.File") -> None:
    """Meshio takes one section of one zone, and would pass over the rest."""
    paths: list[str] = []
    stored.visit(paths.append)
    sections = [path for path in paths if path.endswith("/ElementConnectivity")]
    zones = [path for path in paths if path.endswith("/GridCoordinates")]
    if len(zones) != 1 or sections != ["Base/Zone1/GridElements/ElementConnectivity"]:
        raise InputError(
            "Of CGNS, only one section of tetrahedra is read, as meshio writes it. Open the file "
            "in Gmsh, and save it as .msh."
        )
