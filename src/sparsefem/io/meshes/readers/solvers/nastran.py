"""Nastran's bulk data in short, long and free fields."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import Listing
from sparsefem.io.meshes.saved import beside, decoded
from sparsefem.mesh.contents import SHAPES, Contents, members

_CARDS = {  # The shape, and the most nodes, of the elements that start with a label and a property.
    ("line", 2): "CBAR CBEAM CROD CTUBE CBEND CBUSH CBUSH1D CGAP",
    ("triangle", 3): "CTRIA3 CTRIAR CTRAX3 CPLSTN3 CPLSTS3",
    ("triangle", 6): "CTRIA6 CTRAX6 CTRIAX CTRIAX6 CPLSTN6 CPLSTS6",
    ("quad", 4): "CQUAD4 CQUADR CSHEAR CQUADX4 CPLSTN4 CPLSTS4",
    ("quad", 8): "CQUAD8 CQUADX8 CPLSTN8 CPLSTS8",
    ("quad", 9): "CQUAD CQUAD9 CQUADX",
    ("tetra", 10): "CTETRA",
    ("pyramid", 13): "CPYRAM CPYRA",
    ("wedge", 15): "CPENTA",
    ("hexahedron", 20): "CHEXA",
}
_ELEMENTS = {name: shape for shape, names in _CARDS.items() for name in names.split()}
_BODIES = re.compile(r"C(TRI|TRAX|TRAP|QUAD|QD|I?HEX|TET|PENT|PYR|WEDGE|PLST)|EGRID|GRIDG|=")
_EXPONENT = re.compile(r"(?<=[\d.])[dD]?(?=[-+])|[dD]")
_BULK = re.compile(rb"^[ \t]*BEGIN[ \t]+(BULK|SUPER)(.*)", re.IGNORECASE | re.MULTILINE)


def read(file: Cursor) -> Contents:
    """Each property is a group. Grids in local systems are put into the basic one."""
    starts = list(_BULK.finditer(file.data))
    if len(starts) > 1:
        raise InputError("It has several sections of bulk data. Export the parts as one model.")
    file.at = starts[0].end() if starts else 0
    listing, frames, systems, usual = Listing("grid"), [], {}, 0
    for name, *fields in _cards(_lines(file, {file.path.resolve()})):
        fields += [""] * 12
        if name == "GRID":
            listing.node(fields[0], [_real(word) for word in fields[2:5]])
            frames.append(int(fields[1] or -1))
        elif name in _ELEMENTS:
            shape, most = _ELEMENTS[name]
            nodes = fields[2 : 2 + most]
            if name == "CTRIAX6":  # It goes round the corners and the middles of the edges.
                nodes = nodes[::2] + nodes[1::2]
            corners = nodes[: SHAPES[shape][1]]
            if shape == "line" and not corners[1]:  # A spring to the ground.
                continue
            if not all(corners):
                raise InputError(f"Its {name} {fields[0]} lacks grids: it is damaged.")
            middles = [word for word in nodes[len(corners) :] if word not in ("", "0")]
            listing.cell(shape, fields[0], corners + middles, *fields[1].split())
        elif name in ("CORD2R", "CORD2C", "CORD2S"):
            marks = np.array([float(_real(word)) for word in fields[2:11]]).reshape(3, 3)
            systems[int(fields[0])] = name[-1], int(fields[1] or 0), marks
        elif name == "GRDSET":
            usual = int(fields[1] or 0)
        elif _BODIES.match(name):
            raise InputError(f"It has the card {name}. Export it with plain grids and elements.")
        elif name == "ENDDATA":
            break
    else:
        raise early_end("it lacks its closing line, ENDDATA")
    contents = listing.contents()
    for frame, rows in members(np.array(frames, int)):
        given = contents.points[rows]
        contents.points[rows] = _basic(given, usual if frame < 0 else frame, dict(systems))
    return contents


def _lines(file: Cursor, seen: set[Path]) -> Iterator[str]:
    """The lines with their leading spaces, without comments, and with the files included."""
    lines = iter(decoded(file.data[file.at :]).split("\n"))
    for whole in lines:
        line = whole.partition("$")[0].rstrip()
        if line.lstrip()[:7].upper() == "INCLUDE":
            name = line.lstrip()[7:].strip()
            while name.count("'") == 1 and (more := next(lines, None)) is not None:
                name += more.strip()
            if (path := beside(file.path, name).resolve()) in seen:
                raise InputError(f"It includes {path.name} within itself.")
            if path.stat().st_size:
                yield from _lines(Cursor(path), seen | {path})
        elif line and not line.startswith(("#", "//")):
            yield line


def _cards(lines: Iterator[str]) -> Iterator[list[str]]:
    """Each card's name and fields. A line goes on with the card unless it starts with a name."""
    card = [""]
    for line in lines:
        if "," in line[:72]:
            head, *fields = line.split(",")
            count = 4 if "*" in head else 8
            if len(fields) <= count + 1:  # A longer line has no field for a mark.
                fields = [*fields, *[""] * count][:count]
        else:
            line = line.expandtabs(8)
            head, width = line[:8], 16 if "*" in line[:8] else 8
            fields = [line[start : start + width] for start in range(8, 72, width)]
            if line.lstrip()[:7].upper() == "ENDDATA":
                head = "ENDDATA"
        if (head := head.strip()) and head[0] not in "+*":
            yield card
            card = [head.rstrip("* ").upper()]
        card += map(str.strip, fields)
    yield card


def _real(word: str) -> str:
    """The number as Python writes it: an exponent may have E, D or no letter."""
    return _EXPONENT.sub("e", word) or "0"


def _basic(points: Floats, frame: int, systems: dict[int, tuple[str, int, Floats]]) -> Floats:
    """Each system is used up, so a circle of them ends as an unknown one."""
    if frame == 0:
        return points
    if frame not in systems:
        raise InputError(
            f"It has grids in the system of coordinates {frame}, which no CORD2R, CORD2C or CORD2S "
            "defines. Export it in the basic system."
        )
    kind, parent, marks = systems.pop(frame)
    origin, on_z, in_xz = _basic(marks, parent, systems)
    z = on_z - origin
    y = np.cross(z, in_xz - origin)
    axes = np.array([axis / np.linalg.norm(axis) for axis in (np.cross(y, z), y, z)])
    r, first, second = points[:, 0], np.radians(points[:, 1]), np.radians(points[:, 2])
    if kind == "C":
        points = np.column_stack([r * np.cos(first), r * np.sin(first), points[:, 2]])
    elif kind == "S":
        flat = r * np.sin(first)
        points = np.column_stack([flat * np.cos(second), flat * np.sin(second), r * np.cos(first)])
    return np.asarray(origin + points @ axes)
