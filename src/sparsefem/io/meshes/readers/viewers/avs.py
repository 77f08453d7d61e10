"""AVS's unstructured cell data, in text."""

import numpy as np

from sparsefem.arrays import Array
from sparsefem.io.meshes.cursor import Cursor, whole
from sparsefem.io.meshes.numbering import Catalogue, Listing
from sparsefem.io.meshes.tags import add_tags, holds_tags
from sparsefem.mesh.contents import Contents

_SHAPES = {"pt": "vertex", "line": "line", "tri": "triangle", "quad": "quad", "tet": "tetra"}
_SHAPES |= {"pyr": "pyramid", "prism": "wedge", "hex": "hexahedron"}
_ORDERS = {"tetra": [0, 1, 3, 2], "hexahedron": [4, 5, 6, 7, 0, 1, 2, 3]}


def read(file: Cursor) -> Contents:
    """Each material is a group."""
    file.drop(rb"^[ \t]*#.*")
    nodes, cells, on_nodes, on_cells = (int(word) for word in file.line("its counts").split()[:4])
    listing = Listing()
    for label, *coordinates in file.rows(nodes, "nodes"):
        listing.node(label, coordinates)
    for label, material, shape, *corners in file.rows(cells, "cells"):
        listing.cell(_SHAPES[shape.lower()], label, corners, material)
    contents = listing.contents()
    for block in contents.blocks:
        block.cells = block.cells[:, _ORDERS.get(block.type, slice(None))]
    if on_nodes:
        _arrays(file, nodes)
    if on_cells:
        labels, arrays = _arrays(file, cells)
        order = np.argsort(Catalogue(contents.blocks, "cell").numbering.rows(labels))
        start = 0
        for block in contents.blocks:
            block.labels = order[start : (start := start + len(block.cells))]
        add_tags(contents.blocks, arrays, cells, {}, taken=True)
    file.finish("rows")
    return contents


def _arrays(file: Cursor, count: int) -> tuple[Array, dict[str, Array]]:
    """The labels of the rows, and the arrays of tags."""
    widths = [int(word) for word in file.line("its data").split()[1:]]
    names = [file.line("a name").partition(",")[0].strip().replace(" ", "_") for _ in widths]
    layout = [("f8", width) for width in [1, *widths]]
    labels, *columns = file.columns(count, layout, "rows of data")
    return whole(labels.ravel()), {
        k: v for k, v in zip(names, columns, strict=True) if holds_tags(k)
    }
