"""The tables of impedance tomography: plain matrices, and lists of four-point readings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.io.tables import rows
from sparsefem.io.tables.cells import is_missing, is_number, numbers, without_marks
from sparsefem.io.tables.sheets import Row, Sheet, cell_of, quoted, read_sheet, text_of
from sparsefem.io.tables.titles import READING_TITLES, Titles, key_of

_ROLES = "a", "b", "m", "n"
_REMOTE = "remote", "inf"
_RESISTANCES = {"r", "resistance"}


def read_patterns(path: Path, names: Sequence[str]) -> Floats:
    """Currents or probes, with a column for each electrode: in order, or under their names."""
    sheet, keys = _matrix(path, len(names), "one for each electrode"), [*map(key_of, names)]
    order = list(range(len(names)))
    for row in (*sheet.above[-1:], sheet.rows[0]):
        titles = [key_of(text_of(cell)) for cell in row[1] if cell != ""]
        if sorted(titles) == sorted(keys):
            order, sheet.rows = [*map(titles.index, keys)], [r for r in sheet.rows if r is not row]
    values = numbers(sheet, order)
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise sheet.cell_fault(
            row, order[column], "is not a number. Write 0 for an idle electrode."
        )
    return values


def read_table(path: Path, shape: tuple[int, int]) -> Floats:
    """Readings, with a row for each injection and a column for each probe."""
    sheet = _matrix(path, shape[1], "one for each probe")
    if len(sheet.rows) != shape[0]:
        raise InputError(
            f"{path} has {len(sheet.rows)} rows of numbers, and needs {shape[0]}: one for each row "
            "of the currents. Fill a row that was not measured with NaN, and remove a row that "
            "numbers the columns."
        )
    return without_marks(sheet, numbers(sheet, range(shape[1])))


def read_four_point(path: Path, names: Sequence[str]) -> tuple[Indices, Floats]:
    """The electrode numbers `(readings, 4)` from the names under A, B, M and N, and the values."""
    meaning = Titles(READING_TITLES | dict.fromkeys(_RESISTANCES, "value"))
    expected = '"A", "B", "M", "N" and "value" (a matrix of readings needs currents and probes)'
    sheet = read_sheet(path, lambda cells: 4 * ({*_ROLES} <= {*map(key_of, cells)}), 4, expected)
    keys, titles = [*map(key_of, sheet.header)], [*map(meaning, sheet.header)]
    values = [c for c, title in enumerate(titles) if title.role == "value" and not title.worded]
    if len(values) != 1 or any(keys.count(role) > 1 for role in _ROLES):
        cause = 'it needs the columns "A", "B", "M", "N" and "value" or "resistance", once each.'
        raise sheet.fault(sheet.header_row, None, cause)
    places = {key_of(name): place for place, name in enumerate(names)}
    places = dict.fromkeys(map(key_of, _REMOTE), -1) | places
    rows.drop_comments(
        sheet, lambda row: _is_comment(row) and key_of(text_of(row[1][0])) not in places
    )
    rows.check_lengths(sheet, rows.take_units(sheet, titles, lambda _: False))
    found = np.empty((len(sheet.rows), 4), int)
    for index, row in enumerate(sheet.rows):
        for role, column in enumerate(map(keys.index, _ROLES)):
            if (key := key_of(text_of(cell_of(row, column)))) not in places:
                cause = f"is not the name of an electrode, such as {quoted(names[0])}, or remote."
                raise sheet.cell_fault(index, column, cause)
            found[index, role] = places[key]
    return found, without_marks(sheet, numbers(sheet, values))[:, 0]


def _is_comment(row: Row) -> bool:
    first = text_of(row[1][0])  # A spreadsheet's #N/A and #DIV/0! are cells.
    return first.startswith("#") and not is_missing(first) and not first.endswith(("!", "?"))


def _matrix(path: Path, width: int, meaning: str) -> Sheet:
    """A sheet whose rows are all of numbers. What is above the first such row is a title."""

    def score(cells: list[str]) -> int:
        known = sum(is_number(cell) or is_missing(cell) for cell in cells)
        filled = sum(cell != "" and (is_number(cell) or is_missing(cell)) for cell in cells)
        if not filled or 2 * known <= len(cells) or cells[0].startswith("# "):
            return 0
        return 8 if width <= len(cells) and not any(cells[width:]) else 1

    sheet = read_sheet(path, score, 4, "numbers")
    sheet.rows = [r for r in [(sheet.header_row, sheet.header), *sheet.rows] if not _is_comment(r)]
    sheet.header = []
    for number, cells in sheet.rows:
        short = len(cells) < width and sheet.separator is not None
        if short or any(cell != "" for cell in cells[width:]):
            cause = f"the row has {len(cells)} cells, and needs {width}: {meaning}, and no label."
            raise sheet.fault(number, None, cause)
    return sheet
