"""Gmsh's formats 2.2, 4.0 and 4.1, text or binary, with all their physical groups."""

import re
from collections.abc import Sequence

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, all_numbers, early_end
from sparsefem.io.meshes.numbering import Numbering, chained, gathered, walk
from sparsefem.io.meshes.saved import decoded
from sparsefem.io.meshes.tags import add_tags
from sparsefem.mesh.contents import Block, Contents

Key = tuple[int, int]
"""A dimension and a tag."""

_NODES_BY_TYPE = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6} | {62 + k: 7 + k for k in range(5)},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21}
    | {36 + p: (p + 1) * (p + 2) // 2 for p in range(6, 11)},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20}
    | {41 + p: (p + 1) ** 2 for p in range(6, 11)},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 71: 84, 72: 120, 73: 165, 74: 220, 75: 286},
    "hexahedron": {5: 8, 12: 27, 17: 20} | {89 + p: (p + 1) ** 3 for p in range(3, 10)},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75},
    "pyramid": {7: 5, 14: 14, 19: 13},
}
_SHAPES = {code: shape for shape, codes in _NODES_BY_TYPE.items() for code in codes}
_SIZES = {code: size for codes in _NODES_BY_TYPE.values() for code, size in codes.items()}


def read(file: Cursor) -> Contents:
    """Each section must be closed, and hold exactly what it announces."""
    if b"$EndElements" not in file.data:
        raise InputError(
            "It has no complete $Elements section: the file ends early, as if cut short, or the "
            "geometry was saved before it was meshed."
        )
    version, size = _header(file)
    names: dict[Key, str] = {}
    entities: dict[Key, list[int]] = {}
    nodes: list[tuple[Indices, Floats]] = []
    tagged: list[tuple[Block, Indices]] = []
    arrays: dict[str, list[Array]] = {}
    for line in file.lines():
        if not line.startswith("$"):
            raise ValueError("this is no section")
        if (section := line[1:]) in ("PartitionedEntities", "ParametricNodes"):
            raise InputError(
                "The mesh is partitioned, or has parametric nodes. Save it from Gmsh without them."
            )
        if section == "Entities":
            entities = _entities(file, version, size)
        elif section == "Nodes":
            nodes += _nodes(file, version, size)
        elif section == "Elements":
            tagged += _old_elements(file) if version < 4 else _elements(file, version, size)
        elif section == "ElementData":
            arrays |= _groups_of_skfem(file)
        rest = file.until(b"$End" + section.encode())
        if section == "PhysicalNames":
            for dimension, tag, name in re.findall(rb'(\d)[ \t]+(-?\d+)[ \t]+"(.*)"', rest):
                names[int(dimension), abs(int(tag))] = decoded(name)
        elif section in ("Nodes", "Elements") and rest.strip():
            raise InputError(f"Its ${section} section holds more than it announces.")

    numbering = Numbering(chained(labels for labels, _ in nodes), "node")
    for block, tags in tagged:
        block.cells = numbering.rows(block.cells)
        _group(block, tags, names, entities if version >= 4 else None)
    blocks = [block for block, _ in tagged]
    _add_arrays(blocks, arrays)
    points = np.vstack([np.zeros((0, 3)), *(points for _, points in nodes)])
    return Contents(points, blocks, dimension=max((k[0] for k in [*entities, *names]), default=0))


def _header(file: Cursor) -> tuple[float, str]:
    """The version, and the type of its counts."""
    file.until(b"$MeshFormat")
    number, binary, size = file.line("the version").split()[:3]
    if not 2 <= (version := float(number)) < 5 or int(version) == 3:
        raise InputError(f"It has Gmsh's format {number}. Save it from Gmsh in version 4.1.")
    if binary == "1":
        file.order = "<" if file.data[file.at : file.at + 1] == b"\1" else ">"
    file.until(b"$EndMeshFormat")
    return version, "u4" if size == "4" else "u8"


def _group(
    block: Block, tags: Indices, names: dict[Key, str], entities: dict[Key, list[int]] | None
) -> None:
    """The tags are those of physical groups or, where there are `entities`, of those."""

    def groups(tag: int) -> list[str]:
        physical = [tag] if entities is None else entities.get((block.dimension, tag), [])
        numbers = {abs(number) for number in physical} - {0}
        return [names.get((block.dimension, number)) or str(number) for number in numbers]

    block.tag(tags, groups)


def _entities(file: Cursor, version: float, size: str) -> dict[Key, list[int]]:
    """The physical tags of each entity."""
    entities = {}
    for dimension, count in enumerate(file.numbers(4, size, "counts of entities")):
        for _ in range(count):
            tag = file.integer("an entity")
            file.numbers(3 if dimension == 0 and version > 4 else 6, "f8", "bounds")
            physical = file.numbers(file.integer("a count", size), "i4", "physical tags")
            entities[dimension, tag] = physical.tolist()
            if dimension > 0:
                file.numbers(file.integer("a count", size), "i4", "bounding entities")
    return entities


def _nodes(file: Cursor, version: float, size: str) -> list[tuple[Indices, Floats]]:
    if version < 4:
        count = int(file.line("the count of nodes"))
        labels, points = file.columns(count, [("i4", 1), ("f8", 3)], "nodes")
        return [(labels[:, 0], points)]
    parts = []
    blocks, total = file.numbers(4 if version > 4 else 2, size, "counts of nodes")[:2]
    for _ in range(blocks):
        first, second, parametric = (file.integer("a block of nodes") for _ in range(3))
        count = file.integer("a count", size)
        width = 3 + ((first if version > 4 else second) if parametric else 0)
        if version > 4:
            labels = file.numbers(count, size, "nodes")
            points = file.table(count, width, "f8", "nodes")
        else:
            labels, points = file.columns(count, [("i4", 1), ("f8", width)], "nodes")
        parts.append((labels.ravel(), points[:, :3]))
    _check_count(int(total), sum(len(labels) for labels, _ in parts), "nodes")
    return parts


def _elements(file: Cursor, version: float, size: str) -> list[tuple[Block, Indices]]:
    """The cells with their entities."""
    parts = []
    blocks, total = file.numbers(4 if version > 4 else 2, size, "counts of elements")[:2]
    for _ in range(blocks):
        first, second, code = (file.integer("a block of elements") for _ in range(3))
        count = file.integer("a count", size)
        table = file.table(count, 1 + _size(code), size if version > 4 else "i4", "elements")
        block = Block(_SHAPES[code], table[:, 1:], table[:, 0].copy())
        parts.append((block, np.full(count, second if version > 4 else first)))
    _check_count(int(total), sum(len(tags) for _, tags in parts), "elements")
    return parts


def _old_elements(file: Cursor) -> list[tuple[Block, Indices]]:
    """The cells of version 2 with their physical tags."""
    count = int(file.line("the count of elements"))
    end = file.data.index(b"$EndElements", file.at)
    if file.order:  # Runs of records (label, tags, nodes), each after (type, records, tags).
        flat = file.numbers((end - file.at) // 4, "i4", "numbers")
        heads = walk(flat, _run_length)
        run = np.repeat(np.arange(len(heads)), flat[heads + 1])
        place = np.arange(len(run)) - np.searchsorted(run, run)
        codes, tags = flat[heads][run], flat[heads + 2][run]
    else:  # Records (label, type, count of tags, tags, nodes).
        flat = all_numbers(file.path, file.data[file.at : end], "i8", "numbers of elements")
        heads = walk(flat, lambda values, at: 3 + values[at + 2] + _size(values[at + 1]))
        codes, tags, file.at = flat[heads + 1], flat[heads + 2], end
    _check_count(count, len(codes), "elements")
    sizes = np.array([_SIZES.get(code, 0) for code in range(max(_SIZES) + 1)])[codes]
    starts = heads[run] + 3 + place * (1 + tags + sizes) if file.order else heads
    first_tags = starts + (1 if file.order else 3)
    physical = np.where(tags > 0, flat[first_tags], 0)
    blocks = gathered(flat, first_tags + tags, sizes, codes, _SHAPES)
    return [
        (Block(block.type, block.cells, flat[starts[block.labels]]), physical[block.labels])
        for block in blocks
    ]


def _run_length(values: Sequence[int], at: int) -> int:
    if values[at + 1] < 0 or values[at + 2] < 0:
        raise ValueError("a negative count of elements or tags")
    return 3 + values[at + 1] * (1 + values[at + 2] + _size(values[at]))


def _size(code: int) -> int:
    if code not in _SIZES:
        raise InputError(f"It has elements of Gmsh's type {code}. Mesh it at first order.")
    return _SIZES[code]


def _check_count(announced: int, held: int, noun: str) -> None:
    if held < announced:
        raise early_end(f"it announces {announced:,} {noun}, and holds {held:,}")
    if held > announced:
        raise InputError(f"It holds {held:,} {noun}, but announces only {announced:,}.")


def _groups_of_skfem(file: Cursor) -> dict[str, list[Array]]:
    """The labels and the values of a view, if scikit-fem has stored a group in it."""
    texts = [file.line("a name").strip('"') for _ in range(int(file.line("a count")))]
    if not texts or not texts[0].startswith("skfem:"):
        return {}
    list(file.rows(int(file.line("a count")), "times"))
    counts = [int(row[0]) for row in file.rows(int(file.line("a count")), "counts")]
    return {texts[0]: file.columns(counts[2], [("i4", 1), ("f8", 1)], "values")}


def _add_arrays(blocks: list[Block], arrays: dict[str, list[Array]]) -> None:
    if arrays:
        labels = chained(block.labels for block in blocks)
        numbering = Numbering(labels, "element")
        values = {name: np.zeros(len(labels)) for name in arrays}
        for name, (listed, given) in arrays.items():
            values[name][numbering.rows(listed)] = given
        for block in blocks:
            block.labels = numbering.rows(block.labels)
        add_tags(blocks, values, len(labels), {})
