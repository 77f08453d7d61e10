"""XDMF 2 and 3: a mesh, its grids of tags, a spatial collection, or the first time of a series."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, all_numbers, whole
from sparsefem.io.meshes.markup import Element, child, parsed
from sparsefem.io.meshes.numbering import gathered, walk
from sparsefem.io.meshes.pieces import welded
from sparsefem.io.meshes.readers.containers.hdf5 import opened
from sparsefem.io.meshes.saved import beside
from sparsefem.io.meshes.tags import Names, add_tags, holds_tags
from sparsefem.machine import require_memory
from sparsefem.mesh.contents import SHAPES, Block, Contents

_NAMES = {"polyv": "vertex", "polyl": "line", "edge": "line", "tri": "triangle", "quad": "quad"}
_NAMES |= {"tet": "tetra", "hex": "hexahedron", "wedge": "wedge", "pyramid": "pyramid"}
_MIXED = {1: ("vertex", 0), 2: ("line", 0), 4: ("triangle", 3), 5: ("quad", 4), 6: ("tetra", 4)}
_MIXED |= {7: ("pyramid", 5), 8: ("wedge", 6), 9: ("hexahedron", 8), 34: ("line", 3)}
_MIXED |= {35: ("quad", 9), 36: ("triangle", 6), 37: ("quad", 8), 38: ("tetra", 10)}
_MIXED |= {48: ("hexahedron", 20), 49: ("hexahedron", 24), 50: ("hexahedron", 27)}
_CONVERT = "Save it from ParaView as .vtu, after Merge Blocks."


def read(file: Cursor) -> Contents:
    """A further grid on the same points holds tags, whatever its arrays are called."""
    document = _Document(file)
    parts: list[Contents] = []
    known: dict[bytes, Contents] = {}
    tagged: set[tuple[int, int]] = set()
    for grid, within in _grids(child(document.root, "Domain"), frozenset()):
        if (topology := document.part(grid, "Topology")) is None:
            continue
        if (geometry := document.part(grid, "Geometry")) is None:
            raise InputError(f"Its grid {grid.get('Name')!r} has no Geometry. {_CONVERT}")
        points = document.points(geometry)
        if further := (key := points.tobytes()) in known:
            part = known[key]
        elif parts and "spatial" not in within:
            raise InputError(f"It holds several grids with points of their own. {_CONVERT}")
        else:
            parts.append(part := known.setdefault(key, Contents(points, [])))
        blocks = document.blocks(topology)
        if further:  # Where it lists the same cells again, its tags go to those.
            blocks = [next((old for old in part.blocks if _same(old, new)), new) for new in blocks]
        part.blocks += [new for new in blocks if not any(new is old for old in part.blocks)]
        arrays = {
            name: document.values(child(item, "DataItem"))
            for item in grid.iterfind("Attribute[@Center='Cell']")
            if holds_tags(name := item.get("Name", "")) or (further and not within)
        }
        count, listed = sum(len(block.cells) for block in blocks), len(blocks)
        place = id(part), max((block.dimension for block in blocks), default=0)
        add_tags(blocks, arrays, count, _names(grid), taken=place in tagged and not within)
        tagged |= {place} if arrays else set()
        _add_sets(document, grid, part, blocks[:listed])
        part.blocks += blocks[listed:]
    return welded(parts, "grids")


def _grids(parent: Element, within: frozenset[str]) -> Iterator[tuple[Element, frozenset[str]]]:
    """Each plain grid, with the kinds of collection that it is in."""
    grids = parent.findall("Grid")
    for grid in grids[:1] if parent.get("CollectionType", "").lower() == "temporal" else grids:
        if grid.find("Grid") is None:
            yield grid, within
        else:
            yield from _grids(grid, within | {grid.get("CollectionType", "spatial").lower()})


def _same(old: Block, new: Block) -> bool:
    return np.array_equal(old.cells, new.cells) and np.array_equal(old.labels, new.labels)


def _names(grid: Element) -> Names:
    """Gmsh's table of names, as meshio once stored it."""
    names: Names = {}
    for item in grid.iterfind("Information"):
        if "<map" in (item.text or ""):
            for entry in ElementTree.fromstring(item.text or ""):
                key = int(entry.attrib["dim"]), int(entry.text or "")
                names.setdefault(key, []).append(entry.attrib["key"])
    return names


def _add_sets(document: "_Document", grid: Element, part: Contents, blocks: list[Block]) -> None:
    for item in grid.iterfind("Set"):
        name, kind = item.get("Name", ""), item.get("SetType", item.get("Type"))
        if kind not in ("Node", "Cell"):
            part.notes.append(f"left out the set {name!r}, of the type {kind}")
            continue
        listed = whole(document.values(child(item, "DataItem"))).ravel()
        if kind == "Node":
            part.point_groups[name] = listed
        for block in blocks if kind == "Cell" else []:
            block.add(name, np.flatnonzero(np.isin(block.labels, listed)))


def _mixed_length(values: Sequence[int], at: int) -> int:
    if values[at] not in _MIXED:
        raise InputError(f"It has cells of XDMF's type {values[at]}. {_CONVERT}")
    return 1 + (_MIXED[values[at]][1] or 1 + values[at + 1])


class _Document:
    """Follows the references of a file, and loads its arrays."""

    def __init__(self, file: Cursor) -> None:
        self._path, self.root = file.path, parsed(file.data, "Xdmf")

    def part(self, grid: Element, tag: str) -> Element | None:
        """The grid's own Topology or Geometry, or the one that it includes."""
        if (own := grid.find(tag)) is not None:
            return self._referred(own)
        for include in grid.iterfind("{*}include"):
            pointer = include.get("xpointer", "")
            if "href" in include.attrib:
                raise InputError(f"It includes the file {include.get('href')}. {_CONVERT}")
            if tag in pointer:  # The grid is named by a path that ends in the part, or in a choice.
                owner = re.fullmatch(r"xpointer\((.*)/[^/]*\)", pointer)
                found = self._at(f"{owner[1]}/{tag}") if owner else None
                return child(self.root, f".//{tag}") if found is None else found
        return None

    def points(self, geometry: Element) -> Floats:
        kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        if kind not in ("X", "XY", "XYZ", "X_Y", "X_Y_Z"):
            raise InputError(f"Its geometry is of the type {kind}. {_CONVERT}")
        items = [self.values(item).astype(float) for item in geometry.iterfind("DataItem")]
        if "_" in kind:
            return np.column_stack([item.ravel() for item in items])
        return items[0] if items[0].ndim == 2 else items[0].reshape(-1, len(kind))

    def blocks(self, topology: Element) -> list[Block]:
        name = topology.get("TopologyType", topology.get("Type", ""))
        shape = next((v for k, v in _NAMES.items() if name.lower().startswith(k)), None)
        if shape is None and name.lower() != "mixed":
            raise InputError(f"Its topology is of the type {name}. {_CONVERT}")
        flat = whole(self.values(child(topology, "DataItem")))
        if shape is None:
            starts = walk(flat := flat.ravel(), _mixed_length)
            firsts = starts + np.where(flat[starts] <= 2, 2, 1)
            sizes = np.append(starts[1:], len(flat)) - firsts
            shapes = {code: shape for code, (shape, _) in _MIXED.items()}
            blocks = gathered(flat, firsts, sizes, flat[starts], shapes)
        else:
            size = name.partition("_")[2] or topology.get("NodesPerElement") or SHAPES[shape][1]
            cells = flat if flat.ndim == 2 and flat.shape[1] > 1 else flat.reshape(-1, int(size))
            blocks = [Block(shape, cells, np.arange(len(cells)))]
        held = sum(len(block.cells) for block in blocks)
        if held < (count := int(topology.get("NumberOfElements", held))):
            raise InputError(f"It announces {count:,} cells, but holds {held:,}.")
        for block in blocks:
            block.cells = block.cells - int(topology.get("BaseOffset", 0))
        return blocks

    def values(self, item: Element) -> Array:
        item = self._referred(item)
        if item.get("ItemType", "Uniform").lower() != "uniform":
            raise InputError(f"It has an array of the type {item.get('ItemType')}. {_CONVERT}")
        shape, text = [int(size) for size in item.attrib["Dimensions"].split()], item.text or ""
        kind = item.get("NumberType", item.get("DataType", ""))
        code = kind[:1].lower().replace("c", "i") + item.get("Precision", "4")
        if (form := item.get("Format", "XML")) == "XML":
            values = all_numbers(
                self._path, text.encode(), "f4" if code == "f4" else "f8", "values"
            )
        elif form == "Binary":
            stored = Cursor(self._path, beside(self._path, text).read_bytes())
            stored.at, stored.order = int(item.get("Seek", 0)), "<>"[item.get("Endian") == "Big"]
            values = stored.numbers(math.prod(shape), code if kind else f"f{code}", "values")
        else:
            values = _from_hdf5(self._path, text.strip())
        if values.size != math.prod(shape):
            raise InputError(
                f"An array announces {math.prod(shape):,} values, but holds {values.size:,}."
            )
        return values.reshape(shape)

    def _referred(self, item: Element) -> Element:
        if (path := item.get("Reference")) is None:
            return item
        path = (item.text or "").strip() if path == "XML" else path
        if (found := self._at(path)) is None:
            raise InputError(f"It refers to {path}, which it does not hold.")
        return found

    def _at(self, path: str) -> Element | None:
        try:
            return self.root.find("." + path.removeprefix("/Xdmf"))
        except (SyntaxError, KeyError, TypeError):  # ElementTree knows only a part of XPath.
            return None


def _from_hdf5(path: Path, text: str) -> Array:
    """`text` is "file:/dataset", and perhaps "|starts:strides:counts:shape" for a part of it."""
    address, _, part = text.partition("|")
    name, dataset = address.rsplit(":", 1)
    ranges = [[int(word) for word in words.split()] for words in part.split(":")[:3]]
    slices = [slice(a, a + b * n, b) for a, b, n in zip(*ranges, strict=True)]
    with opened(beside(path, name)) as stored:
        size = math.prod(ranges[2]) if part else stored[dataset].size
        require_memory(32 * size, f"An array of {size:,} values", "Use a coarser mesh.")
        return np.asarray(stored[dataset][tuple(slices)])
