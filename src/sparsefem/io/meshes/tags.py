"""Groups from arrays that have a value for each cell."""

import re
from collections.abc import Mapping

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.mesh.cells import KINDS
from sparsefem.mesh.contents import Block

Names = dict[tuple[int, int], list[str]]
"""The names of each dimension and tag."""

_MATERIALS = re.compile(
    r"gmsh:physical|.*:ref|.*:tag|.*:material|netgen:index|cell_?tags?|cell_?entity_?ids?"
    r"|mat(erial)?s?_?(ids?)?|(sub)?domains?|regions?_?(ids?)?|markers?|physical_?(ids?)?",
    re.IGNORECASE,
)
_OTHERS = re.compile(
    r"name_to_read|(cell|facet|mesh)[ _]?(tag|marker)s?|boundaries|skfem:[sb]:.+", re.IGNORECASE
)


def holds_tags(name: str) -> bool:
    """Whether an array of this name says which groups the cells are in."""
    return bool(_MATERIALS.fullmatch(name) or _OTHERS.fullmatch(name))


def names_in(fields: Mapping[str, Array]) -> Names:
    """Gmsh's table of names, which a conversion keeps as arrays of a tag and a dimension."""
    names: Names = {}
    for name, entry in fields.items():
        if np.size(entry) == 2 and np.isfinite(entry).all():
            tag, dimension = np.ravel(entry)
            names.setdefault((int(dimension), int(tag)), []).append(name)
    return names


def add_tags(
    blocks: list[Block], arrays: Mapping[str, Array], count: int, names: Names, taken: bool = False
) -> None:
    """Group the cells by arrays of `count` values, which the blocks' labels index.

    The first array's groups are called by their tags, unless those are `taken`. Any other's start
    with the array's name. scikit-fem's arrays are one group each, and add blocks of sides.
    """
    given = list(blocks)
    for name in sorted(arrays, key=lambda name: not _MATERIALS.fullmatch(name)):
        values = np.ravel(arrays[name])
        if len(values) < count or len(values) % max(count, 1):
            raise InputError(f"Its array {name!r} has {len(values):,} values for {count:,} cells.")
        if len(values) != count:  # A vector for each cell.
            continue
        for block in given:
            own = values[block.labels]
            if (own != (tags := own.astype(np.int64))).any():
                continue
            if name.startswith("skfem:s:"):
                block.add(name[8:], np.flatnonzero(tags))
            elif name.startswith("skfem:b:"):
                blocks += _marked_sides(block, name[8:], tags)
            else:
                _add(block, tags, names, f"{name} " if taken else "")
        taken = taken or not name.startswith("skfem:")


def _add(block: Block, tags: Array, names: Names, prefix: str) -> None:
    block.tag(tags, lambda tag: names.get((block.dimension, tag), [f"{prefix}{tag}"]))


def _marked_sides(block: Block, name: str, marks: Array) -> list[Block]:
    """Bit k of a cell's mark stands for its facet k, as scikit-fem counts them."""
    if block.type not in KINDS:
        return []
    kind = KINDS[block.type]
    return [
        block.sides(name, np.flatnonzero(marks >> bit & 1), [kind.file_order[k] for k in corners])
        for bit, corners in enumerate(kind.element.refdom.facets)
    ]
