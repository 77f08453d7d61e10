"""Gmsh files, with all their physical groups.

meshio keeps one tag for each entity and one dimension for each name, and it fails where only some
entities have a group. So the two sections that define groups are read here, and hidden from it.
"""

import io
import re
import struct
from pathlib import Path

import meshio
import numpy as np

from sparsefem.errors import InputError
from sparsefem.mesh.contents import Block, Contents

Key = tuple[int, int]
"""A dimension and a tag."""


def read_gmsh(content: bytes, scratch: Path) -> Contents:
    """Read versions 2.2, 4.0 and 4.1, text or binary. `scratch` is a file that may be written."""
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+(\d)\s+(\d+)", content)
    if header is None or b"$EndElements" not in content:
        raise InputError(
            "It has no complete $Elements section: the file is cut short, or the geometry was "
            "saved before it was meshed."
        )
    if b"$PartitionedEntities" in content:
        raise InputError("The mesh is partitioned. Save it from Gmsh without partitions.")
    version, binary = float(header[1]), header[2] == b"1"
    if version == 4:  # meshio takes "4" for 4.1.
        content = content[: header.start(1)] + b"4.0" + content[header.end(1) :]
    content, table = _cut(content, b"PhysicalNames")
    content, listed = _cut(content, b"Entities")
    names = {
        (int(dimension), abs(int(tag))): _text(name)
        for dimension, tag, name in re.findall(rb'(\d)[ \t]+(-?\d+)[ \t]+"(.*)"', table)
    }
    entities = _entities(listed, version, int(header[3]) if binary else 0) if listed else {}

    scratch.write_bytes(content.lstrip())
    mesh = meshio.gmsh.read(scratch)
    tagged = mesh.cell_data.get("gmsh:physical" if version < 4 else "gmsh:geometrical", [])
    blocks = [Block(block.type, block.dim, block.data) for block in mesh.cells]
    for block, tags in zip(blocks, tagged, strict=False):
        for tag in np.unique(tags):
            physical = [tag] if version < 4 else entities.get((block.dimension, tag), [])
            for number in {abs(int(number)) for number in physical} - {0}:
                name = names.get((block.dimension, number)) or str(number)
                block.add(name, np.flatnonzero(tags == tag))
    dimension = max((key[0] for key in [*entities, *names]), default=0)
    return Contents(mesh.points, blocks, dimension=dimension)


def _cut(content: bytes, section: bytes) -> tuple[bytes, bytes]:
    """The file without a section, and that section's body."""
    found = re.search(rb"\$%b[ \t\r]*\n(.*?)\$End%b\s*" % (section, section), content, re.DOTALL)
    if found is None:
        return content, b""
    return content[: found.start()] + content[found.end() :], found[1]


def _text(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", errors="replace")


def _entities(body: bytes, version: float, size_bytes: int) -> dict[Key, list[int]]:
    """The physical tags of each entity. `size_bytes` is 0 for text."""
    stream, words = io.BytesIO(body), iter(body.split())

    def take(code: str, count: int) -> list[int]:
        if size_bytes:
            layout = f"={count}{code}"
            values = struct.unpack(layout, stream.read(struct.calcsize(layout)))
        else:
            values = tuple(next(words) for _ in range(count))
        return [] if code == "d" else [int(value) for value in values]

    size = "I" if size_bytes == 4 else "Q"
    entities = {}
    for dimension, count in enumerate(take(size, 4)):
        for _ in range(count):
            (tag,) = take("i", 1)
            take("d", 3 if dimension == 0 and version > 4 else 6)  # The bounding box.
            entities[dimension, tag] = take("i", *take(size, 1))
            if dimension > 0:
                take("i", *take(size, 1))  # The entities that bound this one.
    return entities
