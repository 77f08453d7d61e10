"""Netgen's .vol, with the names of its materials and boundaries."""

import numpy as np

from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import Listing, Numbering
from sparsefem.mesh.contents import SHAPES, Contents

_FACES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad"}
_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge"}
_SOLIDS |= {8: "hexahedron", 20: "hexahedron"}
_MIRRORS = {"tetra": [0, 2, 1, 3], "hexahedron": [0, 3, 2, 1, 4, 7, 6, 5]}
_TABLES = ("materials", "bcnames", "cd2names", "cd3names")  # By the dimension that they lack.


def read(file: Cursor) -> Contents:
    """Sections that describe no cells are passed over."""
    file.drop(rb"^[ \t]*#.*")
    if file.line("mesh3d") != "mesh3d":
        raise ValueError("it should start with mesh3d")
    listing, points, dimension, wrapped = Listing(), np.zeros((0, 3)), 3, False
    names: dict[tuple[int, int], list[str]] = {}
    for key in file.lines():
        if key == "endmesh":
            break
        if key == "dimension":
            dimension = file.integer("its dimension")
        elif key.split() == ["surf1", "surf2", "p1", "p2"]:  # Some files wrap each segment.
            wrapped = True
        elif key == "points":
            rows = file.rows(file.integer("a count"), "points")
            points = np.reshape([[*map(float, row[:dimension])] for row in rows], (-1, dimension))
        elif key in _TABLES:
            for number, *name in file.rows(file.integer("a count"), key):
                if name:
                    names[dimension - _TABLES.index(key), int(number)] = [" ".join(name)]
        elif key.startswith("edgesegments"):
            segments = list(file.rows(file.integer("a count") * (1 + wrapped), "segments"))
            for row in segments[:: 1 + wrapped]:
                listing.cell("line", 0, row[2:4], row[0])
        elif key.startswith("surfaceelements"):
            for row in file.rows(file.integer("a count"), "surface elements"):
                listing.cell(_FACES[int(row[4])], 0, row[5 : 5 + int(row[4])], row[1])
        elif key == "volumeelements":
            for row in file.rows(file.integer("a count"), "volume elements"):
                listing.cell(_SOLIDS[int(row[1])], 0, row[2 : 2 + int(row[1])], row[0])
        if key.startswith(("points", "edgesegments", "surfaceelements", "volumeelements")):
            file.finish(key)
    else:
        raise early_end("it lacks its closing line, endmesh")
    nodes = Numbering(np.arange(len(points)) + 1, "point")
    blocks = listing.blocks(
        nodes, lambda shape, tag: names.get((SHAPES[shape][0], tag), [str(tag)])
    )
    for block in blocks:
        if order := _MIRRORS.get(block.type):
            block.cells[:, : len(order)] = block.cells[:, order]
    return Contents(points, blocks)
