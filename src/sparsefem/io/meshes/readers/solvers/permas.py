"""PERMAS's .post and .dato, with their sets of elements and of nodes."""

import re

import numpy as np

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import Catalogue, Listing
from sparsefem.mesh.contents import Contents

_FAMILIES = {
    "vertex": r"PLOT1",
    "line": r"PLOTL[23]|FLA[23]|BE[CT][OA][SCP]|BEAM2|FSCPIPE2",
    "triangle": r"(PLOTA|LOADA|SHELL|TRIA|TRIMS)[36][KS]?",
    "quad": r"(PLOTA|LOADA|SHELL|QUAD|QUAMS)[489]S?",
    "tetra": r"TET(4|10)",
    "hexahedron": r"HEX(E|FO)(8|20|27)",
    "pyramid": r"PYRA5",
    "wedge": r"PENTA(6|15)",
}


def read(file: Cursor) -> Contents:
    """A file must end with $FIN."""
    file.drop(rb"!.*|\n[ \t]*&")
    listing, keyword, name = Listing(), "", ""
    sets: dict[tuple[str, str], list[int]] = {}
    for line in file.lines():
        if line.startswith("$"):
            keyword = line[1:].upper().split()[0]
            if keyword == "FIN":
                break
            found = re.search(r"(?i)\b(?:TYPE|NAME|[NE]SET)\s*=\s*([^\s,]+)", line)
            name = found[1] if found else ""
            shape = _shape(name.upper()) if keyword == "ELEMENT" else ""
        elif keyword == "COOR":
            label, *coordinates = line.split()
            listing.node(label, coordinates)
        elif keyword == "ELEMENT":
            label, *nodes = line.split()
            listing.cell(shape, label, nodes)
        elif keyword in ("NSET", "ESET") and line.replace(" ", "").isdigit():
            sets.setdefault((keyword, name), []).extend(map(int, line.split()))
    else:
        raise early_end("it lacks its closing line, $FIN")
    contents = listing.contents()
    for (kind, name), labels in sets.items():
        if kind == "NSET":
            contents.point_groups[name] = listing.nodes().rows(np.array(labels))
        else:
            Catalogue(contents.blocks, "element").add(name, np.array(labels))
    return contents


def _shape(element: str) -> str:
    for shape, family in _FAMILIES.items():
        if re.fullmatch(family, element):
            return shape
    raise InputError(
        f"It has elements of the type {element}. Give them a plain type, such as TET4."
    )
