"""VTK's legacy format up to version 5.1, text or binary: every kind of data set."""

import math
import re
from urllib.parse import unquote

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import chained, walk
from sparsefem.io.meshes.pieces import grid_cells
from sparsefem.io.meshes.readers.viewers.vtk_cells import blocks_of
from sparsefem.io.meshes.tags import add_tags, holds_tags, names_in
from sparsefem.mesh.contents import Contents

_TYPES = {"float": "f4", "double": "f8", "vtkidtype": "i4", "signed_char": "i1"}
for _size, _name in (1, "char"), (2, "short"), (4, "int"), (8, "long"):
    _TYPES |= dict.fromkeys([_name, f"vtktypeint{8 * _size}"], f"i{_size}")
    _TYPES |= dict.fromkeys([f"unsigned_{_name}", f"vtktypeuint{8 * _size}"], f"u{_size}")
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_WIDTHS |= dict.fromkeys(["GLOBAL_IDS", "PEDIGREE_IDS", "EDGE_FLAGS"], 1)
_POLYDATA = {"VERTICES": 2, "LINES": 4, "POLYGONS": 7, "TRIANGLE_STRIPS": 6}
_HEAD = re.compile(rb"\s*# *vtk[^\n]*\n(?:.*\n){0,4}?[ \t]*(ascii|binary)[ \t\r]*\n", re.IGNORECASE)
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n")

Cells = tuple[Indices, Indices, Indices]
"""A list of nodes, and where in it each cell starts, and how many it has."""


def read(file: Cursor) -> Contents:
    """Arrays that hold no tags are read too, so that a cut in them is seen."""
    if (head := _HEAD.match(file.data)) is None:
        raise ValueError("it lacks the three lines that start a VTK file")
    file.at, file.order = head.end(), ">" if head[1].lower() == b"binary" else ""
    parts: dict[str, Array] = {}
    cells: dict[str, Cells] = {}
    arrays: dict[str, dict[str, Array]] = {"": {}, "POINT_DATA": {}, "CELL_DATA": {}}
    kind, owner, count = "", "", 0
    for line in file.lines():
        key, *words = line.split()
        if (key := key.upper()) == "DATASET":
            kind = words[0].upper()
        elif key in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
            parts[key.replace("ASPECT_RATIO", "SPACING")] = np.array(words, float).reshape(3)
        elif key in ("POINTS", "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"):
            parts[key] = _array(
                file, int(words[0]), 3 if key == "POINTS" else 1, words[1], "points"
            )
        elif key == "CELLS" or key in _POLYDATA:
            cells[key] = _cells(file, int(words[0]), int(words[1]))
        elif key == "CELL_TYPES":
            parts[key] = file.numbers(int(words[0]), "i4", "types of cells")
        elif key in arrays:
            owner, count = key, int(words[0])
            if not file.peek() and key == "CELL_DATA":
                raise early_end("CELL_DATA has no array")
        elif key == "METADATA":
            _skip_metadata(file)
        else:
            found = _attributes(file, key, words, count)
            arrays[owner] |= {k: v for k, v in found.items() if holds_tags(k) or not owner}
    contents, total = _data_set(kind, parts, cells)
    add_tags(contents.blocks, arrays["CELL_DATA"], total, names_in(arrays[""]))
    return contents


def _data_set(kind: str, parts: dict[str, Array], cells: dict[str, Cells]) -> tuple[Contents, int]:
    """The mesh, and the number of cells as the file counts them."""
    needs = {
        "UNSTRUCTURED_GRID": ["POINTS", "CELLS", "CELL_TYPES"],
        "POLYDATA": ["POINTS"],
        "STRUCTURED_GRID": ["DIMENSIONS", "POINTS"],
        "STRUCTURED_POINTS": ["DIMENSIONS", "SPACING", "ORIGIN"],
        "RECTILINEAR_GRID": ["DIMENSIONS", "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"],
    }
    if kind not in needs:
        raise InputError(f"Its DATASET is {kind or 'missing'}. These are read: {', '.join(needs)}.")
    for key in needs[kind]:
        if key not in parts and key not in cells:
            raise early_end(f"it lacks {key}")
    if kind == "UNSTRUCTURED_GRID":
        codes = parts["CELL_TYPES"]
        return Contents(parts["POINTS"], blocks_of(*cells["CELLS"], codes)), len(codes)
    if kind == "POLYDATA":
        lists = [(code, *cells[key]) for key, code in _POLYDATA.items() if key in cells]
        starts = np.cumsum([0, *(len(flat) for _, flat, _, _ in lists)])
        codes = chained(np.full(len(sizes), code) for code, _, _, sizes in lists)
        firsts = chained(part[2] + start for part, start in zip(lists, starts, strict=False))
        flat, sizes = (chained(np.asarray(part[k]) for part in lists) for k in (1, 3))
        return Contents(parts["POINTS"], blocks_of(flat, firsts, sizes, codes)), len(codes)
    counts = [int(count) for count in parts["DIMENSIONS"]]
    block = grid_cells(counts)
    points = parts["POINTS"] if kind == "STRUCTURED_GRID" else _lattice(kind, parts, counts)
    if len(points) != math.prod(counts):
        raise InputError(f"It has {len(points):,} points, where its DIMENSIONS are {counts}.")
    return Contents(points, [block]), len(block.cells)


def _lattice(kind: str, parts: dict[str, Array], counts: list[int]) -> Floats:
    if kind == "RECTILINEAR_GRID":
        axes = [parts[f"{axis}_COORDINATES"].ravel() for axis in "XYZ"]
        if list(map(len, axes)) != counts:
            raise InputError(f"Its coordinates do not fit its DIMENSIONS, {counts}.")
    else:
        spans = zip(parts["ORIGIN"], parts["SPACING"], counts, strict=True)
        axes = [np.linspace(start, start + (n - 1) * step, n) for start, step, n in spans]
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, 3)


def _cells(file: Cursor, count: int, size: int) -> Cells:
    if file.data[file.at : file.at + 200].lstrip()[:7].upper() == b"OFFSETS":
        offsets = _array(file, count, 1, file.line("OFFSETS").split()[1], "offsets").ravel()
        flat = _array(file, size, 1, file.line("CONNECTIVITY").split()[1], "nodes of cells")
        return flat.ravel(), offsets[:-1], np.diff(offsets)
    flat = file.numbers(size, "i4", "numbers of cells")
    starts = walk(flat, lambda values, at: values[at] + 1)
    if len(starts) != count:
        raise InputError(f"It announces {count:,} cells, but holds {len(starts):,}.")
    return flat, starts + 1, flat[starts]


def _attributes(file: Cursor, key: str, words: list[str], count: int) -> dict[str, Array]:
    name, colour = unquote(words[0]), "unsigned_char" if file.order else "float"
    noun = f"values of {name}"
    if key == "FIELD":
        return dict(_field(file) for _ in range(int(words[1])))
    if key == "SCALARS":
        if file.data[file.at : file.at + 200].lstrip()[:12].upper() == b"LOOKUP_TABLE":
            file.line("LOOKUP_TABLE")
        return {name: _array(file, count, int(words[2]) if words[2:] else 1, words[1], noun)}
    if key in _WIDTHS:
        _array(file, count, _WIDTHS[key], words[1], noun)
    elif key == "TEXTURE_COORDINATES":
        _array(file, count, int(words[1]), words[2], noun)
    elif key == "COLOR_SCALARS":
        _array(file, count, int(words[1]), colour, noun)
    elif key == "LOOKUP_TABLE":
        _array(file, int(words[1]), 4, colour, noun)
    else:
        raise ValueError("this is no keyword of VTK")
    return {}


def _field(file: Cursor) -> tuple[str, Array]:
    while (line := file.line("an array of its FIELD")).upper() == "METADATA":
        _skip_metadata(file)
    if line == "NULL_ARRAY":
        return line, np.zeros(0)
    name, width, count, kind = line.split()
    return unquote(name), _array(file, int(count), int(width), kind, f"values of {name}")


def _array(file: Cursor, count: int, width: int, kind: str, noun: str) -> Array:
    if (kind := kind.lower()) == "bit" and file.order:
        packed = file.numbers(-(-count * width // 8), "u1", noun)
        return np.unpackbits(packed.astype("u1"))[: count * width].reshape(count, width)
    if kind in ("string", "utf8_string"):
        for _ in range(count * width):
            if file.order:  # The first two bits tell how many bytes the length has.
                size = 8 >> (file.data[file.at] >> 6)
                length = file.integer(noun, f"u{size}") & (1 << 8 * size - 2) - 1
                file.numbers(length, "u1", noun)
            else:
                file.until(b"\n")
        return np.full((count, width), np.nan)
    return file.table(count, width, "u1" if kind == "bit" else _TYPES[kind], noun)


def _skip_metadata(file: Cursor) -> None:
    blank = _BLANK_LINE.search(file.data, file.at - 1)
    file.at = blank.end() if blank else len(file.data)
