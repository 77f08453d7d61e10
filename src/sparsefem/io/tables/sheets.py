"""From a text file or a workbook to the rows below its header."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from sparsefem.errors import InputError

MOST_BYTES = 100_000_000
_MOST_UNPACKED = 500_000_000
_HEADER_WITHIN = 500
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

Row = tuple[int, list[Any]]
"""A row's number in the file, from 1, and its cells."""
Score = Callable[[list[str]], int]
"""How much a row looks like the header; 0 is not at all."""


@dataclass
class Sheet:
    """A header and the rows below it that are not empty. A workbook has no `separator`."""

    path: Path
    header_row: int
    header: list[str]
    rows: list[Row]
    separator: str | None

    def fault(self, row: int, column: int | None, cause: str) -> InputError:
        """An error that names the place."""
        place = f"{self.path}, row {row}"
        if column is not None:
            title = self.header[column] if column < len(self.header) else ""
            place += f", column {column + 1}" + (f' ("{title}")' if title else "")
        return InputError(f"{place}: {cause}")


def read_sheet(path: Path, score: Score, expected: str) -> Sheet:
    """The sheet, separator and header that `score` likes best. `expected` describes a header."""
    content = _content(path)
    workbook = content.startswith(b"PK\x03\x04")
    readings = _worksheets(path, content) if workbook else _separated(_decoded(path, content))
    found = []
    for label, rows in readings.items():
        heads = [(score(_texts(cells)), -number) for number, cells in _guarded(rows())]
        if heads and max(heads)[0] > 0:
            found.append((max(heads), label))
    if not found:
        raise InputError(
            f"{path} has no header row with {expected}, in its first {_HEADER_WITHIN} rows."
        )
    (points, negated), label = max(found, key=lambda entry: entry[0])
    if workbook and len(rivals := [name for (rival, _), name in found if rival == points]) > 1:
        raise InputError(f"{path} has such a table on each of the sheets {rivals}. Keep only one.")
    try:
        rows_from_header = [row for row in readings[label]() if row[0] >= -negated]
    except csv.Error as error:
        raise InputError(f"{path} is not a well-formed table: {error}. Check its quotes.") from None
    (number, header), *body = rows_from_header
    filled = [row for row in body if any(cell != "" for cell in row[1])]
    return Sheet(path, number, _texts(header), filled, None if workbook else label)


def read_text(path: Path) -> str:
    """A text file in any usual encoding."""
    return _decoded(path, _content(path))


def text_of(cell: Any) -> str:
    """A cell as text. A workbook may hold the name 7 as the number 7.0."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _texts(cells: list[Any]) -> list[str]:
    return [text_of(cell) for cell in cells]


def _guarded(rows: Iterator[Row]) -> Iterator[Row]:
    try:
        yield from islice(rows, _HEADER_WITHIN)
    except csv.Error:
        return


def _content(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(
                f"{path} has {size / 1e6:,.0f} MB, and a table may have {MOST_BYTES / 1e6:.0f} MB. "
                "Average the readings over time, or pass them to solve as an array."
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    return content


def _decoded(path: Path, content: bytes) -> str:
    """By the byte-order mark, else UTF-16 by its zeros, else UTF-8, else Windows' Western page."""
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content[:200]:
        odd = content[1:200:2].count(0) > content[:200:2].count(0)
        encodings = ["utf-16-le" if odd else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return content.decode(encoding).replace("\ufeff", "").rstrip("\x1a")
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is neither text nor an xlsx workbook.")


def _separated(text: str) -> dict[str, Callable[[], Iterator[Row]]]:
    def rows(separator: str) -> Iterator[Row]:
        lines: Iterable[str] = io.StringIO(text, newline=None)
        if separator == " ":
            lines = (re.sub(r"\s+(?=[\[(])", "", line).replace("\t", " ").strip() for line in lines)
        # Line by line, so that a stray quote in a title cannot swallow the rows below it.
        for number, line in enumerate(lines, 1):
            quoted = '"' in line or separator == " "
            cells = (
                next(csv.reader([line], delimiter=separator, skipinitialspace=True))
                if quoted
                else line.split(separator)
            )
            yield number, [cell.strip() for cell in cells]

    return {separator: partial(rows, separator) for separator in ",;\t| "}


def _worksheets(path: Path, content: bytes) -> dict[str, Callable[[], Iterator[Row]]]:
    import openpyxl

    def load(values: bool) -> dict[str, list[tuple[Any, ...]]]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers state a wrong extent.
        return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise InputError(
                    f"{path} unpacks to over {_MOST_UNPACKED / 1e6:.0f} MB. Save it as CSV."
                )
            sheets = load(values=True)
            gaps = any(None in row for rows in sheets.values() for row in rows)
            # A formula that was never computed has no value. Show it, so that it is no silent gap.
            formulas = load(values=False) if gaps else sheets
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path} is damaged, or no xlsx workbook ({error!r}).") from None

    def rows(name: str) -> Iterator[Row]:
        for number, pair in enumerate(zip(sheets[name], formulas[name], strict=True), 1):
            cells = [
                formula if value is None else value for value, formula in zip(*pair, strict=True)
            ]
            yield (
                number,
                [c.strip() if isinstance(c, str) else "" if c is None else c for c in cells],
            )

    return {name: partial(rows, name) for name in sheets}
