"""VTK's types of cell, which its legacy and XML formats share."""

import numpy as np

from sparsefem.arrays import Indices
from sparsefem.errors import InputError
from sparsefem.io.meshes.numbering import gathered
from sparsefem.mesh.contents import Block, members

_CODES = {
    "vertex": (1, 2),
    "line": (3, 4, 21, 35, 68, 75),
    "triangle": (5, 6, 22, 34, 69, 76),
    "quad": (8, 9, 23, 28, 30, 70, 77),
    "tetra": (10, 24, 71, 78),
    "hexahedron": (11, 12, 25, 29, 33, 72, 79),
}
_SHAPES = {code: shape for shape, codes in _CODES.items() for code in codes}
_SIZES = {1: 1, 3: 2, 5: 3, 8: 4, 9: 4, 10: 4, 11: 8, 12: 8}
_REFUSED = {7: " (polygon)", 13: " (wedge)", 14: " (pyramid)", 42: " (polyhedron)"}
_CHAINS = {
    2: 1,
    4: 2,
    6: 3,
}  # In a poly-vertex, a polyline or a strip, so many in a row are a cell.
_POLYGON, _PIXEL, _VOXEL = 7, 8, 11


def blocks_of(flat: Indices, firsts: Indices, sizes: Indices, codes: Indices) -> list[Block]:
    """Every cell, labelled by its place. Cell k has `sizes[k]` nodes of `flat` from `firsts[k]`."""
    if len(codes) != len(sizes):
        raise InputError(f"It has {len(codes):,} types for {len(sizes):,} cells.")
    if len(sizes) and (sizes.min() < 0 or (firsts + sizes).max() > len(flat)):
        raise InputError("Its offsets do not fit its list of nodes: it is cut short or damaged.")
    codes = np.where((codes == _POLYGON) & (sizes == 3), 5, codes)
    codes = np.where((codes == _POLYGON) & (sizes == 4), 9, codes)
    flat, sizes, parts = flat.copy(), sizes.copy(), np.ones(len(codes), int)
    for code, rows in members(codes):
        if code not in _SHAPES:
            raise InputError(
                f"It has cells of VTK's type {code}{_REFUSED.get(code, '')}. Split them with "
                "ParaView's Tetrahedralize, or mesh it with one kind of plain cell."
            )
        if code in _SIZES and (sizes[rows] != _SIZES[code]).any():
            raise InputError(f"A cell of VTK's type {code} does not have {_SIZES[code]} nodes.")
        if code in _CHAINS:
            parts[rows], sizes[rows] = np.maximum(sizes[rows] - _CHAINS[code] + 1, 0), _CHAINS[code]
        if code in (_PIXEL, _VOXEL):  # Their corners go row by row, and not round.
            swapped = firsts[rows, None] + ([2] if code == _PIXEL else [2, 6])
            flat[swapped], flat[swapped + 1] = flat[swapped + 1], flat[swapped]
    whole = np.repeat(np.arange(len(codes)), parts)
    shifts = np.arange(len(whole)) - (np.cumsum(parts) - parts)[whole]
    blocks = gathered(flat, firsts[whole] + shifts, sizes[whole], codes[whole], _SHAPES)
    for block in blocks:
        block.labels = whole[block.labels]
    return blocks
