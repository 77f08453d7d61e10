"""Medit's .mesh and .meshb, as Mmg, FreeFEM and Gmsh write them."""

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.mesh.contents import Block, Contents

_CELLS = {  # The keyword, its number in a binary file, the shape and the nodes.
    "edges": (5, "line", 2),
    "triangles": (6, "triangle", 3),
    "quadrilaterals": (7, "quad", 4),
    "tetrahedra": (8, "tetra", 4),
    "prisms": (9, "wedge", 6),
    "hexahedra": (10, "hexahedron", 8),
    "hexaedra": (-1, "hexahedron", 8),
    "pyramids": (49, "pyramid", 5),
    "trianglesp2": (24, "triangle", 6),
    "edgesp2": (25, "line", 3),
    "quadrilateralsq2": (27, "quad", 9),
    "tetrahedrap2": (30, "tetra", 10),
    "hexahedraq2": (33, "hexahedron", 27),
}
_KEYWORDS = {3: "dimension", 4: "vertices", 54: "end"} | {v[0]: k for k, v in _CELLS.items()}


def read(file: Cursor) -> Contents:
    """Each reference is a group."""
    if file.data.lstrip().startswith(b"MFEM"):
        raise InputError("It is a mesh of MFEM. Save it there with PrintVTK or PrintVTU.")
    if file.data[:4] in (b"\1\0\0\0", b"\0\0\0\1"):
        file.order, file.at = "<" if file.data[0] else ">", 4
    else:
        file.drop(rb"#.*")
        if file.word("MeshVersionFormatted").lower() != "meshversionformatted":
            raise ValueError("it should start with MeshVersionFormatted")
    version, dimension = file.integer("its version"), 0
    real, integer = "f8" if version > 1 else "f4", "i8" if version > 3 else "i4"
    points, blocks, keyword = None, [], ""
    while keyword != "end" and (file.order or file.peek()):
        if file.order:
            keyword = _KEYWORDS.get(file.integer("its closing keyword, End"), "")
            following = (
                0 if keyword == "end" else file.integer("a place", "i8" if version > 2 else "i4")
            )
        else:
            keyword, following = file.word("a keyword").lower(), 0
        if keyword == "dimension":
            dimension = file.integer("its dimension")
        elif keyword == "vertices":
            count = file.integer("a count", integer)
            points = file.columns(count, [(real, dimension), (integer, 1)], "vertices")[0]
        elif keyword in _CELLS:
            _, shape, size = _CELLS[keyword]
            table = file.table(file.integer("a count", integer), size + 1, integer, keyword)
            blocks.append(Block(shape, table[:, :-1] - 1))
            blocks[-1].tag(table[:, -1])
        elif keyword != "end":
            _skip(file, keyword, following)
    if points is None:
        raise early_end("it lacks Vertices")
    contents = Contents(points, blocks)
    if keyword != "end":  # Many writers leave it out, so alone that is no fault.
        if contents.unused() or file.data.rstrip()[-1:].isalpha():
            raise early_end("it lacks its closing line, End")
        contents.notes.append("found no End: if groups are missing, the file is cut short")
    return contents


def _skip(file: Cursor, keyword: str, following: int) -> None:
    if file.order:
        if following < file.at:
            raise ValueError("a section points back into the file")
        file.at = following
    elif not keyword[0].isalpha():
        raise InputError(f"It holds more than it announces{file.place()}.")
    elif keyword.startswith(tuple(_CELLS)):
        raise InputError(f"It has cells of the type {keyword}. Mesh it at first or second order.")
    elif keyword in ("identifier", "geometry"):
        file.line("a name")
    else:
        while (word := file.peek()) and not word[0].isalpha():
            file.word("a number")
