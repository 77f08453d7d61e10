"""Ansys Fluent's format, where it lists the nodes of each cell, as meshio writes it."""

import re
from functools import partial

import numpy as np

from sparsefem.arrays import Indices
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end
from sparsefem.io.meshes.numbering import Numbering, chained, gathered, polygon, walk
from sparsefem.io.meshes.saved import decoded
from sparsefem.mesh.contents import SHAPES, Block, Contents

_SECTION = re.compile(rb"\s*\(\s*(\d+)")
_HEAD = re.compile(rb"\s*\(([^()]*)\)\s*([()])")
_MARKS = re.compile(rb'"[^"]*"|[()]')
_CELLS = {1: "triangle", 2: "tetra", 3: "quad", 4: "hexahedron", 5: "pyramid", 6: "wedge"}
_NOUNS = {10: "nodes", 12: "cells", 13: "faces"}
_BY_FACES = (
    "It is a mesh of Ansys Fluent that gives its cells only by their faces, which is not read. "
    "Export it from Ansys as Nastran or Abaqus, or save it from ParaView as .vtu."
)


def read(file: Cursor) -> Contents:
    """A zone that has a name is a group."""
    labels, points, zones, names = [], [], [], {}
    announced, held = dict.fromkeys(_NOUNS, 0), dict.fromkeys(_NOUNS, 0)
    while file.peek():
        if (section := _SECTION.match(file.data, file.at)) is None:
            raise ValueError(f"{file.word('a section')[:20]!r} starts no section")
        file.at, (precision, index) = section.end(), divmod(int(section[1]), 1000)
        head = _HEAD.match(file.data, file.at)
        if head and index in (39, 45):
            words = decoded(head[1]).split()
            names[int(words[0])] = words[2]
        if head is None or index not in _NOUNS:
            _close(file, 1)
            continue
        zone, first, last, *kinds = (int(word, 16) for word in head[1].split())
        file.at, count = head.end(), last - first + 1
        if head[2] == b")":
            if index == 12 and zone and kinds[0]:
                raise InputError(_BY_FACES)
            announced[index] = max(announced[index], 0 if zone else count)
            continue
        held[index] += count
        file.order, size = "<" if precision else "", 4 if precision == 2 else 8
        if precision and file.data[file.at : file.at + 1] == b"\n":
            file.at += 1
        if index == 10:
            points.append(file.table(count, kinds[1], f"f{size}", "nodes"))
            labels.append(np.arange(first, last + 1))
        else:
            zones += [(zone, block) for block in _blocks(file, index, count, kinds[1], size)]
        _close(file, 2)
    for index, noun in _NOUNS.items():
        if held[index] < max(announced[index], index != 13):
            if index == 12 and held[13]:
                raise InputError(_BY_FACES)
            raise early_end(f"it holds {held[index]:,} {noun}, and announces more")
    nodes = Numbering(chained(labels), "node")
    for zone, block in zones:
        block.cells = nodes.rows(block.cells)
        if zone in names:
            block.add(names[zone], np.arange(len(block.cells)))
    return Contents(np.vstack(points), [block for _, block in zones])


def _blocks(file: Cursor, index: int, count: int, kind: int, size: int) -> list[Block]:
    if (index == 12 and kind not in _CELLS) or (index == 13 and file.order and not 2 <= kind <= 4):
        raise InputError(_BY_FACES)
    width = SHAPES[_CELLS[kind]][1] if index == 12 else kind + 2  # A face names its two cells.
    flat = file.numbers(count * width, f"i{size}", "numbers") if file.order else _hexadecimal(file)
    if index == 13 and kind in (0, 5):
        starts = walk(flat, lambda values, at: values[at] + 3)
        sizes = flat[starts]
        blocks = gathered(flat, starts + 1, sizes, sizes, {k: polygon(k) for k in set(sizes)})
    else:
        rows = flat.reshape(-1, width)
        blocks = [Block(_CELLS[kind], rows) if index == 12 else Block(polygon(kind), rows[:, :-2])]
    if (found := sum(len(block.cells) for block in blocks)) != count:
        raise InputError(f"A zone announces {count:,} {_NOUNS[index]}, but holds {found:,}.")
    return blocks


def _hexadecimal(file: Cursor) -> Indices:
    words = file.until(b")").split()
    file.at -= 1
    return np.fromiter(map(partial(int, base=16), words), np.int64, len(words))


def _close(file: Cursor, depth: int) -> None:
    for mark in _MARKS.finditer(file.data, file.at):
        depth += {b"(": 1, b")": -1}.get(mark[0], 0)
        if depth == 0:
            file.at, file.order = mark.end(), ""
            return
    raise early_end("a bracket is never closed")
