"""Tecplot's text format: every zone, of finite elements or ordered."""

import math
import re

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.pieces import grid_cells, welded
from sparsefem.io.meshes.tags import add_tags, holds_tags
from sparsefem.mesh.contents import SHAPES, Block, Contents

_SHAPES = {"LINESEG": "line", "TRIANGLE": "triangle", "QUADRILATERAL": "quad"}
_SHAPES |= {"TETRAHEDRON": "tetra", "BRICK": "hexahedron"}
_OPTION = re.compile(r'\b(\w+)\s*=\s*("[^"]*"|\([^()]*\)|[^\s,]+)')
_AXIS = re.compile(r"(?:coordinate)?([xyz])(?:\s*[(\[].*)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+.]?\d|[-+]\.\d|(nan|inf)$", re.IGNORECASE)
_CONVERT = "Open it in ParaView, and save it as .vtu, after Merge Blocks."


def read(file: Cursor) -> Contents:
    """Several zones are joined, and each is a group. Of a series, the first time is read."""
    if file.data.startswith(b"#!TDV"):
        raise InputError(f"It is in Tecplot's binary format. {_CONVERT}")
    file.drop(rb"^[ \t]*#.*")
    file.data = file.data.replace(b",", b" ")
    variables: list[str] = []
    zones: list[tuple[dict[str, str], Contents]] = []
    while file.peek():
        head = ""
        while (word := file.peek()) and not _NUMBER.match(word):
            head += file.line("a header") + "\n"
        before, *zone = re.split(r"(?im)^ZONE\b", head)
        if listed := re.search(r"(?ims)^VARIABLES\s*=(.*?)(?=^\w+\s*=|^\w*AUXDATA|\Z)", before):
            variables = [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', listed[1])]
        if not zone and zones and re.match(r"(?i)TEXT|GEOMETRY|CUSTOMLABELS|\w*AUXDATA", head):
            if not re.search(rb"(?im)^\s*ZONE\b", file.data[file.at :]):
                break
            raise InputError(f"It has drawings between its zones. {_CONVERT}")
        if len(zone) != 1 or not variables:
            raise ValueError("VARIABLES and a ZONE should come before this, or it has more rows")
        options = {key.upper(): value.strip('"') for key, value in _OPTION.findall(zone[0])}
        zones.append((options, _zone(file, options, variables, [part for _, part in zones])))
    if not zones:
        raise early_end("it lacks a ZONE")
    zones = [
        zone for zone in zones if zone[0].get("SOLUTIONTIME") == zones[0][0].get("SOLUTIONTIME")
    ]
    for number, (options, part) in enumerate(zones if len(zones) > 1 else [], 1):
        part.blocks[0].add(options.get("T", str(number)), np.arange(len(part.blocks[0].cells)))
    return welded([part for _, part in zones], "zones")


def _zone(
    file: Cursor, options: dict[str, str], variables: list[str], earlier: list[Contents]
) -> Contents:
    element = (options.get("ET") or options.get("ZONETYPE", "ORDERED")).upper().removeprefix("FE")
    if element == "ORDERED":
        counts = [int(options.get(key, 1)) for key in "IJK"]
        block = grid_cells(counts)
        nodes, cells = math.prod(counts), len(block.cells)
    elif element in _SHAPES:
        sizes = [options.get(key[0], options.get(key)) for key in ("NODES", "ELEMENTS")]
        if sizes[0] is None or sizes[1] is None:
            raise early_end("a ZONE lacks its count of nodes or of elements")
        nodes, cells = int(sizes[0]), int(sizes[1])
    else:
        raise InputError(f"It has a zone of the type {element}. {_CONVERT}")

    width = len(variables)
    centred = set(range(int(options.get("NV", width)), width))
    for listed in re.findall(r"(?i)\[([^][]*)\]\s*=\s*CELLC", options.get("VARLOCATION", "")):
        centred |= _numbers(listed, width)
    absent = _numbers(options.get("PASSIVEVARLIST", ""), width)
    shared: dict[int, int] = {}
    for listed, zone in re.findall(
        r"\[([^][]*)\](?:\s*=\s*(\d+))?", options.get("VARSHARELIST", "")
    ):
        shared |= dict.fromkeys(_numbers(listed, width), int(zone or 0) - 1)
    given = [k for k in range(width) if k not in absent and k not in shared]
    # Files of the older kind are by points unless they say otherwise, and newer ones by blocks.
    packing = options.get("F", options.get("DATAPACKING", "BLOCK" if "ZONETYPE" in options else ""))
    values: dict[int, Floats]
    if "BLOCK" in packing.upper():
        counted = {k: cells if k in centred else nodes for k in given}
        values = {k: file.numbers(counted[k], "f8", f"values of {variables[k]}") for k in given}
    else:
        values = dict(zip(given, file.table(nodes, len(given), "f8", "nodes").T, strict=True))
        centred = set()
    if element == "ORDERED":
        file.doubt_last_coordinate()
    elif "CONNECTIVITYSHAREZONE" in options:
        same = earlier[int(options["CONNECTIVITYSHAREZONE"]) - 1].blocks[0]
        block = Block(same.type, same.cells, same.labels)
    else:
        listing = file.table(cells, SHAPES[_SHAPES[element]][1], "i8", "elements")
        block = Block(_SHAPES[element], listing - 1, np.arange(cells))

    axes = {m[1].lower(): k for k, name in enumerate(variables) if (m := _AXIS.fullmatch(name))}
    if "x" not in axes:
        raise InputError(f"Its variables {variables} have no X. Call the coordinates X, Y and Z.")
    columns = [
        earlier[shared[k]].points[:, axis] if k in shared else values.get(k, np.zeros(nodes))
        for axis, (_, k) in enumerate(sorted(axes.items()))
    ]
    tags = {variables[k]: values[k] for k in given if k in centred and holds_tags(variables[k])}
    add_tags(blocks := [block], tags, cells, {})
    return Contents(np.column_stack(columns), blocks)


def _numbers(text: str, width: int) -> set[int]:
    """The variables, from 0, that a list such as 1 3-5 names."""
    spans = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", text)
    return {k for a, b in spans for k in range(int(a) - 1, min(int(b or a), width))}
