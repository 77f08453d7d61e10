"""The keywords of an Abaqus deck with their lines of data, and its types of element."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from sparsefem.errors import InputError
from sparsefem.io.meshes.cursor import Cursor
from sparsefem.io.meshes.saved import beside

_FIELDS = re.compile(r'(?:"[^"]*"|[^,])+')
_FAMILIES = {
    3: r"(?:DCC|DC|AC|EMC|COH|GK|Q|C|F)3D(\d+)",
    2: r"(?:(?:DCC|DC|AC|EMC|COH|WARP)2D|(?:DCC|DC|AC|COH|CG|C)AX|CPEG?|CPS|"
    r"(?:SF)?M3D|R3D|DS|STRI|S)(\d)",
    1: r"(?:T[23]D|(?:DCC|DC|AC)1D|R2D|RB[23]D|RAX|DSAX)(\d)",
}
_SHAPES = {
    3: {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge"}
    | dict.fromkeys([8, 20, 27], "hexahedron"),
    2: {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"},
    1: {2: "line", 3: "line"},
}
_NO_BODY = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN[23]D|DCOUP|D?GAP|JOINT")


@dataclass
class Card:
    """A keyword in capitals without spaces, its options by names in capitals, and its data."""

    keyword: str
    options: dict[str, str]
    lines: list[str] = field(default_factory=list)

    def option(self, name: str) -> str:
        """One that must be there."""
        if not self.options.get(name):
            raise InputError(f"Its *{self.keyword} lacks {name}=: it is cut short or damaged.")
        return self.options[name]

    def rows(self) -> Iterator[list[str]]:
        """The fields of each line. An empty one is zero."""
        for line in self.lines:
            yield [word.strip() or "0" for word in line.rstrip(", \t").split(",")]

    def words(self) -> list[str]:
        """The fields of all lines."""
        found = (
            word.strip().replace('"', "") for line in self.lines for word in _FIELDS.findall(line)
        )
        return [word for word in found if word]


def cards(file: Cursor) -> Iterator[Card]:
    """The deck without its comments, and with the files that it includes."""
    card = Card("", {})
    for line in _lines(file, {file.path.resolve()}):
        if line.startswith("*"):
            yield card
            card = _card(line)
        else:
            card.lines.append(line)
    yield card


def _lines(file: Cursor, seen: set[object]) -> Iterator[str]:
    # A keyword line that ends in a comma goes on, if an option follows.
    file.drop(rb"^[ \t]*\*\*.*\n?")
    file.data = re.sub(rb"(?m)^([ \t]*\*.*,)[ \t]*\n(?=[ \t]*[A-Za-z ]+=)", rb"\1", file.data)
    for line in file.lines():
        if not line.startswith("*"):
            yield line
            continue
        if (card := _card(line)).keyword != "INCLUDE":
            yield line
        if card.keyword == "INCLUDE" or (
            card.keyword in ("NODE", "ELEMENT") and "INPUT" in card.options
        ):
            path = beside(file.path, card.option("INPUT")).resolve()
            if path in seen:
                raise InputError(f"It includes {path.name} within itself.")
            if path.stat().st_size:
                yield from _lines(Cursor(path), seen | {path})


def _card(line: str) -> Card:
    keyword, *options = _FIELDS.findall(line)
    pairs = (option.partition("=") for option in options)
    named = {name.strip().upper(): value.strip().strip('"') for name, _, value in pairs}
    return Card("".join(keyword[1:].upper().split()), named)


def shape_of(element: str) -> tuple[str, int] | None:
    """The shape and the count of nodes, or None for a spring, a point mass and the like."""
    element = element.upper()
    if _NO_BODY.match(element):
        return None
    if beam := re.match(r"(?:B|PIPE)[23]([123])|SAX([12])", element):
        return "line", 3 if "2" in beam.groups() else 2
    for dimension, family in _FAMILIES.items():
        found = re.match(family, element)
        if found and (nodes := int(found[1])) in _SHAPES[dimension]:
            return _SHAPES[dimension][nodes], nodes
    raise InputError(
        f"It has elements of the type {element}, which is not known. Give them a plain type, "
        "such as CPS4 or C3D8."
    )
