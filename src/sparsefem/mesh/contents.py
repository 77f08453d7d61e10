"""What a mesh file holds, before any repair."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.machine import require_memory

SHAPES = {
    "vertex": (0, 1),
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "polygon": (2, 5),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
"""The dimension and the number of corners of each type of cell."""

_BYTES_PER_CORNER = 200  # The peak of reading and checking: see benchmarks/mesh_files.py.


@dataclass
class Block:
    """Cells `(n, nodes)` of one of the `SHAPES`: the corners in VTK's order, then any other nodes.

    `labels` has the numbers by which the file refers to them, and `groups` has rows by name.
    """

    type: str
    cells: Indices
    labels: Indices = field(default_factory=lambda: np.zeros(0, int))
    groups: dict[str, Indices] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.cells.shape[1] < SHAPES[self.type][1]:
            raise InputError(
                f"It has a cell of the type {self.type} with only {self.cells.shape[1]} nodes: "
                "it is cut short or damaged."
            )

    @property
    def dimension(self) -> int:
        """That of the cells."""
        return SHAPES[self.type][0]

    def add(self, name: str, rows: Indices) -> None:
        """Put rows into a group."""
        if len(rows):
            self.groups[name] = np.append(self.groups[name], rows) if name in self.groups else rows

    def tag(self, tags: Indices, names: Callable[[int], Iterable[str]] | None = None) -> None:
        """Put each cell into the groups that its tag names, or into one called by that number."""
        for tag, rows in members(tags):
            for name in names(tag) if names else [str(tag)]:
                self.add(name, rows)

    def sides(self, name: str, rows: Indices, corners: Sequence[int]) -> "Block":
        """A group of one side of some cells."""
        shape = ("vertex", "line", "triangle", "quad")[len(corners) - 1]
        return Block(shape, self.cells[rows][:, corners], groups={name: np.arange(len(rows))})


@dataclass
class Contents:
    """`dimension` is that of the geometry that was meshed, or 0 if the file does not say.

    `notes` has a sentence for each thing that the reader did to the file's parts, or left out.
    """

    points: Floats
    blocks: list[Block]
    point_groups: dict[str, Indices] = field(default_factory=dict)
    dimension: int = 0
    notes: list[str] = field(default_factory=list)

    def unused(self) -> int:
        """How many points belong to no block."""
        return len(self.points) - len(used_by(self.blocks, len(self.points)))


def used_by(blocks: list[Block], points: int) -> Indices:
    """The points that the blocks refer to, in order."""
    used = np.zeros(points, bool)
    for block in blocks:
        if block.cells.size and (block.cells.min() < 0 or block.cells.max() >= points):
            raise InputError("Its cells refer to vertices that it does not hold.")
        used[block.cells] = True
    return np.flatnonzero(used)


def members(values: Indices) -> Iterator[tuple[int, Indices]]:
    """Each distinct value, from the least, with the places that hold it."""
    if len(values):
        order = np.argsort(values, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(values[order])) + 1):
            yield int(values[rows[0]]), rows


def require_room(cells: int, corners: int) -> None:
    """Refuse a mesh that is too large for this machine, before anything is made of it."""
    what = f"A mesh of {cells:,} cells"
    require_memory(_BYTES_PER_CORNER * corners * cells, what, "Use a coarser mesh.")
