"""The table of readings."""

import re
from pathlib import Path

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.io.tables import rows
from sparsefem.io.tables.cells import is_number, numbers, without_marks
from sparsefem.io.tables.clocks import clock_of
from sparsefem.io.tables.columns import Layout, find_layout
from sparsefem.io.tables.elapsed import Start
from sparsefem.io.tables.sheets import Row, Sheet, cell_of, quoted, read_sheet, text_of
from sparsefem.io.tables.times import row_times, time_columns
from sparsefem.io.tables.titles import READING_TITLES, Title, Titles, is_unit, key_of

MOST_READINGS = 50_000_000
_DATA = re.compile(r"[-+−.,]{0,2}\d(?!/[a-z])|=\w")  # But not the unit 1/s.
_COMMENT = re.compile(r"#(?!n/?a$|[a-z/0]+[!?]$|#+$)", re.IGNORECASE)  # But not "#DIV/0!".


def read_readings(
    path: Path, names: list[str], start: Start
) -> tuple[Sheet, Floats | None, Floats]:
    """The sheet, the times in order, and the data."""
    meaning = Titles(READING_TITLES, names)

    def score(cells: list[str]) -> int:
        found = {
            (title.role, title.sensor)
            for title in map(meaning, cells)
            if len(cells) > 1 or title.role != "time"
        }
        return sum(role in ("sensor", "time", "name", "value") for role, _ in found)

    expected = f'"time" or the name of a sensor, such as {quoted(names[0])}'
    sheet = read_sheet(path, score, max(len(names) + 1, 3), expected)
    _step_up(sheet, meaning)
    titles = [meaning(text) for text in sheet.header]

    def is_comment(row: Row) -> bool:
        first = text_of(row[1][0])
        return bool(_COMMENT.match(first)) and key_of(first) not in meaning.places

    rows.drop_comments(sheet, is_comment)
    titles = rows.take_units(sheet, titles, lambda row: _is_heading(row, titles, sheet.rows[-1]))
    rows.check_lengths(sheet, titles)
    clock = time_columns(sheet, titles, start)
    layout = find_layout(sheet, titles, meaning, clock.all if clock else [])
    rows.check_units(sheet, titles, layout.columns)
    values = numbers(sheet, layout.columns + (clock.columns if clock and clock.numeric else []))
    readings, stamps = np.split(values, [len(layout.columns)], axis=1)
    if clock:
        times, slots = np.unique(
            row_times(sheet, titles, clock, stamps, start), return_inverse=True
        )
    else:
        times, slots = None, np.arange(len(values)) * (not layout.listed)
        if start is not None:
            warn(f"{path} has no column of times, so start is not used.")
    _check_repeats(sheet, layout, slots, clock.columns[0] if clock else None)
    data = _arranged(sheet, layout, slots, without_marks(sheet, readings), len(names))
    return sheet, times, data[0] if times is None and len(data) == 1 else data


def _step_up(sheet: Sheet, meaning: Titles) -> None:
    """If each row names its sensor and no title is known, the first was taken for the header."""
    named = [c for c, text in enumerate(sheet.header) if key_of(text) in meaning.places]
    if len(named) == 1 and sheet.above and any(map(is_number, sheet.header)):
        number, cells = sheet.above[-1]
        below = [text_of(cell) for cell in sheet.column(named[0], 1)]
        if all(key_of(text) in meaning.places and not is_number(text) for text in below):
            sheet.rows.insert(0, (sheet.header_row, sheet.header))
            sheet.header_row, sheet.header = number, [text_of(cell) for cell in cells]
            sheet.above.pop()
            if any(map(is_number, cells)):
                raise sheet.fault(number, None, 'a header is missing, such as "time,sensor,value".')


def _is_heading(row: Row, titles: list[Title], last: Row) -> bool:
    """Where rows have times, one without any number is no row of data. Elsewhere units tell."""
    times = [text_of(cell_of(row, c)) for c, title in enumerate(titles) if title.role == "time"]
    if any(is_number(cell) or clock_of(cell) for cell in times):
        return False
    timed = bool(times) or any(map(clock_of, last[1]))
    if timed and not any(_DATA.match(text_of(cell)) or clock_of(cell) for cell in row[1]):
        return True
    if any(map(is_unit, times)):  # A reading's unit may be 1.
        return all(text_of(cell) == "1" for cell in row[1] if is_number(cell))
    read = [c for c, title in enumerate(titles) if title.role in ("sensor", "value")]
    return rows.states_units(row, read) and bool(read)


def _check_repeats(sheet: Sheet, layout: Layout, slots: Indices, time: int | None) -> None:
    keys = slots * (layout.sensors.max() + 1) + layout.sensors if layout.listed else slots
    order = np.argsort(keys, kind="stable")
    if len(repeats := np.flatnonzero(np.diff(keys[order]) == 0)):
        first, second = (sheet.rows[order[repeats[0] + shift]][0] for shift in (0, 1))
        cause = f"the time repeats that of row {first}"
        if layout.listed:
            cause = (
                f"the sensor is repeated from row {first}" + (time is not None) * ", at this time"
            )
        raise sheet.fault(second, time, f"{cause}. Keep one row.")


def _arranged(sheet: Sheet, layout: Layout, slots: Indices, readings: Floats, count: int) -> Floats:
    shape = int(slots.max()) + 1, count
    if shape[0] * count > MOST_READINGS:
        raise InputError(
            f"{sheet.path} has {shape[0]:,} times for {count:,} sensors, and the data may have "
            f"{MOST_READINGS:,} entries. Average the readings over time."
        )
    data = np.full(shape, np.nan)
    data[slots[:, None], layout.sensors[:, None] if layout.listed else layout.sensors] = readings
    return data
