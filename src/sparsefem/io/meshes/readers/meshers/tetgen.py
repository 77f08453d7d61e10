"""The .node and .ele files of TetGen and of Triangle, with the markers of a .face or .edge file."""

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, whole
from sparsefem.io.meshes.numbering import Numbering
from sparsefem.io.meshes.tags import add_tags
from sparsefem.mesh.contents import Block, Contents


def read(file: Cursor) -> Contents:
    """Either file may be named."""
    listed = _sibling(file, ".node")
    count, dimension, *extras = (int(word) for word in listed.line("its counts").split())
    table = _table(listed, count, 1 + dimension + sum(extras), "points")
    if not sum(extras):
        listed.doubt_last_coordinate()
    nodes, points = Numbering(whole(table[:, 0]), "point"), table[:, 1 : 1 + dimension]

    listed = _sibling(file, ".ele")
    count, size, *extras = (int(word) for word in listed.line("its counts").split())
    table = _table(listed, count, 1 + size + sum(extras), "elements")
    cells = nodes.rows(whole(table[:, 1 : 1 + size]))
    blocks = [Block("triangle" if size in (3, 6) else "tetra", cells, np.arange(count))]
    add_tags(blocks, {"tetgen:ref": table[:, 1 + size]} if sum(extras) else {}, count, {})

    ending, shape, corners = (".edge", "line", 2) if size in (3, 6) else (".face", "triangle", 3)
    if file.path.with_suffix(ending).is_file():
        listed = _sibling(file, ending)
        count, marked = (int(word) for word in listed.line("its counts").split()[:2])
        marker = 1 + (6 if size == 10 else corners)  # Neighbours may follow it.
        if rows := [
            [*row[1 : 1 + corners], row[marker]] for row in listed.rows(count * marked, "sides")
        ]:
            table = np.array(rows, int)
            table = table[table[:, -1] != 0]
            blocks.append(Block(shape, nodes.rows(table[:, :-1])))
            blocks[-1].tag(table[:, -1])
    return Contents(points, blocks)


def _sibling(file: Cursor, ending: str) -> Cursor:
    path = file.path.with_suffix(ending.upper() if file.path.suffix.isupper() else ending)
    if not path.is_file():
        raise InputError(
            f"It needs the file {path.name}, which is missing. Put it in the same folder."
        )
    sibling = Cursor(path)
    sibling.drop(rb"#.*")
    return sibling


def _table(file: Cursor, count: int, width: int, noun: str) -> Array:
    table = file.table(count, width, "f8", f"{noun} in {file.path.name}")
    file.finish(noun)
    return table
