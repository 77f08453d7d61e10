"""A Levelogger's own file, .xle: XML with an element for each channel and each row."""

import re
from pathlib import Path
from xml.parsers import expat

from sparsefem.errors import InputError
from sparsefem.io.tables.files.channels import Table

MOST_CELLS = 50_000_000
_DEEPEST = 20
_CHANNEL = re.compile(r"(ch\d{1,3})_data_header")
_BARE = re.compile(r"&(?![#\w]+;)")  # The maker's software writes names as they were typed.


def is_markup(text: str) -> bool:
    """Whether the text is XML or HTML."""
    return bool(re.match(r"\s*<(\?xml|!doctype|!--|html|body_xle)", text, re.IGNORECASE))


def read_xle(path: Path, text: str) -> Table:
    """The rows, numbered by the line on which each begins. No tree is built."""
    reader = _Reader(path)
    try:
        declared = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text)  # It is decoded by now.
        reader.parser.Parse(_BARE.sub("&amp;", declared), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path} is not well-formed XML, or is cut short: {error}. Download it again."
        ) from None
    channels = reader.channels
    names = [own.get("identification") or key for key, own in channels.items()]
    units = {column: own.get("unit", "") for column, own in enumerate(channels.values(), 3)}
    header = reader.rows[0][0] - 1 if reader.rows else 1, ["Date", "Time", "ms", *names]
    return Table([header, *reader.rows], units, reader.length)


class _Reader:
    def __init__(self, path: Path) -> None:
        self.channels: dict[str, dict[str, str]] = {}
        self.rows: list[tuple[int, list[str]]] = []
        self.length: int | None = None
        self._path, self._open, self._text = path, list[str](), list[str]()
        self._columns = {"date": 0, "time": 1, "ms": 2}
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text, parser.CharacterDataHandler = True, self._text.append
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._refuse_entities

    def _refuse_entities(self, *_: object) -> None:
        raise InputError(
            f"{self._path} has a DOCTYPE, which could declare entities. A Levelogger's .xle has "
            "none, and no other XML or HTML is read. Export the readings as CSV."
        )

    def _start(self, name: str, _: dict[str, str]) -> None:
        self._text.clear()
        self._open.append(name.lower())
        if self._open[0] != "body_xle" or len(self._open) > _DEEPEST:
            raise InputError(
                f"{self._path} is XML or HTML, but not a Levelogger's .xle. Export it as CSV."
            )
        if len(self._open) == 2 and (found := _CHANNEL.fullmatch(self._open[1])):
            self.channels.setdefault(found[1], {})
            self._columns.setdefault(found[1], len(self._columns))
        elif len(self._open) == 3 and self._open[1] == "data":
            self.rows.append((self.parser.CurrentLineNumber, [""] * len(self._columns)))
            if len(self.rows) * len(self._columns) > MOST_CELLS:
                raise InputError(f"{self._path} has over {MOST_CELLS:,} cells. Export a part.")

    def _end(self, _: str) -> None:
        name, text = self._open.pop(), "".join(self._text).strip()
        self._text.clear()
        if len(self._open) == 3 and self._open[1] == "data" and name in self._columns:
            self.rows[-1][1][self._columns[name]] = text
        elif len(self._open) == 2 and (found := _CHANNEL.fullmatch(self._open[1])):
            self.channels[found[1]][name] = text
        elif name == "num_log" and text.isdecimal() and len(text) < 12:
            self.length = int(text)
