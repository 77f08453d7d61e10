"""The small formats of surfaces: OFF, OBJ, STL and WKT. A surface must be flat to be a mesh."""

import re

import numpy as np

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, all_numbers, early_end
from sparsefem.io.meshes.numbering import Listing, doubt_unused, polygon
from sparsefem.io.meshes.pieces import from_corners
from sparsefem.io.meshes.saved import decoded
from sparsefem.mesh.contents import Contents

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_off(file: Cursor) -> Contents:
    """Colours and normals are passed over."""
    file.drop(rb"#.*")
    if not re.fullmatch("(ST)?C?N?OFF", file.word("OFF")):
        raise ValueError("it should start with OFF")
    vertices, faces = (int(word) for word in file.line("its counts").split()[:2])
    listing = Listing("vertex")
    for label, row in enumerate(file.rows(vertices, "vertices")):
        listing.node(label, row)
    for size, *nodes in file.rows(faces, "faces"):
        listing.cell(polygon(int(size)), 0, nodes[: int(size)])
    file.finish("faces")
    return listing.contents()


def read_obj(file: Cursor) -> Contents:
    """Each `g` names groups."""
    file.drop(rb"#.*|\\\n")
    listing, count, corners = Listing("vertex"), 0, 3
    groups: list[list[str]] = [[]]
    for line in file.lines():
        key, *words = line.split()
        if key == "v":
            listing.node(count := count + 1, [words[0], words[1], *words[2:]])
        elif key == "f":
            if len(words) < (corners if file.at > len(file.data) else 3):  # With no line end.
                raise early_end(f"a face lacks corners{file.place()}")
            corners = len(words)
            given = (int(word.partition("/")[0]) for word in words)
            nodes = [node if node > 0 else count + 1 + node for node in given]
            listing.cell(polygon(len(nodes)), 0, nodes, len(groups) - 1)
        elif key == "g":
            groups.append(words)
        elif key in ("surf", "curv"):
            raise InputError("It has free-form surfaces or curves. Export them as triangles.")
    contents = listing.contents(lambda _, tag: groups[tag])
    doubt_unused(contents, "vertices")
    return contents


def read_stl(file: Cursor) -> Contents:
    """Of several solids in a text, each is a group."""
    if b"\0" in file.data[:134]:
        file.order, file.at = "<", 80
        facets = file.records(file.integer("its count", "u4"), _FACET, "triangles")
        if len(file.data) - file.at >= _FACET.itemsize:
            raise InputError("It holds more triangles than it announces.")
        return from_corners(facets["corners"].reshape(-1, 3).astype(float))
    solids = re.split(rb"(?im)^[ \t]*solid\b(.*)", file.data)
    if len(solids) == 1:
        raise ValueError("it should start with solid")
    parts = []
    for text in solids[2::2]:
        if b"endsolid" not in (text := text.lower()):
            raise early_end("it lacks its closing line, endsolid")
        listed = b" ".join(re.findall(rb"vertex\s(.*)", text.partition(b"endsolid")[0]))
        parts.append(all_numbers(file.path, listed, "f8", "coordinates"))
        if len(parts[-1]) != 9 * text.count(b"endloop"):
            raise InputError("It has a facet that does not have three vertices.")
    if not re.match(rb"(?i)endsolid.*\s*\Z", text[text.rindex(b"endsolid") :]):
        raise early_end("something other than a solid follows its last endsolid")
    contents = from_corners(np.concatenate(parts).reshape(-1, 3))
    if len(parts) > 1:
        names = [decoded(name).strip() or str(k) for k, name in enumerate(solids[1::2], 1)]
        owners = np.repeat(np.arange(len(parts)), [len(part) // 9 for part in parts])
        contents.blocks[0].tag(owners, lambda k: [names[k]])
    return contents


def read_wkt(file: Cursor) -> Contents:
    """A TIN, in which each triangle ends with its first corner again."""
    text = file.data.strip()
    if not text.upper().startswith(b"TIN"):
        raise ValueError("it should start with TIN")
    if text.count(b"(") != text.count(b")") or not text.endswith(b")"):
        raise early_end("a bracket is never closed")
    rings = re.findall(rb"\(([^()]+)\)", text)
    listed = all_numbers(file.path, b" ".join(rings).replace(b",", b" "), "f8", "coordinates")
    corners = listed.reshape(len(rings), 4, -1)[:, :, :3]
    if (corners[:, 0] != corners[:, 3]).any():
        raise InputError("It has a triangle that does not end with its first corner.")
    return from_corners(corners[:, :3].reshape(3 * len(rings), -1))
