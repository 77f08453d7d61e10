"""What a mesh file holds, before any repair."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparsefem.arrays import Floats, Indices

_TAG_ARRAYS = re.compile(
    r"gmsh:physical|.*:ref|.*:tag|.*:material|netgen:index|cell_?tags?|cell_?entity_?ids?"
    r"|mat(erial)?s?_?(ids?)?|(sub)?domains?|regions?_?(ids?)?|markers?|physical_?(ids?)?",
    re.IGNORECASE,
)


@dataclass
class Block:
    """Cells `(n, nodes)` of one of meshio's types, and the rows of them in each named group."""

    type: str
    dimension: int
    cells: Indices
    groups: dict[str, Indices] = field(default_factory=dict)

    def add(self, name: str, rows: Indices) -> None:
        """Put rows into a group."""
        if len(rows):
            self.groups[name] = np.union1d(self.groups.get(name, rows), rows).astype(int)


@dataclass
class Contents:
    """`dimension` is that of the geometry that was meshed, or 0 if the file does not say."""

    points: Floats
    blocks: list[Block]
    point_groups: dict[str, Indices] = field(default_factory=dict)
    dimension: int = 0


def from_meshio(mesh: Any) -> Contents:
    """Groups come from sets of cells and of points, and from the usual arrays of tags."""
    blocks = [Block(block.type, block.dim, np.asarray(block.data)) for block in mesh.cells]
    for name, sets in mesh.cell_sets.items():
        for block, rows in zip(blocks, sets, strict=False):
            if rows is not None:
                block.add(name, np.asarray(rows))
    arrays = [name for name in mesh.cell_data if _TAG_ARRAYS.fullmatch(name)]
    for name in arrays:
        for block, values in zip(blocks, mesh.cell_data[name], strict=True):
            tags = np.ravel(values)
            if len(tags) == len(block.cells) and (tags == np.round(tags)).all():
                for tag in np.unique(tags).astype(int):
                    prefix = "" if name == arrays[0] else f"{name} "
                    for label in _names(mesh, tag, block.dimension) or [f"{prefix}{tag}"]:
                        block.add(label, np.flatnonzero(tags == tag))
    return Contents(np.asarray(mesh.points, dtype=float), blocks, dict(mesh.point_sets))


def _names(mesh: Any, tag: int, dimension: int) -> list[str]:
    """The names of a tag: MED's families, or Gmsh's table where a conversion has kept it."""
    table = [
        name for name, entry in mesh.field_data.items() if np.array_equal(entry, [tag, dimension])
    ]
    return list(getattr(mesh, "cell_tags", {}).get(tag, table))
