"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from pathlib import Path

from sparsefem.errors import InputError

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BEFORE_UNIT = re.compile(r"(?<!\s)\s+(?=[\[(])")
_LINES_IN_A_ROW = 64


def decoded(path: Path, content: bytes) -> str:
    """By the byte-order mark, else UTF-16 by its zeros, else UTF-8, else Windows' Western page."""
    encodings = [name for mark, name in _MARKS if content.startswith(mark)][:1]
    if not encodings and b"\0" in content.rstrip(b"\0")[:200]:
        odd = content[1:200:2].count(0) > content[:200:2].count(0)
        encodings = ["utf-16-le" if odd else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            return content.decode(encoding).replace("\ufeff", "").rstrip("\x1a\0")
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is neither text nor an xlsx workbook, or it is cut short.")


def lines_of(text: str) -> list[str]:
    """The lines. The last is empty if the text ends with a line end."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def split(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the number of its first line. May raise `csv.Error`."""
    taken = 0
    for number, line in enumerate(lines, 1):
        if number <= taken or not line:
            continue
        if separator == " ":
            cells = _cells(_BEFORE_UNIT.sub("", line).replace("\t", " ").strip(), separator)
        elif '"' not in line:
            cells = line.split(separator)
        else:
            cells = _cells(line + "\n", separator)
            if cells[-1].endswith("\n"):
                cells, taken = _continued(lines, number, separator) or (cells, number)
        if any(stripped := list(map(str.strip, cells))):
            yield number, stripped


def _cells(line: str, separator: str, strict: bool = False) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict))


def _continued(lines: list[str], number: int, separator: str) -> tuple[list[str], int] | None:
    """The cells and the last line of a row with a line break in a quoted cell.

    None for a stray quote, as in a title or a ditto mark, which must not swallow the rows below.
    """
    text = lines[number - 1]
    if number == len(lines) and not text.endswith('"'):
        raise csv.Error(f"it ends early, inside a quoted cell of row {number}")
    separators = len(_cells(text, separator)) - 1
    for last, line in enumerate(lines[number : number + _LINES_IN_A_ROW], number + 1):
        if line[:1].isdigit() and line.count(separator) >= separators > 0:
            return None
        text += " " + line
        if '"' in line and text.count('"') % 2 == 0:
            try:
                return _cells(text, separator, strict=True), last
            except csv.Error:
                return None
    return None
