"""SU2's native format, with its markers by name."""

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import Listing
from sparsefem.mesh.contents import SHAPES, Contents

_SHAPES = {1: "vertex", 3: "line", 5: "triangle", 9: "quad", 10: "tetra", 12: "hexahedron"}
_SHAPES |= {13: "wedge", 14: "pyramid"}


def read(file: Cursor) -> Contents:
    """The cells form the group 0."""
    file.drop(rb"%.*")
    listing, markers, counts = Listing("point"), ["0"], {}
    lists = 0
    for line in file.lines():
        key, equals, value = (part.strip() for part in line.partition("="))
        if (key := key.upper()) == "MARKER_TAG":
            markers.append(value)
        elif key in ("NZONE", "NDIME", "NMARK", "NPOIN", "NELEM", "MARKER_ELEMS"):
            if key in counts and key in ("NPOIN", "NELEM"):
                raise InputError("It has several zones. Save each in a file of its own.")
            counts[key] = count = int(value.split()[0])
            if key == "NPOIN":
                _points(file, count, counts["NDIME"], listing)
            elif key in ("NELEM", "MARKER_ELEMS"):
                lists += key == "MARKER_ELEMS"
                _cells(file, count, listing, 0 if key == "NELEM" else len(markers) - 1)
        elif key.startswith(("FFD_", "NPERIODIC")):  # What follows describes no cells.
            break
        elif not equals and (line[0].isdigit() or not file.peek()):
            raise ValueError("this belongs to no list that it announces")
    for key in "NPOIN", "NELEM":
        if key not in counts:
            raise early_end(f"it lacks {key}")
    if lists < counts.get("NMARK", 0):
        raise early_end(f"it announces {counts['NMARK']} markers, and holds {lists}")
    if counts.get("NZONE", 1) > 1:
        raise early_end(f"it announces {counts['NZONE']} zones, and holds one")
    contents = listing.contents(lambda _, tag: [markers[tag]])
    if "NMARK" not in counts:
        contents.notes.append("found no NMARK: if the mesh had markers, the file is cut short")
    return contents


def _points(file: Cursor, count: int, dimension: int, listing: Listing) -> None:
    for held, row in enumerate(file.rows(count, "points")):
        if len(row) < dimension or "=" in row[0]:
            raise early_end(f"it announces {count:,} points, and holds {held:,}")
        listing.node(held, row[:dimension])
        if held == count - 1 and len(row) == dimension:
            file.doubt_last_coordinate()


def _cells(file: Cursor, count: int, listing: Listing, tag: int) -> None:
    for held, (code, *nodes) in enumerate(file.rows(count, "elements")):
        if not code.isdigit():
            raise early_end(f"it announces {count:,} elements, and holds {held:,}")
        if int(code) not in _SHAPES:
            raise InputError(f"It has elements of the type {code}, which SU2 does not have.")
        shape = _SHAPES[int(code)]
        listing.cell(shape, 0, nodes[: SHAPES[shape][1]], tag)
