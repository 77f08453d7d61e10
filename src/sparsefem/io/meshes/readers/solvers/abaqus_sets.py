"""The nodes and elements of one body of an Abaqus deck, and the sets that name them."""

from collections.abc import Callable, Iterator

import numpy as np

from sparsefem.arrays import Indices
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import early_end, real
from sparsefem.io.meshes.numbering import Catalogue, Listing, chained
from sparsefem.io.meshes.readers.solvers.abaqus_cards import Card, shape_of
from sparsefem.mesh.contents import Block

Members = dict[str, Indices]
"""Labels of nodes or of elements, by the name of their body."""

_FACES = {
    "line": [[0], [1]],
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
    "hexahedron": [
        [0, 1, 2, 3],
        [4, 7, 6, 5],
        [0, 4, 5, 1],
        [1, 5, 6, 2],
        [2, 6, 7, 3],
        [3, 7, 4, 0],
    ],
}


class Body:
    """An instance, or all that lies outside the instances. `labels` has those of each card."""

    def __init__(self, cards: list[Card]) -> None:
        listing, self.labels, skipped = Listing(), {}, set()
        for card in cards:
            if _is_local_system(card):
                raise InputError(
                    "It gives nodes in a local system of coordinates. Import it into Abaqus/CAE, "
                    "and write the deck again."
                )
            if card.keyword == "NODE":
                labels = []
                for label, *coordinates in card.rows():
                    listing.node(label, coordinates)
                    labels.append(int(label))
                self.labels[id(card)] = np.array(labels, int)
            elif card.keyword == "ELEMENT":
                if (shape := shape_of(card.option("TYPE"))) is None:
                    skipped.add(card.option("TYPE"))
                rows = _elements(card, shape)
                self.labels[id(card)] = np.array([int(row[0]) for row in rows], int)
                for label, *nodes in rows if shape else []:
                    listing.cell(shape[0] if shape else "", label, nodes)
        self.contents, self.nodes = listing.contents(), listing.nodes()
        self.contents.notes += [f"left out the elements of type {name}" for name in sorted(skipped)]
        self.cells = Catalogue(self.contents.blocks, "element")
        every = {
            kind: np.sort(chained(self.labels[id(card)] for card in cards if card.keyword == kind))
            for kind in ("NODE", "ELEMENT")
        }
        self.every = {"NSET": every["NODE"], "ELSET": every["ELEMENT"]}


def _is_local_system(card: Card) -> bool:
    if card.keyword == "SYSTEM":
        given = [real(word) for word in card.words()]
        return given != [0, 0, 0, 1, 0, 0, 0, 1, 0][: len(given)]
    return card.keyword == "NODE" and card.options.get("SYSTEM", "R").upper() != "R"


def _elements(card: Card, shape: tuple[str, int] | None) -> list[list[str]]:
    """An element may go on over several lines."""
    if shape is None:
        return list(card.rows())
    rows: list[list[str]] = []
    for row in card.rows():
        if rows and len(rows[-1]) <= shape[1]:
            rows[-1] += row
        else:
            rows.append(row)
    if rows and len(rows[-1]) <= shape[1]:
        raise early_end(f"element {rows[-1][0]} lacks nodes")
    spare = 1 if shape[0] == "line" else 0  # A beam may name a node that orients it.
    for row in rows:
        if len(row) > 1 + shape[1] + spare:
            raise InputError(f"Element {row[0]} does not have the {shape[1]} nodes of its type.")
    if shape == ("line", 3):  # Its middle node is the second.
        return [[row[0], row[1], row[3], row[2]] for row in rows]
    return [row[: 1 + shape[1]] for row in rows] if spare else rows


class Sets:
    """The sets and surfaces of one scope. Names match in any letter case, and add up."""

    def __init__(
        self, cards: list[Card], bodies: dict[str, Body], inner: dict[str, "Sets"]
    ) -> None:
        self._bodies, self._inner = bodies, inner
        self._sets: dict[tuple[str, str], Members] = {}
        self._spelt: dict[str, str] = {}
        self._surfaces: list[tuple[str, str, Members]] = []
        for card in cards:
            kind = "NSET" if card.keyword in ("NODE", "NSET") else "ELSET"
            if card.keyword in ("NODE", "ELEMENT") and card.options.get(kind):
                self._add(kind, card.option(kind), {"": bodies[""].labels[id(card)]})
            elif card.keyword == kind:
                self._add(kind, card.option(kind), _united(list(self._listed(card))))
        for card in cards:
            if card.keyword == "SURFACE":
                self._add_surface(card)

    def names(self) -> set[str]:
        """In capitals."""
        return set(self._spelt)

    def apply(self, called: Callable[[str], str]) -> None:
        """Make the bodies' groups."""
        for (kind, key), members in self._sets.items():
            name = called(self._spelt[key])
            for owner, labels in members.items():
                body = self._bodies[owner]
                if kind == "NSET":
                    body.contents.point_groups[name] = body.nodes.rows(labels)
                else:
                    body.cells.add(name, _with_shape(body, labels))
        for key, face, members in self._surfaces:
            for owner, labels in members.items():
                body = self._bodies[owner]
                for block, rows in body.cells.find(_with_shape(body, labels)):
                    name, faces = called(self._spelt[key]), _FACES.get(block.type, [])
                    if face[1:].isdigit() and 1 <= int(face[1:]) <= len(faces):
                        side = block.sides(name, rows, faces[int(face[1:]) - 1])
                        body.contents.blocks.append(side)
                    else:
                        body.contents.notes.append(
                            f"left out the surface {name}: it names no sides"
                        )

    def _add(self, kind: str, name: str, members: Members) -> None:
        self._spelt.setdefault(key := name.upper(), name)
        self._sets[kind, key] = _united([self._sets.get((kind, key), {}), members])

    def _add_surface(self, card: Card) -> None:
        name, kind = card.option("NAME"), card.options.get("TYPE", "ELEMENT").upper()
        rows = [[word.replace('"', "") for word in row] for row in card.rows()]
        if kind == "NODE":
            self._add("NSET", name, _united([self._named("NSET", row[0], "") for row in rows]))
        elif kind == "ELEMENT" and "COMBINE" not in card.options:
            self._spelt.setdefault(name.upper(), name)
            faces: dict[str, list[Members]] = {}
            for word, face, *_ in ([*row, ""] for row in rows):
                faces.setdefault(face.upper(), []).append(self._named("ELSET", word, ""))
            self._surfaces += [
                (name.upper(), face, _united(parts)) for face, parts in faces.items()
            ]

    def _listed(self, card: Card) -> Iterator[Members]:
        kind, owner = card.keyword, card.options.get("INSTANCE", "").upper()
        if owner not in self._bodies:
            raise InputError(f"A set is on the instance {owner}, which it does not hold.")
        if "GENERATE" in card.options:
            every = self._bodies[owner].every[kind]
            for row in card.rows():
                first, last, step = (int(word) for word in [*row, "1"][:3])
                within = every[
                    np.searchsorted(every, first) : np.searchsorted(every, last, "right")
                ]
                yield {owner: within[(within - first) % max(step, 1) == 0]}
        elif kind == "NSET" and "ELSET" in card.options:
            for key, labels in self._named("ELSET", card.option("ELSET"), owner).items():
                body = self._bodies[key]
                found: list[tuple[Block, Indices]] = body.cells.find(_with_shape(body, labels))
                yield {key: body.nodes.labels[chained(b.cells[rows].ravel() for b, rows in found)]}
        else:
            words = card.words()
            yield {owner: np.array([int(word) for word in words if word.isdigit()], int)}
            yield from (self._named(kind, word, owner) for word in words if not word.isdigit())

    def _named(self, kind: str, word: str, owner: str) -> Members:
        """What a word stands for: a label or a set, perhaps after the name of an instance."""
        key = word.upper()
        if not owner and (kind, key) in self._sets:
            return self._sets[kind, key]
        if not owner and key.partition(".")[0] in self._inner:
            owner, _, key = key.partition(".")
        if key.isdigit():
            return {owner: np.array([int(key)])}
        if owner and (kind, key) in self._inner[owner]._sets:
            return {owner: self._inner[owner]._sets[kind, key].get("", np.zeros(0, int))}
        if (kind, key) in self._sets:
            return self._sets[kind, key]
        raise InputError(f"It lists the set {word} before, or without, defining it.")


def _united(parts: list[Members]) -> Members:
    owners = dict.fromkeys(owner for part in parts for owner in part)
    return {key: np.unique(chained(part[key] for part in parts if key in part)) for key in owners}


def _with_shape(body: Body, labels: Indices) -> Indices:
    """Those that are cells. Abaqus too passes over a label that no element has."""
    return np.asarray(labels[body.cells.numbering.find(labels) >= 0])
