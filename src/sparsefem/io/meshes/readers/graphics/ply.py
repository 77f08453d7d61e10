"""Stanford's PLY, text or binary."""

import numpy as np

from sparsefem.arrays import Array
from sparsefem.io.meshes.cursor import Cursor
from sparsefem.io.meshes.numbering import Listing, Numbering, polygon
from sparsefem.io.meshes.tags import add_tags, holds_tags
from sparsefem.mesh.contents import Contents

_TYPES = {"float": "f4", "float32": "f4", "double": "f8", "float64": "f8"}
for _size, _name in (1, "char"), (2, "short"), (4, "int"), (8, "int64"):
    _TYPES |= dict.fromkeys([_name, f"int{8 * _size}"], f"i{_size}")
    _TYPES |= dict.fromkeys([f"u{_name}", f"uint{8 * _size}"], f"u{_size}")
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}

Properties = dict[str, list[str]]
"""The type of each by its name, after the type of its count if it is a list."""


def read(file: Cursor) -> Contents:
    """Every element is read, so that a cut is seen wherever it is."""
    points, listing, faces = np.zeros((0, 3)), Listing(), 0
    arrays: dict[str, Array] = {}
    for name, count, properties in _header(file):
        if all(len(types) == 1 for types in properties.values()):
            layout = [(code, 1) for (code,) in properties.values()]
            columns = dict(zip(properties, file.columns(count, layout, name), strict=True))
            if name == "vertex":
                points = np.hstack([columns[axis] for axis in "xyz" if axis in columns])
            continue
        tags: dict[str, list[float]] = {key: [] for key in properties if holds_tags(key)}
        for row in range(count):
            for key, types in properties.items():
                size = (
                    file.integer(f"{name} {row + 1:,} of {count:,}", types[0]) if types[1:] else 1
                )
                if name == "face" and key in ("vertex_indices", "vertex_index"):
                    nodes = [file.integer("a corner", types[1]) for _ in range(size)]
                    listing.cell(polygon(size), row, nodes)
                else:
                    tags.get(key, []).extend(file.numbers(size, types[-1], key))
        if name == "face":
            faces, arrays = count, {key: np.array(values) for key, values in tags.items()}
    file.finish("rows")
    blocks = listing.blocks(Numbering(np.arange(len(points)), "vertex"))
    add_tags(blocks, arrays, faces, {})
    return Contents(points.astype(float), blocks)


def _header(file: Cursor) -> list[tuple[str, int, Properties]]:
    if file.line("ply") != "ply":
        raise ValueError("it should start with ply")
    elements: list[tuple[str, int, Properties]] = []
    order = ""
    while (line := file.line("end_header")) != "end_header":
        key, *words = line.split()
        if key == "format":
            order = _ORDERS[words[0]]
        elif key == "element":
            elements.append((words[0], int(words[1]), {}))
        elif key == "property":
            elements[-1][2][words[-1]] = [_TYPES[word] for word in words[:-1] if word != "list"]
    file.order = order
    return [element for element in elements if element[2]]
