"""Sensors and their readings, from two tables."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import warn
from sparsefem.fem.sensors import Sensors
from sparsefem.io.tables.cells import is_clock, is_number, numbers, seconds_since
from sparsefem.io.tables.sheets import Sheet, read_sheet, text_of

_NAMES = {"name", "sensor", "sensorname", "sensorid", "id", "label"}
_TIMES = {"time", "t", "times", "timestamp", "datetime", "elapsed", "elapsedtime", "seconds"}
_VALUES = {"value", "reading", "temperature", "measurement"}
_LABELS = {"experiment", "comment", "comments", "note", "notes", "remark", "remarks"}
_COMMENT = re.compile(r"#(?!n/?a$|[a-z/0]+[!?]$|#+$)", re.IGNORECASE)  # But not "#DIV/0!".
_UNIT = re.compile(r"(.+?)\s*[\[({]([^\[({]*)[\])}]")


def read_measurements(
    sensors: str | PathLike[str], readings: str | PathLike[str], *, start: Any = None
) -> tuple[Sensors, Floats]:
    """The `Sensors` and their data, from two CSV, TSV or xlsx files as people save them.

    `sensors` has the columns `name`, `x`, and as needed `y` and `z`. `readings` has `time` and a
    column for each sensor, by name; the data are `(times, sensors)`, in the order of time and of
    the sensors' file. Without a time column they are `(sensors,)`, or `(experiments, sensors)` for
    several rows. An empty cell, NaN or N/A is a missing reading. Clock times need `start`, such as
    `"2024-05-01 14:30:00"`, and become seconds. Units in brackets are never converted.

    Anything ambiguous raises an `InputError` that names the file, row, column and cause.
    """
    names, points = _read_sensors(Path(sensors))
    index = {_key(name): place for place, name in enumerate(names)}
    titles = {*index, *_TIMES, *_NAMES, *_VALUES}
    sheet = read_sheet(
        Path(readings),
        lambda cells: sum(title in titles for title in _titles(cells, titles)),
        f'"time" or the name of a sensor, such as "{names[0]}"',
    )
    header = _titles(sheet.header, titles)
    _tidy_rows(sheet, lambda cells: _COMMENT.match(str(cells[0])))
    in_header = index.keys() & header
    if not in_header and _NAMES & {*header} and _VALUES & {*header} and not _TIMES & {*header}:
        return Sensors(points, None, names), _listed(sheet, header, names)
    time = _column(sheet, header, _TIMES - index.keys())
    others = [
        c
        for c, title in enumerate(header)
        if c != time and (title in index or title not in _LABELS)
    ]
    columns = [c for c in others if header[c] or any(cells[c] != "" for _, cells in sheet.rows)]
    if not in_header and _key(text_of(sheet.rows[0][1][0])) in index:
        cause = "the sensors run down the rows. Transpose the table, so that each has a column."
        raise sheet.fault(sheet.header_row, None, cause)
    places = _places(
        sheet, [(sheet.header_row, c, header[c], sheet.header[c]) for c in columns], names
    )
    _check_units(sheet, [c for c in columns if header[c] != _key(sheet.header[c])])
    clocked = time is not None and any(is_clock(cells[time]) for _, cells in sheet.rows)
    values = numbers(sheet, columns if time is None or clocked else [*columns, time])
    data = np.full((len(values), len(names)), np.nan)
    data[:, places] = values[:, : len(columns)]
    if time is None:
        return Sensors(points, None, names), data[0] if len(data) == 1 else data
    times = seconds_since(sheet, time, start) if clocked else values[:, -1]
    order = _in_order(sheet, time, times)
    return Sensors(points, times[order], names), data[order]


def _read_sensors(path: Path) -> tuple[list[str], Floats]:
    titles = {*_NAMES, *"xyz"}

    def score(cells: list[str]) -> int:
        found = {*_titles(cells, titles)} & titles
        return len(found) if "x" in found and found & _NAMES else 0

    sheet = read_sheet(path, score, '"name", "x" and "y"')
    header = _titles(sheet.header, titles)
    label = _column(sheet, header, {"name"} if "name" in header else _NAMES)
    axes = [column for axis in "xyz" if (column := _column(sheet, header, {axis})) is not None]
    assert label is not None
    # A name may begin with #, so only a row without coordinates is a comment.
    _tidy_rows(
        sheet,
        lambda cells: (
            str(cells[0]).startswith("#") and (label > 0 or not any(map(is_number, cells[1:])))
        ),
    )
    _check_units(sheet, axes)
    points, first_rows = numbers(sheet, axes), dict[str, int]()
    for (row, cells), point in zip(sheet.rows, points, strict=True):
        if np.isnan(point).any():
            raise sheet.fault(row, axes[np.isnan(point).argmax()], "the coordinate is missing.")
        if not (key := _key(text_of(cells[label]))):
            raise sheet.fault(row, label, "the sensor has no name.")
        if (first := first_rows.setdefault(key, row)) != row:
            raise sheet.fault(
                row, label, f'the sensor "{cells[label]}" is repeated from row {first}.'
            )
    return [text_of(cells[label]) for _, cells in sheet.rows], points


def _listed(sheet: Sheet, header: list[str], names: list[str]) -> Floats:
    """A steady state with a row for each sensor."""
    label, value = _column(sheet, header, _NAMES) or 0, _column(sheet, header, _VALUES) or 0
    texts = [(row, text_of(cells[label])) for row, cells in sheet.rows]
    data = np.full(len(names), np.nan)
    data[_places(sheet, [(row, label, _key(text), text) for row, text in texts], names)] = numbers(
        sheet, [value]
    )[:, 0]
    return data


def _key(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def _titles(cells: list[str], known: Collection[str]) -> list[str]:
    """Each title without case and spaces; and without a unit or a #, unless it needs them."""
    titles = []
    for cell in cells:
        forms = [cell, cell.lstrip("#% ")]
        forms += [found[1] for form in forms if (found := _UNIT.fullmatch(form))]
        keys = [_key(form) for form in forms]
        keys += [key.replace("_", "") for key in keys]
        titles.append(next((key for key in keys if key in known), keys[len(forms) - 1]))
    return titles


def _column(sheet: Sheet, header: list[str], titles: Collection[str]) -> int | None:
    found = [column for column, title in enumerate(header) if title in titles]
    if len(found) > 1:
        raise sheet.fault(sheet.header_row, found[1], f"it repeats column {found[0] + 1}.")
    return found[0] if found else None


def _tidy_rows(sheet: Sheet, is_comment: Any) -> None:
    """Drop comments and a row of units, and give every row the header's length."""
    rows, width = [row for row in sheet.rows if not is_comment(row[1])], len(sheet.header)
    if rows and all(re.fullmatch(r"([\[(]\D[^\])]*[\])])?", str(cell)) for cell in rows[0][1]):
        sheet.header = [
            f"{title} {unit}".strip()
            for title, unit in zip(sheet.header, [*rows.pop(0)[1], *[""] * width], strict=False)
        ]
    titled = max(column for column, title in enumerate(sheet.header) if title) + 1
    for row, cells in rows:
        short = len(cells) < titled and sheet.separator is not None
        if short or any(cell != "" for cell in cells[width:]):
            raise sheet.fault(
                row,
                min(len(cells), width),
                f"the row has {len(cells)} cells, and the header {titled}. Keep the separators of "
                "empty cells, and do not use the comma both as separator and as decimal mark.",
            )
        cells += [""] * (width - len(cells))
    if not rows:
        raise sheet.fault(sheet.header_row, None, "there are no rows below this header.")
    sheet.rows = rows


def _places(sheet: Sheet, entries: list[tuple[int, int, str, str]], names: list[str]) -> list[int]:
    """The index of the sensor that each (row, column, key, text) names."""
    index, places = {_key(name): place for place, name in enumerate(names)}, dict[int, None]()
    for row, column, key, text in entries:
        if key not in index:
            nearest = names[index[difflib.get_close_matches(key, index, 1, 0)[0]]]
            raise sheet.fault(
                row,
                column,
                f'"{text}" is an unknown sensor. The nearest name in the sensors\' file is '
                f'"{nearest}", and a column of times is called "time".',
            )
        if index[key] in places:
            raise sheet.fault(row, column, f'the sensor "{text}" is repeated.')
        places[index[key]] = None
    if not places:
        raise sheet.fault(sheet.header_row, None, "no column is named after a sensor.")
    if silent := [name for place, name in enumerate(names) if place not in places]:
        warn(f"{sheet.path} has no readings for {', '.join(silent)}. They count as missing.")
    return list(places)


def _check_units(sheet: Sheet, columns: list[int]) -> None:
    units = {c: found[2].strip() for c in columns if (found := _UNIT.fullmatch(sheet.header[c]))}
    first = next(iter(units.values()), "")
    for column, unit in units.items():
        if _key(unit) != _key(first):
            cause = (
                f'its unit is "{unit}", and that of an earlier column "{first}". Convert to one.'
            )
            raise sheet.fault(sheet.header_row, column, cause)


def _in_order(sheet: Sheet, column: int, times: Floats) -> Floats:
    if np.isnan(times).any():
        raise sheet.fault(sheet.rows[np.isnan(times).argmax()][0], column, "the time is missing.")
    order = np.argsort(times, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(times[order]) == 0)):
        first, second = (sheet.rows[order[repeats[0] + shift]][0] for shift in (0, 1))
        raise sheet.fault(second, column, f"the time repeats that of row {first}. Keep one row.")
    return order
