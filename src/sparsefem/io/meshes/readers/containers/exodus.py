"""Exodus II in classic netCDF or in HDF5, with its blocks, side sets and node sets."""

import io
import re
from collections.abc import Iterator

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end, whole
from sparsefem.io.meshes.numbering import Catalogue
from sparsefem.io.meshes.readers.containers.hdf5 import opened
from sparsefem.io.meshes.saved import decoded
from sparsefem.io.meshes.tags import add_tags, holds_tags
from sparsefem.mesh.contents import Block, Contents, members, require_room

_SHAPES = {"SPH": "vertex", "CIR": "vertex", "TRI": "triangle", "QUA": "quad", "SHE": "quad"}
_SHAPES |= dict.fromkeys(["BAR", "BEA", "TRU", "EDG"], "line")
_SHAPES |= {"TET": "tetra", "HEX": "hexahedron", "WED": "wedge", "PYR": "pyramid"}
_SIDES = {
    "line": [[0], [1]],
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]],
    "hexahedron": [
        [0, 1, 5, 4],
        [1, 2, 6, 5],
        [2, 3, 7, 6],
        [0, 4, 7, 3],
        [0, 3, 2, 1],
        [4, 5, 6, 7],
    ],
}
_NEEDED = re.compile(
    r"coord[xyz]?|connect\d+|(eb|ss|ns)_(names|prop1|status)|(elem_ss|side_ss|node_ns)\d+"
    r"|name_elem_var|vals_elem_var\d+eb\d+"
)

Variables = dict[str, Array]


def read(file: Cursor) -> Contents:
    """A block or set without a name is called by its ID."""
    variables, types = _from_hdf5(file) if file.data.startswith(b"\x89HDF") else _classic(file)
    axes = variables.get("coord", [variables[k] for k in sorted(variables) if k[:-1] == "coord"])
    contents, shells, count = Contents(np.column_stack(list(axes)).astype(float), []), [], 0
    numbers = []
    for number, name in _entities(variables, "eb", "connect"):
        element, cells = types[f"connect{number}"].upper(), whole(variables[f"connect{number}"]) - 1
        if element[:3] not in _SHAPES:
            raise InputError(f"It has elements of the type {element}. Mesh it with plain cells.")
        shape = _SHAPES[element[:3]]
        if element[:3] == "SHE" and cells.shape[1] < 4:
            shape = "line" if cells.shape[1] == 2 else "triangle"
        rows = np.arange(len(cells))
        contents.blocks.append(Block(shape, cells, count + rows, {name: rows}))
        shells += [contents.blocks[-1]] if "SHELL" in element else []
        count += len(cells)
        numbers.append(number)
    catalogue = Catalogue(contents.blocks, "element")
    add_tags(contents.blocks, dict(_tags(variables, numbers)), count, {})

    listed = [
        (name, block, rows, side)
        for number, name in _entities(variables, "ss", "elem_ss")
        for side, some in members(whole(variables[f"side_ss{number}"]))
        for block, rows in catalogue.find(whole(variables[f"elem_ss{number}"])[some] - 1)
    ]
    # Writers differ on whether a plain triangle in space is a shell. A side above 3 tells.
    shell_triangles = any(block.type == "triangle" and side > 3 for _, block, _, side in listed)
    for name, block, rows, side in listed:
        shell = any(block is s for s in shells) or (shell_triangles and block.type == "triangle")
        if shell and side in (1, 2):  # A shell's two faces come before its edges.
            block.add(name, rows)
        elif block.type in _SIDES:
            if not 0 <= (index := side - (3 if shell else 1)) < len(_SIDES[block.type]):
                raise InputError(f"Its set {name} has side {side} of a {block.type}.")
            contents.blocks.append(block.sides(name, rows, _SIDES[block.type][index]))
    for number, name in _entities(variables, "ns", "node_ns"):
        contents.point_groups[name] = whole(variables[f"node_ns{number}"]) - 1
    return contents


def _entities(variables: Variables, kind: str, prefix: str) -> Iterator[tuple[int, str]]:
    """The number and the name of each block or set that is not empty."""
    names, ids = _texts(variables, f"{kind}_names"), variables.get(f"{kind}_prop1", np.zeros(0))
    held = {int(key.removeprefix(prefix)) for key in variables if key.startswith(prefix)}
    if lost := set(np.flatnonzero(variables.get(f"{kind}_status", [])) + 1) - held:
        raise InputError(f"It announces {prefix}{min(lost)}, but does not hold it.")
    for number in sorted(held):
        name = names[number - 1] if number <= len(names) else ""
        yield number, name or str(int(ids[number - 1]) if number <= len(ids) else number)


def _tags(variables: Variables, blocks: list[int]) -> Iterator[tuple[str, Array]]:
    for index, name in enumerate(_texts(variables, "name_elem_var"), 1):
        parts = [variables.get(f"vals_elem_var{index}eb{block}", np.zeros(0)) for block in blocks]
        if holds_tags(name) and parts and all(len(part) for part in parts):
            yield name, np.concatenate([part[0] for part in parts])


def _texts(variables: Variables, key: str) -> list[str]:
    return [decoded(row.tobytes().partition(b"\0")[0]).strip() for row in variables.get(key, [])]


def _classic(file: Cursor) -> tuple[Variables, dict[str, str]]:
    """The arrays that are needed, and the type of each block."""
    from scipy.io import netcdf_file

    if not file.data.startswith((b"CDF\1", b"CDF\2")):
        raise InputError(
            "It is neither classic netCDF nor netCDF-4. If it is netCDF with 64-bit data, convert "
            "it with `nccopy -k nc4`."
        )
    with netcdf_file(_Whole(file.data), mmap=False) as stored:
        found = {key: value for key, value in stored.variables.items() if _NEEDED.fullmatch(key)}
        types = {key: decoded(found[key].elem_type) for key in found if key.startswith("connect")}
        return {key: value.data for key, value in found.items()}, types


def _from_hdf5(file: Cursor) -> tuple[Variables, dict[str, str]]:
    with opened(io.BytesIO(file.data)) as stored:
        found = {key: stored[key] for key in stored if _NEEDED.fullmatch(key)}
        blocks = {key: value for key, value in found.items() if key.startswith("connect")}
        require_room(sum(len(block) for block in blocks.values()), 3)
        types = {key: decoded(np.bytes_(block.attrs["elem_type"])) for key, block in blocks.items()}
        # Of a variable in time, the first step is enough.
        return {k: v[:1] if k.startswith("vals") else v[()] for k, v in found.items()}, types


class _Whole(io.BytesIO):
    """Bytes that cannot be read past their end, which SciPy would not always notice."""

    def read(self, size: int | None = -1, /) -> bytes:
        chunk = super().read(size)
        if size is not None and len(chunk) < size:
            raise early_end("it lacks a part of an array that it announces")
        return chunk
