"""The numbers and the times in the cells of a sheet."""

import datetime
import math
import re
from typing import Any

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.io.tables.sheets import Sheet

_MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#na",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
}
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(\D|$))")
_NUMBERS = {
    point: re.compile(
        rf"[+-]?((\d+|[1-9]\d?\d?([{group}]\d{{3}})+)([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
_CLOCK = re.compile(r"\d:\d\d|\d{4}-\d\d-\d\d|\d+[./]\d+[./]\d+")


def numbers(sheet: Sheet, columns: list[int]) -> Floats:
    """The values `(rows, columns)`, with NaN for the missing ones."""
    point = _decimal_mark(sheet, columns)
    values = np.empty((len(sheet.rows), len(columns)))
    for target, (row, cells) in zip(values, sheet.rows, strict=True):
        parsed = [_number(cells[column], point) for column in columns]
        if None in parsed:
            column = columns[parsed.index(None)]
            raise sheet.fault(
                row,
                column,
                f'"{cells[column]}" is not a finite number. Correct it, or leave the cell empty to '
                "mark a missing reading.",
            )
        target[:] = parsed
    return values


def is_number(cell: Any) -> bool:
    """Whether the cell holds a number, in either spelling."""
    values = [_number(cell, point) for point in _NUMBERS]
    return any(value is not None and not math.isnan(value) for value in values)


def is_clock(cell: Any) -> bool:
    """Whether the cell holds a date or a time of day."""
    if isinstance(cell, str):
        return bool(_CLOCK.search(cell)) and not is_number(cell)
    return isinstance(cell, datetime.date | datetime.time | datetime.timedelta)


def seconds_since(sheet: Sheet, column: int, start: Any) -> Floats:
    """A column of clock times, as the seconds since `start`."""
    if start is None:
        row, cells = next(row for row in sheet.rows if is_clock(row[1][column]))
        raise sheet.fault(
            row,
            column,
            f'"{cells[column]}" is a clock time, and nothing says when the process began. State '
            'that as start, such as start="2024-05-01 14:30:00", or give the elapsed time.',
        )
    if (origin := _moment(start)) is None:
        raise InputError(f'start must be like "2024-05-01 14:30:00" or "14:30:00", not {start!r}.')
    elapsed = []
    for row, cells in sheet.rows:
        moment = _moment(cells[column])
        if type(moment) is not type(origin) or (getattr(moment, "tzinfo", None) is None) != (
            getattr(origin, "tzinfo", None) is None
        ):
            raise sheet.fault(
                row,
                column,
                f'"{cells[column]}" is not a time in the form of start, {start}. Write dates as '
                "year-month-day, and give both or neither a date and a time zone.",
            )
        elapsed.append((moment - origin).total_seconds())
        if elapsed[-1] < 0:
            raise sheet.fault(
                row, column, f'"{cells[column]}" is before start. Past midnight, add dates.'
            )
    return np.array(elapsed)


def _moment(value: Any) -> Any:
    """A datetime, the timedelta since midnight, or None."""
    if isinstance(value, datetime.datetime | datetime.timedelta):
        return value
    if found := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?", str(value)):
        seconds = float((found[3] or "0").replace(",", "."))
        return datetime.timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=seconds)
    try:
        return datetime.datetime.fromisoformat(str(value))
    except ValueError:
        return None


def _tidy(cell: str) -> str:
    return _SPACED.sub("", cell.replace("−", "-"))


def _number(cell: Any, point: str) -> float | None:
    if not isinstance(cell, str):
        return float(cell) if type(cell) in (int, float) and not math.isinf(cell) else None
    if not _NUMBERS[point].fullmatch(cell) and not _NUMBERS[point].fullmatch(cell := _tidy(cell)):
        return math.nan if cell.lower() in _MISSING else None
    value = float(
        cell.replace(",", "") if point == "." else cell.replace(".", "").replace(",", ".")
    )
    return value if math.isfinite(value) else None


def _decimal_mark(sheet: Sheet, columns: list[int]) -> str:
    """The one mark that fits every number. 1,234 alone could be either, so the others decide."""
    commas = [
        (row, c, cells[c])
        for row, cells in sheet.rows
        for c in columns
        if isinstance(cells[c], str) and "," in cells[c]
    ]
    if not commas:
        return "."
    proofs: dict[str, tuple[int, int, str]] = {}
    for row, cells in sheet.rows:
        for column in columns:
            if isinstance(cell := cells[column], str):
                fits = [
                    point for point, pattern in _NUMBERS.items() if pattern.fullmatch(_tidy(cell))
                ]
                if len(fits) == 1:
                    proofs.setdefault(fits[0], (row, column, cell))
    if len(proofs) == 2:
        (earlier, _, other), (row, column, cell) = sorted(proofs.values())
        cause = f'"{cell}" has another decimal mark than "{other}" in row {earlier}. Use one.'
        raise sheet.fault(row, column, cause)
    row, column, cell = commas[0]
    grouped = any(
        isinstance(cells[c], str) and "," in cells[c] and "." in cells[c]
        for _, cells in sheet.rows
        for c in columns
    )
    if "," in proofs or not is_number(cell):
        return "," if "," in proofs else "."
    if grouped or ("." in proofs and sheet.separator == ","):
        return "."
    if sheet.separator == ";" and not any(
        "." in str(cells[c]) for _, cells in sheet.rows for c in columns
    ):
        return ","
    cause = (
        f'the comma in "{cell}" may mark decimals or thousands. Write numbers with a point alone.'
    )
    raise sheet.fault(row, column, cause)
