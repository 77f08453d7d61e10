"""Abaqus and CalculiX decks: flat, or as an assembly of moved and turned instances of parts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor, early_end, real
from sparsefem.io.meshes.numbering import doubt_unused
from sparsefem.io.meshes.pieces import side_by_side
from sparsefem.io.meshes.readers.solvers.abaqus_cards import Card, cards
from sparsefem.io.meshes.readers.solvers.abaqus_sets import Body, Sets
from sparsefem.mesh.contents import Contents, require_room

_MAKE_NODES = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
_KEPT = ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE", "SYSTEM")


@dataclass
class _Scope:
    """A part, an instance or the whole model: its opening card, and the cards within it."""

    head: Card
    cards: list[Card] = field(default_factory=list)


def read(file: Cursor) -> Contents:
    """A set keeps its name, unless several parts use that: then the instance's comes before it."""
    model, parts, instances, keywords = _scopes(cards(file))
    notes = []
    if not instances and len(parts) == 1 and "ASSEMBLY" not in keywords:
        (name,) = parts
        instances = [_Scope(Card("INSTANCE", {"NAME": name, "PART": name}))]
        notes.append("took its one part as it stands, as it has no *Assembly")
    elif parts and not instances:
        raise early_end("it has parts, but no *Assembly with an *Instance of one")
    placed = Counter(instance.head.option("PART").upper() for instance in instances)
    if unknown := placed.keys() - parts.keys():
        raise InputError(f"It has an instance of the part {min(unknown)}, which it does not hold.")
    for name in parts.keys() - placed.keys():
        notes.append(f"left out the part {parts[name].head.option('NAME')}, which has no instance")
    listed = {name: sum(len(card.lines) for card in parts[name].cards) for name in placed}
    require_room(sum(listed[name] * count for name, count in placed.items()) // 4, 3)

    bodies, sets = {"": Body(model.cards)}, {}
    for instance in instances:
        name, part = instance.head.option("NAME"), parts[instance.head.option("PART").upper()]
        if (key := name.upper()) in bodies:
            raise InputError(f"It has two instances called {name}.")
        bodies[key] = Body(part.cards + instance.cards)
        bodies[key].contents.points = _placed(bodies[key].contents.points, instance.head)
        sets[key] = Sets(part.cards + instance.cards, {"": bodies[key]}, {})
    whole = Sets(model.cards, bodies, sets)

    whole.apply(lambda name: name)
    users = {(name, "") for name in whole.names()}
    for instance in instances:
        own = sets[instance.head.option("NAME").upper()]
        users |= {(name, instance.head.option("PART").upper()) for name in own.names()}
    shared = {name for name, count in Counter(name for name, _ in users).items() if count > 1}
    for instance in instances:
        prefix = instance.head.option("NAME")
        sets[prefix.upper()].apply(
            lambda name, prefix=prefix: f"{prefix}.{name}" if name.upper() in shared else name  # type: ignore[misc]
        )
    contents = side_by_side([body.contents for body in bodies.values()])
    contents.notes = notes + [note for body in bodies.values() for note in body.contents.notes]
    if not parts and not keywords & {"END", "STEP", "MATERIAL", "SOLIDSECTION", "SHELLSECTION"}:
        doubt_unused(contents, "nodes")
    return contents


def _scopes(deck: Iterator[Card]) -> tuple[_Scope, dict[str, _Scope], list[_Scope], set[str]]:
    """The model, its parts by name, its instances, and all the keywords that it has."""
    model, parts, instances, keywords = _Scope(Card("", {})), {}, [], set()
    stack = [model]
    for card in deck:
        keywords.add(keyword := card.keyword)
        if keyword in ("PART", "ASSEMBLY", "INSTANCE"):
            if stack[-1].head.keyword in ("PART", "INSTANCE"):
                break
            stack.append(_Scope(card, model.cards if keyword == "ASSEMBLY" else []))
            if keyword == "PART":
                parts[card.option("NAME").upper()] = stack[-1]
            elif keyword == "INSTANCE":
                instances.append(stack[-1])
        elif keyword == "END" + stack[-1].head.keyword and len(stack) > 1:
            stack.pop()
        elif keyword in _MAKE_NODES:
            raise InputError(
                f"It makes a part of its mesh with *{keyword}. Import it into Abaqus/CAE, and "
                "write the deck again: that lists every node and element."
            )
        elif keyword in _KEPT:
            stack[-1].cards.append(card)
    if len(stack) > 1:
        raise early_end(f"it lacks *End {stack[-1].head.keyword.title()}")
    if "NODE" not in keywords:
        raise InputError(
            "It has no *Node, so it is no Abaqus deck with a mesh. A file of AVS needs the "
            "ending .avs."
        )
    return model, parts, instances, keywords


def _placed(points: Floats, instance: Card) -> Floats:
    """The first line moves. The second then turns about the axis from a to b, by degrees."""
    from scipy.spatial.transform import Rotation

    rows = [np.array([*map(real, row), *[0] * 7]) for row in instance.rows()]
    if rows:
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) + rows[0][:3]
    if len(rows) > 1 and rows[1][6]:
        start, axis = rows[1][:3], rows[1][3:6] - rows[1][:3]
        if not axis.any():
            raise InputError(f"The instance {instance.option('NAME')} turns about no axis.")
        turn = Rotation.from_rotvec(rows[1][6] * axis / np.linalg.norm(axis), degrees=True)
        matrix = turn.as_matrix()
        exact = np.where(np.abs(matrix - matrix.round()) < 1e-15, matrix.round(), matrix)
        points = start + (points - start) @ exact.T
    return points
