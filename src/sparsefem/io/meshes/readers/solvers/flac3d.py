"""FLAC3D's grids, text or binary, with their groups of zones and of faces."""

import re
from collections.abc import Sequence

import numpy as np

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import Catalogue, Listing, Numbering, doubt_unused
from sparsefem.io.meshes.saved import decoded
from sparsefem.mesh.contents import Contents

_SHAPES = {"Z": {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron"}}
_SHAPES["F"] = {3: "triangle", 4: "quad"}
_GROUP = re.compile(r"""[ZF]GROUP\s*(?:"(.*?)"|'(.*?)'|([^\s"']+))(?:\s*SLOT\s*(.*))?""", re.I)

Groups = dict[tuple[str, str, str], list[int]]
"""Labels by Z or F, name and slot."""


def read(file: Cursor) -> Contents:
    """A name that several slots use is followed by its slot."""
    listings = {"Z": Listing("gridpoint"), "F": Listing("gridpoint")}
    groups: Groups = {}
    if binary := b"\0" in file.data[:8]:
        contents, nodes = _binary(file, listings, groups)
    else:
        contents, nodes = _text(file, listings, groups)
    slots: dict[tuple[str, str], int] = {}
    for kind, name, _ in groups:
        slots[kind, name] = slots.get((kind, name), 0) + 1
    for kind, listing in listings.items():
        blocks = listing.blocks(nodes)
        catalogue = Catalogue(blocks, "zone" if kind == "Z" else "face")
        for (owner, name, slot), labels in groups.items():
            if owner == kind:
                called = name if slots[kind, name] == 1 else f"{name}:{slot}"
                catalogue.add(called, np.array(labels, int))
        contents.blocks += blocks
    if not binary and not groups:
        doubt_unused(contents, "gridpoints")
    return contents


def _add(listing: Listing, kind: str, label: str | int, nodes: Sequence[str | int]) -> None:
    if len(nodes) not in _SHAPES[kind]:
        raise InputError(
            f"It has a zone or face of {len(nodes)} gridpoints. Mesh it with one kind."
        )
    if len(nodes) == 8:
        nodes = [nodes[k] for k in (0, 1, 4, 2, 3, 6, 7, 5)]
    listing.cell(_SHAPES[kind][len(nodes)], label, nodes)


def _text(file: Cursor, listings: dict[str, Listing], groups: Groups) -> tuple[Contents, Numbering]:
    points, members = Listing("gridpoint"), None
    for line in file.lines():
        key, *words = line.replace(",", " ").split() or ["*"]
        if key[0] in "*;":
            continue
        if (key := key.upper()) in ("G", "GRIDPOINT"):
            points.node(words[0], [words[1], words[2], words[3]])
        elif key in ("Z", "ZONE", "F", "FACE"):
            if len(words) < 2 or len(words) - 2 < int(words[0][1:]):
                raise early_end(f"a zone or face lacks gridpoints{file.place()}")
            _add(listings[key[0]], key[0], words[1], words[2:])
        elif found := _GROUP.match(line):
            name, slot = found[1] or found[2] or found[3] or "", (found[4] or "").strip("\"'")
            members = groups.setdefault((key[0], name, slot), [])
            if not file.peek():
                raise early_end(f"the group {name} has no members")
        elif members is not None:
            members += map(int, [key, *words])
        elif key[0].isdigit() or not file.peek():
            raise ValueError("this is no record of FLAC3D")
    return points.contents(), points.nodes()


def _binary(
    file: Cursor, listings: dict[str, Listing], groups: Groups
) -> tuple[Contents, Numbering]:
    def counted(code: str, noun: str) -> list[int]:
        values: list[int] = file.numbers(file.integer("a count", "u4"), code, noun).tolist()
        return values

    def text() -> str:
        return decoded(
            file.records(file.integer("a name", "u2"), np.dtype("u1"), "bytes").tobytes()
        )

    file.order, file.at = "<", 8
    labels, points = file.columns(file.integer("a count", "u4"), [("u4", 1), ("f8", 3)], "points")
    for kind, listing in listings.items():
        for _ in range(file.integer("a count of zones or faces", "u4")):
            _add(listing, kind, file.integer("a zone or face", "u4"), counted("u4", "gridpoints"))
        for _ in range(file.integer("a count of groups", "u4")):
            key = kind, text(), text()
            groups[key] = counted("u4", "members")
    return Contents(points, []), Numbering(labels.ravel(), "gridpoint")
