"""From the numbers that a file gives its nodes and cells to rows of arrays."""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from sparsefem.arrays import Indices
from sparsefem.errors import InputError, warn
from sparsefem.io.meshes.cursor import early_end, real
from sparsefem.mesh.contents import SHAPES, Block, Contents, members

_UNTAGGED = -(2**62)


class Numbering:
    """Finds the row of each label. Labels may be in any order and have gaps of any size."""

    def __init__(self, labels: Indices, noun: str) -> None:
        self.labels, self._noun, self._order = labels, noun, np.argsort(labels, kind="stable")
        self._sorted = labels[self._order]
        steps = np.diff(self._sorted)
        if (steps == 0).any():
            raise InputError(
                f"It defines {noun} {self._sorted[np.argmin(steps != 0)]} twice. Renumber it."
            )
        self._gapless = bool((steps == 1).all())

    def find(self, labels: Indices) -> Indices:
        """The rows, with -1 for a label that is not there."""
        if not len(self._sorted):
            return np.full(labels.shape, -1)
        if self._gapless:
            places = labels - self._sorted[0]
        else:
            places = np.searchsorted(self._sorted, labels)
        found = self._sorted.take(places, mode="clip") == labels
        return np.where(found, self._order.take(places, mode="clip"), -1)

    def rows(self, labels: Indices) -> Indices:
        """The rows of labels that must all be there."""
        rows = self.find(labels)
        if (rows < 0).any():
            raise InputError(
                f"It refers to {self._noun} {labels[rows < 0][0]}, which it does not hold: "
                "it is cut short or damaged."
            )
        return rows


class Catalogue:
    """Finds cells by their labels, among several blocks."""

    def __init__(self, blocks: list[Block], noun: str) -> None:
        self._blocks = list(blocks)
        self._starts = np.cumsum([0, *(len(block.labels) for block in blocks)])
        self.numbering = Numbering(chained(block.labels for block in blocks), noun)

    def find(self, labels: Indices) -> list[tuple[Block, Indices]]:
        """The blocks that hold these cells, each with its rows."""
        rows = self.numbering.rows(labels)
        owners = members(np.searchsorted(self._starts, rows, side="right") - 1)
        return [(self._blocks[k], rows[some] - self._starts[k]) for k, some in owners]

    def add(self, name: str, labels: Indices) -> None:
        """Put cells into a group."""
        for block, rows in self.find(labels):
            block.add(name, rows)


class Listing:
    """Collects nodes and cells that a file lists one by one."""

    def __init__(self, noun: str = "node") -> None:
        self._noun, self._labels, self._coordinates = noun, array("q"), array("d")
        self._width = 1
        self._cells: dict[tuple[str, int], array[int]] = {}

    def node(self, label: str | int, coordinates: Sequence[str]) -> None:
        """Coordinates that are left out are zero."""
        self._labels.append(int(label))
        self._width = max(self._width, len(coordinates))
        self._coordinates.extend(map(real, [*coordinates, "0", "0", "0"][:3]))

    def cell(
        self, shape: str, label: str | int, nodes: Sequence[str | int], tag: str | int = _UNTAGGED
    ) -> None:
        """A cell of one of the `SHAPES`, by the labels of its nodes."""
        if (key := (shape, len(nodes))) not in self._cells:
            self._cells[key] = array("q")
        self._cells[key].extend(map(int, [label, tag, *nodes]))

    def nodes(self) -> Numbering:
        """The rows of the nodes."""
        return Numbering(np.array(self._labels), self._noun)

    def blocks(
        self, nodes: Numbering, names: Callable[[str, int], Iterable[str]] | None = None
    ) -> list[Block]:
        """`names` gives the groups of a shape and a tag. Without it, they are called by the tag."""
        blocks = []
        for (shape, size), listed in self._cells.items():
            table = np.array(listed).reshape(-1, size + 2)
            blocks.append(Block(shape, nodes.rows(table[:, 2:]), table[:, 0].copy()))
            for tag, rows in members(table[:, 1]):
                if tag != _UNTAGGED:
                    for name in names(shape, tag) if names else [str(tag)]:
                        blocks[-1].add(name, rows)
        return blocks

    def contents(self, names: Callable[[str, int], Iterable[str]] | None = None) -> Contents:
        """All that was listed."""
        points = np.array(self._coordinates).reshape(-1, 3)[:, : self._width]
        return Contents(points, self.blocks(self.nodes(), names))


def chained(parts: Iterable[Indices]) -> Indices:
    """Any number of arrays of integers, as one."""
    return np.concatenate([np.zeros(0, int), *parts])


def polygon(corners: int) -> str:
    """The shape of a face with so many corners."""
    return {1: "vertex", 2: "line", 3: "triangle", 4: "quad"}.get(corners, "polygon")


def walk(flat: Indices, length: Callable[[Sequence[int], int], int]) -> Indices:
    """Where each record of a list starts. `length` tells that of the one at a place."""
    values, starts, at = np.ascontiguousarray(flat, np.int64).data, array("q"), 0
    try:
        while at < len(flat):
            starts.append(at)
            if (step := length(values, at)) < 1:
                raise ValueError("a cell has a negative count")
            at += step
    except IndexError:
        at = -1
    if at != len(flat):
        raise early_end("its last cell lacks nodes")
    return np.array(starts)


def gathered(
    flat: Indices, firsts: Indices, sizes: Indices, codes: Indices, shapes: Mapping[int, str]
) -> list[Block]:
    """Cells of any types from one list of nodes. Their labels are their places in the file."""
    if len(firsts) and (min(firsts.min(), sizes.min()) < 0 or (firsts + sizes).max() > len(flat)):
        raise early_end("its cells need more nodes than it lists")
    names, kinds = list(SHAPES), np.empty(len(codes), int)
    for code, rows in members(codes):
        kinds[rows] = names.index(shapes[code])
    blocks = []
    for key, rows in members(sizes * len(names) + kinds):
        size, kind = divmod(key, len(names))
        blocks.append(Block(names[kind], flat[firsts[rows, None] + np.arange(size)], rows))
    return sorted(blocks, key=lambda block: block.labels[0])


def doubt_unused(contents: Contents, noun: str) -> None:
    """For a format with no count and no closing line, unused nodes are the one sign of a cut."""
    if contents.blocks and (unused := contents.unused()):
        warn(
            f"The file has {unused:,} unused {noun}, and its format states no count of cells, so "
            f"it may be cut short. If it is whole, remove those {noun}."
        )
