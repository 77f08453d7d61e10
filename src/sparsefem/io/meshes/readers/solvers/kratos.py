"""Kratos's model parts, with their properties and sub-parts."""

import re

import numpy as np

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import Catalogue, Listing, doubt_unused, polygon
from sparsefem.mesh.contents import Contents

_WORDS = {"Point": "vertex", "Line": "line", "Triangle": "triangle", "Quadrilateral": "quad"}
_WORDS |= {"Tetrahedra": "tetra", "Hexahedra": "hexahedron", "Prism": "wedge", "Pyramid": "pyramid"}
_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= dict.fromkeys([8, 20, 27], "hexahedron")
_LISTS = ("Elements", "Conditions", "Geometries")


def read(file: Cursor) -> Contents:
    """Properties other than 0 are groups, and so is each SubModelPart."""
    file.drop(rb"//.*")
    points, listings = Listing(), {kind: Listing() for kind in _LISTS}
    parts: dict[tuple[str, str], list[int]] = {}
    opened: list[list[str]] = []
    for line in file.lines():
        words = line.split()
        if words[0] == "Begin":
            opened.append([words[1], " ".join(words[2:])])
        elif words[0] == "End" and opened and words[1:2] == opened[-1][:1]:
            opened.pop()
        elif words[0] == "End" or not opened:
            raise ValueError("this closes no section, or is in none")
        elif (kind := opened[-1][0]) == "Nodes":
            points.node(words[0], [words[1], words[2], words[3]])
        elif kind in listings:
            nodes = words[1:] if kind == "Geometries" else words[2:]
            tag = words[1:2] if kind != "Geometries" and words[1] != "0" else []
            listings[kind].cell(_shape(kind, opened[-1][1], len(nodes)), words[0], nodes, *tag)
        elif (kind := kind.removeprefix("SubModelPart")) in (*_LISTS, "Nodes"):
            name = ".".join(name for section, name in opened if section == "SubModelPart")
            parts.setdefault((kind, name), []).extend(map(int, words))
    if opened:
        raise early_end(f"it lacks End {opened[-1][0]}")
    contents, nodes_by_label = points.contents(), points.nodes()
    for kind, listing in listings.items():
        blocks = listing.blocks(nodes_by_label)
        contents.blocks += blocks
        if named := [(name, labels) for (owner, name), labels in parts.items() if owner == kind]:
            catalogue = Catalogue(blocks, kind.lower().removesuffix("s"))
            for name, labels in named:
                catalogue.add(name, np.array(labels))
    with_cells = {name for kind, name in parts if kind != "Nodes"}
    for (_, name), labels in parts.items():
        if name not in with_cells:
            contents.point_groups[name] = nodes_by_label.rows(np.array(labels))
    if not parts:
        doubt_unused(contents, "nodes")
    return contents


def _shape(kind: str, name: str, nodes: int) -> str:
    """From a name such as Triangle2D3, or such as Element3D4N, where a condition is a side."""
    if found := re.search(rf"({'|'.join(_WORDS)})[23]D", name):
        return _WORDS[found[1]]
    flat = "2D" in name
    if nodes == 1:
        return "vertex"
    if nodes == 2 or (flat and kind == "Conditions") or re.search("Line|Beam|Truss", name):
        return "line"
    if flat or nodes == 3 or kind == "Conditions" or re.search("Shell|Membrane|Surface", name):
        return {6: "triangle", 8: "quad", 9: "quad"}.get(nodes, polygon(nodes))
    if nodes not in _SOLIDS:
        raise InputError(f"It has elements {name} of {nodes} nodes. Mesh it with plain cells.")
    return _SOLIDS[nodes]
