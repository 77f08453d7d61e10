"""The numbers in the cells of a sheet."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import warn
from sparsefem.io.tables.sheets import Cell, Sheet, quoted, text_of
from sparsefem.text import counted

_MISSING = {
    "", "nan", "-nan", "na", "n/a", "n.a.", "#n/a", "#na", "null", "none",
    "-", "--", "---", "–", "—",
}  # fmt: skip
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(\D|$))")
_NUMBERS = {
    point: re.compile(
        rf"[+-]?((\d+|[1-9]\d?\d?([{group}]\d{{3}})+)([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
_PLAIN = re.compile(r"(?:[-+.0-9eE]++|[nN][aA][nN])*+")
_BLOCK = 1000  # Rows whose cells stay in the cache while their columns are read.
# What loggers write for no reading. The last are SCPI's overload and not-a-number.
_MARKS = (
    -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, 9999, 9999.9, 99999,
    -6999, -7999, -888.88, -9.9e37, 9.9e37, 9.91e37,
)  # fmt: skip


def numbers(sheet: Sheet, columns: Sequence[int]) -> Floats:
    """The values `(rows, columns)`, with NaN for the missing ones."""
    values, point = np.empty((len(sheet.rows), len(columns))), ""
    for start in range(0, len(values), _BLOCK):
        rows = sheet.rows[start : start + _BLOCK]
        block = [cells[c] if c < len(cells) else "" for _, cells in rows for c in columns]
        if point == "," or (parsed := _plain(block)) is None:
            if not point and (point := _decimal_mark(sheet, columns)) == "," and start:
                values[:start] = _parsed(sheet, columns, range(start), point)
            parsed = _parsed(sheet, columns, range(start, start + len(rows)), point)
        values[start : start + _BLOCK] = parsed.reshape(len(rows), -1)
    _check_last_cell(sheet, columns)
    return values


def is_number(cell: Cell) -> bool:
    """Whether the cell holds a number, in either spelling."""
    values = [_number(cell, point) for point in _NUMBERS]
    return any(value is not None and not math.isnan(value) for value in values)


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or says that there is no value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def without_marks(sheet: Sheet, readings: Floats) -> Floats:
    """With NaN for a logger's marks of no reading, unless true readings come near them."""
    marked = np.isin(readings, _MARKS)
    if not marked.any():
        return readings
    others = readings[~marked & ~np.isnan(readings)]
    for mark in np.unique(readings[marked]):
        found = readings == mark
        first = sheet.rows[np.argwhere(found)[0, 0]][0]
        place = f"{sheet.path} has {mark:g} in {counted(found.sum(), 'cell')}, first in row {first}"
        if not (np.sign(mark) * others > abs(mark) / 2).any():
            readings = np.where(found, np.nan, readings)
            warn(f"{place}. Loggers mark a missing reading so, and it counts as missing.")
        elif mark == -9999:
            warn(f"{place}. It is kept, as others are as low. If it is no reading, empty the cell.")
    return readings


def _plain(block: list[Cell]) -> Floats | None:
    """The quick way, for cells that Python spells as we do."""
    if not _PLAIN.fullmatch("".join([cell for cell in block if isinstance(cell, str)])):
        return None
    try:
        values = np.array([math.nan if cell == "" else float(cell) for cell in block])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values


def _parsed(sheet: Sheet, columns: Sequence[int], indices: range, point: str) -> Floats:
    values = np.empty((len(indices), len(columns)))
    for target, index in zip(values, indices, strict=True):
        cells = sheet.rows[index][1]
        parsed = [_number(cells[c], point) if c < len(cells) else math.nan for c in columns]
        if None in parsed:
            column = columns[parsed.index(None)]
            cause = (
                "is a formula that was never computed. Open the file in a spreadsheet and save it."
                if text_of(cells[column]).startswith("=")
                else "is not a finite number. Correct it. A missing reading may be left empty."
            )
            raise sheet.cell_fault(index, column, cause)
        target[:] = parsed
    return values


def _check_last_cell(sheet: Sheet, columns: Sequence[int]) -> None:
    """A text file states no length. But where all cells have as many decimals, a cut shows."""
    row, cells = sheet.rows[-1]
    if row == sheet.open_row and len(cells) - 1 in columns and cells[-1] != "":
        texts = [text_of(cell) for cell in sheet.column(len(cells) - 1)[-100:] if is_number(cell)]
        *earlier, last = [re.sub(r"^[^.,]*", "", text) for text in texts or [""]]
        padded = len({*map(len, earlier)}) == 1 and any(text[-1:] == "0" for text in earlier)
        if padded and len(last) < len(earlier[0]):
            warn(f"{sheet.path} may be cut short: it ends in {quoted(cells[-1])}, in row {row}.")


def _tidy(cell: str) -> str:
    return _SPACED.sub("", cell.replace("−", "-"))


def _number(cell: Cell, point: str) -> float | None:
    if not isinstance(cell, str):
        return None if math.isinf(cell) else cell
    if not _NUMBERS[point].fullmatch(cell) and not _NUMBERS[point].fullmatch(cell := _tidy(cell)):
        return math.nan if cell.lower() in _MISSING else None
    value = float(
        cell.replace(",", "") if point == "." else cell.replace(".", "").replace(",", ".")
    )
    return value if math.isfinite(value) else None


def _decimal_mark(sheet: Sheet, columns: Sequence[int]) -> str:
    """The one mark that fits every number. 1,234 alone could be either, so the others decide."""
    if not any("," in cell for c in columns for cell in sheet.column(c) if isinstance(cell, str)):
        return "."
    proofs, commas = dict[str, tuple[int, int, str]](), list[tuple[int, int, str]]()
    points = grouped = False
    for row, cells in sheet.rows:
        for column in columns:
            cell = cells[column] if column < len(cells) else ""
            if not isinstance(cell, str):
                continue
            if "," in cell and not commas:
                commas.append((row, column, cell))
            points, grouped = points or "." in cell, grouped or ("," in cell and "." in cell)
            # With one mark proven, only a cell that has the other can say anything new.
            if not proofs or any(mark in cell for mark in _NUMBERS if mark not in proofs):
                fits = [
                    mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(_tidy(cell))
                ]
                if len(fits) == 1:
                    proofs.setdefault(fits[0], (row, column, cell))
    if len(proofs) == 2:
        (earlier, _, other), (row, column, cell) = sorted(proofs.values())
        cause = f"has another decimal mark than {quoted(other)} in row {earlier}. Use one."
        raise sheet.fault(row, column, f"{quoted(cell)} {cause}")
    row, column, cell = commas[0]
    if "," in proofs or (is_number(cell) and sheet.separator == ";" and not points):
        sheet.notes.append("a decimal comma")
        return ","
    if not is_number(cell) or grouped or ("." in proofs and sheet.separator == ","):
        return "."
    cause = "may mark decimals or thousands. Write numbers with a point alone."
    raise sheet.fault(row, column, f"the comma in {quoted(cell)} {cause}")
