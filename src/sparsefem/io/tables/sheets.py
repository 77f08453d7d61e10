"""From a text file or a workbook to its header and the rows below."""

import contextlib
import csv
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from sparsefem.errors import InputError, warn
from sparsefem.io.tables.files.channels import Table, with_header
from sparsefem.io.tables.files.delimited import SEPARATORS, decoded, lines_of, split
from sparsefem.io.tables.files.xle import is_markup, read_xle

MOST_BYTES = 100_000_000
_HEADER_WITHIN = 500
_NUMERIC = re.compile(r"[-+−.,]{0,2}\d")

Cell = str | float
Row = tuple[int, Sequence[Cell]]
"""A row's number in the file, from 1, and its cells."""
Score = Callable[[list[str]], int]
"""How much a row looks like the header; 0 is not at all."""


@dataclass
class Sheet:
    """A header, and the rows `above` and below it that are not empty.

    A workbook has no `separator`. `open_row` is a last row without a line end. Those who read the
    sheet record in `uses` what they took each column for, and in `notes` what else they decided.
    `units` are those that the settings give for columns, and `zone` is the one that was taken for a
    start without any.
    """

    path: Path
    header_row: int
    header: list[str]
    rows: list[Row]
    above: list[Row]
    separator: str | None
    open_row: int | None
    notes: list[str]
    uses: dict[int, str] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)
    zone: float | None = None

    def column(self, index: int, most: int | None = None) -> list[Cell]:
        """The cells of one column, or the first `most`."""
        rows = self.rows if most is None else self.rows[:most]
        return [cells[index] if index < len(cells) else "" for _, cells in rows]

    def filled(self, columns: Collection[int]) -> list[int]:
        """Those of the columns that are not empty. It takes a time in proportion to the cells."""
        rows = self.rows if columns else []
        used = {column for _, cells in rows for column, cell in enumerate(cells) if cell != ""}
        return [column for column in columns if column in used]

    def fault(self, row: int, column: int | None, cause: str) -> InputError:
        """An error that names the place."""
        place = f"{self.path}, row {row}"
        if column is not None:
            title = self.header[column] if column < len(self.header) else ""
            place += f", column {column + 1}" + (f" ({quoted(title)})" if title else "")
        return InputError(f"{place}: {cause}")

    def cell_fault(self, index: int, column: int, cause: str) -> InputError:
        """An error that begins with the cell of `rows[index]`."""
        row = self.rows[index]
        return self.fault(row[0], column, f"{quoted(cell_of(row, column))} {cause}")


def read_sheet(path: Path, score: Score, enough: int, expected: str) -> Sheet:
    """The sheet, separator and header that `score` likes best.

    `enough` points end the search. `expected` describes a header.
    """
    content = _content(path)
    workbook = content.startswith(b"PK\x03\x04")
    if workbook:
        from sparsefem.io.tables.files.workbooks import worksheets  # Loads openpyxl.

        sheets = worksheets(path, content)
        best = {name: _best_header(rows, None, score, enough) for name, rows in sheets.items()}
    else:
        if is_markup(text := decoded(path, content)):
            return _from_settings(path, read_xle(path, text), None)
        lines, best = lines_of(text), {}
        del text
        if table := with_header(lines):
            return _from_settings(path, table, len(lines) if lines[-1] else None)
        for separator in SEPARATORS:
            best[separator] = _best_header(split(lines, separator), separator, score, enough)
            if best[separator][0] >= 2 * enough:
                break
    if not any(points for points, _ in best.values()):
        raise InputError(
            f"{path} has no header row with {expected}, in its first {_HEADER_WITHIN} rows."
        )
    label = max(best, key=lambda label: (best[label][0], label != " ", best[label][1]))
    points, index = best[label][0], -best[label][1]
    if workbook and len(rivals := [name for name in best if best[name][0] == points]) > 1:
        raise InputError(f"{path} has such a table on each of the sheets {rivals}. Keep only one.")
    try:
        rows: list[Row] = list(sheets[label] if workbook else split(lines, label))
    except csv.Error as error:
        raise InputError(f"{path} is not a well-formed table: {error}. Check its quotes.") from None
    number, header = rows[index]
    form = f"the sheet {quoted(label)}" if workbook else f"cells between {SEPARATORS[label]}"
    return Sheet(
        path,
        number,
        [text_of(cell) for cell in header],
        rows[index + 1 :],
        rows[:index],
        None if workbook else label,
        None if workbook or not lines[-1] else len(lines),
        [form],
    )


def _from_settings(path: Path, table: Table, open_row: int | None) -> Sheet:
    """A logger writes no marks for thousands, so its commas count as between semicolons."""
    (number, header), *rows = table.rows
    if table.length and (count := sum(cells[0][:1].isdigit() for _, cells in rows)) < table.length:
        warn(f"{path} may be cut short: it states {table.length:,} rows, and has {count:,}.")
    notes = ["the channels are named in the settings"]
    return Sheet(path, number, header, [*rows], [], ";", open_row, notes, units=table.units)


def read_text(path: Path) -> str:
    """A text file in any usual encoding."""
    return decoded(path, _content(path))


def text_of(cell: Cell) -> str:
    """A cell as text. A workbook may hold the name 7 as the number 7.0."""
    return cell if isinstance(cell, str) else str(int(cell) if cell.is_integer() else cell)


def cell_of(row: Row, column: int) -> Cell:
    """One cell. A row may end before it."""
    return row[1][column] if column < len(row[1]) else ""


def quoted(cell: Cell) -> str:
    """A cell for a message."""
    text = text_of(cell)
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def _best_header(
    rows: Iterable[Row], separator: str | None, score: Score, enough: int
) -> tuple[int, int]:
    """The most points, and minus the first index that has them.

    A preamble may name the sensors too, so a row counts double if numbers line up under it.
    """
    top: list[Row] = []
    # This may be the wrong separator. If not, reading the whole file reports the error.
    with contextlib.suppress(csv.Error):
        top.extend(islice(rows, _HEADER_WITHIN))
    best = 0, 0
    for index, (_, cells) in enumerate(top):
        points = score([text_of(cell) for cell in cells])
        if 2 * points > best[0]:
            lined_up = any(
                (separator is None or abs(len(below) - len(cells)) <= (len(cells) > 2))
                and any(_NUMERIC.match(text_of(cell)) for cell in below)
                for _, below in top[index + 1 : index + 9]
            )
            prose = separator == " " and not lined_up
            best = max(best, (1 if prose else points * (1 + lined_up), -index))
            if best[0] >= 2 * enough:
                break
    return best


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
