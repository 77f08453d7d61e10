"""The XML of legacy DOLFIN, with the mesh functions in files such as a_physical_region.xml."""

import glob

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, whole
from sparsefem.io.meshes.markup import Element, child, parsed
from sparsefem.io.meshes.tags import add_tags, holds_tags
from sparsefem.mesh.contents import SHAPES, Block, Contents

_SHAPES = {"interval": "line", "triangle": "triangle", "tetrahedron": "tetra"}


def read(file: Cursor) -> Contents:
    """Functions on facets are left out, as they rest on DOLFIN's own numbering."""
    mesh = child(parsed(file.data, "dolfin"), "mesh")
    if (element := mesh.attrib["celltype"]) not in _SHAPES:
        raise InputError(f"It has cells of the type {element}. Save it from DOLFIN as XDMF.")
    corners = SHAPES[_SHAPES[element]][1]
    points = _table(child(mesh, "vertices"), list("xyz"[: int(mesh.attrib["dim"])]))
    cells = whole(_table(child(mesh, "cells"), [f"v{k}" for k in range(corners)]))
    contents = Contents(points, [Block(_SHAPES[element], cells, np.arange(len(cells)))])
    stem, arrays = file.path.name[: file.path.name.lower().rindex(".xml")], {}
    for path in sorted(file.path.parent.glob(f"{glob.escape(stem)}_*.xml")):
        name = path.stem[len(stem) + 1 :]
        if holds_tags(name) or name in ("physical_region", "facet_region"):
            function = child(parsed(Cursor(path).data, "dolfin"), "mesh_function")
            if int(function.attrib["size"]) == len(cells) and name != "facet_region":
                arrays[name] = _table(function, ["value"])
            else:
                contents.notes.append(f"left out {path.name}, which is not on the cells")
    add_tags(contents.blocks, arrays, len(cells), {})
    return contents


def _table(parent: Element, keys: list[str]) -> Array:
    rows = np.array([[item.attrib[key] for key in ["index", *keys]] for item in parent], float)
    order = np.argsort(rows[:, 0])
    if len(rows) != int(parent.attrib["size"]) or (rows[order, 0] != np.arange(len(rows))).any():
        raise InputError(
            f"Its <{parent.tag}> announces {parent.get('size')} entries, and holds others."
        )
    return np.asarray(rows[order, 1:])
