"""Files whose settings name the channels in place of a header: a Diver's .MON, a Solinst .lev."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_SECTION = re.compile(r"\s*\[\s*(?:(data)|channel\s*(\d+)[^\]]*|[^\]]*)\s*\][\s,;]*", re.IGNORECASE)
_STAMP = re.compile(
    r"\s*(\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[\s,;T]+(\d\d?:\d\d(?::\d\d(?:\.\d+|,\d+(?=[\s;]))?)?"
    r"(?: ?[AP]M)?)",
    re.IGNORECASE,
)
_WITHIN = 500


class Table(NamedTuple):
    """A header and the `rows` below it, with what the file states of its `units` and `length`."""

    rows: list[tuple[int, list[str]]]
    units: dict[int, str]
    length: int | None


def with_header(lines: list[str]) -> Table | None:
    """None unless readings follow [Data] at once, below sections such as [Channel 1]."""
    if not any("[data]" in line.lower() for line in lines[:_WITHIN]):
        return None
    rows, units, length = list[tuple[int, list[str]]](), dict[int, str](), 0
    for number, channels, below in _blocks(lines):
        below = [(row, line) for row, line in below if line.strip(" \t,;")]
        if below and (count := below[0][1].strip(" \t,;")).isdecimal() and len(count) < 12:
            length += int(count)
            del below[0]
        if not (channels and below and _STAMP.match(below[0][1])):
            return None
        names = [own.get("identification") or f"Channel {key}" for key, own in channels.items()]
        units = {column: _unit(own) for column, own in enumerate(channels.values(), 1)}
        rows += [(number, ["Date Time", *names]), *_cells(below, len(names))]
    return Table(rows, units, length or None) if rows else None


def _blocks(
    lines: list[str],
) -> Iterator[tuple[int, dict[int, dict[str, str]], list[tuple[int, str]]]]:
    """For each [Data]: its row, the settings of each channel, and the lines below it."""
    marks = [
        (index, found)
        for index, line in enumerate(lines)
        if "[" in line and (found := _SECTION.fullmatch(line))
    ]
    channels = dict[int, dict[str, str]]()
    for (index, found), end in zip(marks, [*(i for i, _ in marks[1:]), len(lines)], strict=False):
        if found[1]:
            below = list(enumerate(lines[index + 1 : end], index + 2))
            yield index + 1, dict(sorted(channels.items())), below
            channels = {}
        elif found[2] and len(found[2]) < 4:
            pairs = (line.partition("=") for line in lines[index + 1 : end])
            own = {key.strip().lower(): value.strip(" \t,;") for key, _, value in pairs}
            channels.setdefault(int(found[2]), {}).update({k: v for k, v in own.items() if v})


def _unit(settings: dict[str, str]) -> str:
    """A Diver gives it only behind a number."""
    measure = settings.get("reference level") or settings.get("range", "")
    return settings.get("unit") or measure.lstrip("-+0123456789., \t")


def _cells(lines: list[tuple[int, str]], width: int) -> Iterator[tuple[int, list[str]]]:
    ends: list[int] = []
    for number, line in lines:
        if not (stamp := _STAMP.match(line)):
            yield number, [line.strip()]
            continue
        rest = line[stamp.end() :]
        if (separator := rest.lstrip(" ")[:1]) in ("\t", ";", ","):
            cells = [cell.strip() for cell in rest.split(separator)[1:]]
        elif len(cells := rest.split()) != width or not ends:
            # Numbers stand flush right, and one that is missing leaves its room empty.
            placed = {word.end(): word[0] for word in re.finditer(r"\S+", rest)}
            if len(cells) == width:
                ends = list(placed)
            elif ends and placed.keys() <= {*ends}:
                cells = [placed.get(end, "") for end in ends]
        yield number, [f"{stamp[1]} {stamp[2]}", *cells]
