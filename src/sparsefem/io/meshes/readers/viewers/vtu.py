"""VTK's XML format for unstructured grids: every piece, in every encoding."""

import binascii
import lzma
import re
import zlib

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, all_numbers, early_end, whole
from sparsefem.io.meshes.markup import Element, child, parsed
from sparsefem.io.meshes.pieces import welded
from sparsefem.io.meshes.readers.viewers.vtk_cells import blocks_of
from sparsefem.io.meshes.tags import Names, add_tags, holds_tags, names_in
from sparsefem.machine import require_memory
from sparsefem.mesh.contents import Contents, require_room

_APPENDED = re.compile(rb"<AppendedData([^<>]*)>\s*_")
_COMPRESSORS = ("", "vtkZLibDataCompressor", "vtkLZMADataCompressor")


def read(file: Cursor) -> Contents:
    """The pieces are joined at the points that they share."""
    arrays = _Arrays(file)
    grid = child(arrays.root, "UnstructuredGrid")
    pieces = grid.findall("Piece")
    require_room(sum(int(piece.attrib["NumberOfCells"]) for piece in pieces), 3)
    fields = [item for item in grid.iterfind(".//FieldData/DataArray") if _is_number(item)]
    names = names_in({item.get("Name", ""): arrays.values(item) for item in fields})
    return welded([_piece(piece, arrays, names) for piece in pieces], "pieces")


def _piece(piece: Element, arrays: "_Arrays", names: Names) -> Contents:
    def counted(path: str, count: int, width: int, noun: str) -> Array:
        values = arrays.values(child(piece, path))
        if len(values) != count * width:
            raise InputError(
                f"It announces {count:,} {noun}, but holds {len(values) // width:,}: "
                "it is cut short or damaged."
            )
        return values

    nodes, count = int(piece.attrib["NumberOfPoints"]), int(piece.attrib["NumberOfCells"])
    if nodes == count == 0:
        return Contents(np.zeros((0, 3)), [])
    width = int(child(piece, "Points/DataArray").get("NumberOfComponents", 3))
    points = counted("Points/DataArray", nodes, width, "points").reshape(nodes, width)
    ends = whole(counted("Cells/*[@Name='offsets']", count, 1, "cells"))
    codes = whole(counted("Cells/*[@Name='types']", count, 1, "cells"))
    flat = whole(arrays.values(child(piece, "Cells/*[@Name='connectivity']")))
    sizes = np.diff(ends, prepend=0)
    blocks = blocks_of(flat, ends - sizes, sizes, codes)
    tags = {
        name: arrays.values(item)
        for item in piece.iterfind("CellData/DataArray")
        if holds_tags(name := item.get("Name", "")) and _is_number(item)
    }
    add_tags(blocks, tags, count, names)
    return Contents(points.astype(float), blocks)


def _is_number(item: Element) -> bool:
    return item.get("type", "").startswith(("Int", "UInt", "Float"))


class _Arrays:
    """The document, and the values of its arrays."""

    def __init__(self, file: Cursor) -> None:
        self._path, text, self._appended, self._raw = file.path, file.data, b"", False
        if found := _APPENDED.search(text):  # Raw bytes are no XML, so they are cut out first.
            if (end := text.rfind(b"</AppendedData>")) < 0:
                raise early_end("it lacks </AppendedData>")
            self._appended, self._raw = text[found.end() : end], b"raw" in found[1]
            text = text[: found.end()] + text[end:]
        self.root = parsed(text, "VTKFile")
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._count = self._type(self.root.get("header_type", "UInt32"))
        self._compressor = self.root.get("compressor", "")
        offsets = {int(item.attrib["offset"]) for item in self.root.iterfind(".//*[@offset]")}
        starts = sorted(offsets)
        self._ends = dict(zip(starts, [*starts[1:], len(self._appended)], strict=False))

    def values(self, item: Element) -> Array:
        stored, form = self._type(item.attrib["type"]), item.get("format", "ascii")
        text = "".join([item.text or "", *(inner.tail or "" for inner in item)]).encode()
        if form == "ascii":
            return all_numbers(self._path, text, stored.str[1:], f"values of {item.get('Name')}")
        if form == "appended":
            start = int(item.attrib["offset"])
            text = self._appended[start : self._ends[start]]
        if form != "appended" or not self._raw:  # A header may be encoded and padded on its own.
            text = b"".join(binascii.a2b_base64(part + b"==") for part in text.split(b"="))
        return np.frombuffer(self._unpacked(Cursor(self._path, text)), stored)

    def _type(self, name: str) -> np.dtype[np.generic]:
        if not re.fullmatch(r"U?Int(8|16|32|64)|Float(32|64)", name):
            raise InputError(f"It has an array of the type {name!r}, where numbers are needed.")
        stored: np.dtype[np.generic] = np.dtype(name.lower()).newbyteorder(self._order)  # type: ignore[arg-type]
        return stored

    def _unpacked(self, data: Cursor) -> bytes:
        data.order, code, byte = self._order, self._count.str[1:], np.dtype("u1")
        if self._compressor not in _COMPRESSORS:
            raise InputError(
                f"It is packed by {self._compressor}. Save it from ParaView with ZLib or none."
            )
        if not self._compressor:
            return data.records(data.integer("an array", code), byte, "bytes").tobytes()
        count, full, last = (data.integer("an array", code) for _ in range(3))
        sizes = data.numbers(count, code, "packed blocks")
        total = (count - 1) * full + (last or full) if count else 0
        require_memory(4 * total, f"An array of {total:,} bytes", "Use a coarser mesh.")
        parts = []
        for size in sizes.tolist():
            unpacker = (
                zlib.decompressobj() if "ZLib" in self._compressor else lzma.LZMADecompressor()
            )
            parts.append(
                unpacker.decompress(data.records(size, byte, "bytes").tobytes(), total + 1)
            )
            total -= len(parts[-1])
            if total < 0 or not unpacker.eof:
                raise ValueError("a packed array has another size than it announces")
        return b"".join(parts)
