"""One mesh from several parts, and from a structured grid."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.io.meshes.numbering import chained
from sparsefem.mesh.contents import Block, Contents, require_room, used_by


def side_by_side(parts: list[Contents]) -> Contents:
    """The parts in one, each with its own points."""
    points, blocks, start = [np.zeros((0, 3))], [], 0
    groups: dict[str, list[Indices]] = {}
    for part in parts:
        used_by(part.blocks, len(part.points))  # Or a wrong number would name another's point.
        points.append(np.pad(part.points, ((0, 0), (0, 3 - part.points.shape[1]))))
        blocks += [replace(block, cells=block.cells + start) for block in part.blocks]
        for name, rows in part.point_groups.items():
            groups.setdefault(name, []).append(rows + start)
        start += len(part.points)
    width = max((part.points.shape[1] for part in parts), default=3)
    named = {name: chained(rows) for name, rows in groups.items()}
    return Contents(np.vstack(points)[:, :width], blocks, named)


def welded(parts: list[Contents], noun: str) -> Contents:
    """The pieces of one mesh, joined where a point is exactly that of an earlier piece."""
    if len(parts) == 1:
        return parts[0]
    whole = side_by_side(parts)
    piece = np.repeat(np.arange(len(parts)), [len(part.points) for part in parts])
    first = first_alike(whole.points)
    first = np.where(piece[first] < piece, first, np.arange(len(first)))
    whole = _merged(whole, first)
    whole.notes.append(f"joined {len(parts)} {noun} at {len(first) - len(whole.points)} vertices")
    return whole


def from_corners(corners: Floats) -> Contents:
    """Triangles that each list their own three points, joined where those are equal."""
    block = Block("triangle", np.arange(len(corners)).reshape(-1, 3))
    return _merged(Contents(corners, [block]), first_alike(corners))


def first_alike(points: Floats) -> Indices:
    """For each point, the first with the same coordinates."""
    order = np.lexsort(points.T)
    new = np.ones(len(points), bool)
    new[1:] = (points[order[1:]] != points[order[:-1]]).any(axis=1)
    first = np.empty(len(points), int)
    first[order] = order[new][np.cumsum(new) - 1]
    return first


def _merged(contents: Contents, first: Indices) -> Contents:
    kept = first == np.arange(len(first))
    numbers = (np.cumsum(kept) - 1)[first]
    return Contents(
        contents.points[kept],
        [replace(block, cells=numbers[block.cells]) for block in contents.blocks],
        {name: numbers[rows] for name, rows in contents.point_groups.items()},
    )


def grid_cells(counts: Sequence[int]) -> Block:
    """The cells of a grid with so many points along each axis, where the first runs fastest."""
    if min(counts) < 1:
        raise ValueError(f"a grid of {counts} points")
    sizes = [count for count in counts if count > 1]
    require_room(math.prod(size - 1 for size in sizes), 2 ** len(sizes))
    numbers = np.arange(math.prod(sizes)).reshape(sizes[::-1])
    firsts = np.ravel(numbers[(slice(-1),) * len(sizes)])
    row, layer = math.prod(sizes[:1]), math.prod(sizes[:2])
    square = [0, 1, row + 1, row]
    corners = [*square, *(corner + layer for corner in square)][: 2 ** len(sizes)]
    shape = ("vertex", "line", "quad", "hexahedron")[len(sizes)]
    return Block(shape, firsts[:, None] + corners, np.arange(len(firsts)))
