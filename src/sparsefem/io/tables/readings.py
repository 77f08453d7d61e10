"""The table of readings."""

import re
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.io.tables import rows
from sparsefem.io.tables.cells import is_number, numbers, without_marks
from sparsefem.io.tables.columns import Layout, Wanted, find_layout
from sparsefem.io.tables.prose import Prose
from sparsefem.io.tables.sheets import Row, Sheet, cell_of, quoted, read_sheet, text_of
from sparsefem.io.tables.timing.clocks import Start, clock_of
from sparsefem.io.tables.timing.steps import count_steps
from sparsefem.io.tables.timing.times import row_times, time_columns
from sparsefem.io.tables.titles import READING_TITLES, Title, Titles, is_unit, key_of

MOST_READINGS = 50_000_000
_DATA = re.compile(r"[-+−.,]{0,2}\d(?!/[a-z])|=\w")  # But not the unit 1/s.
_COMMENT = re.compile(r"#(?!n/?a$|[a-z/0]+[!?]$|#+$)", re.IGNORECASE)  # But not "#DIV/0!".


class Readings(NamedTuple):
    """The `data` `(times or rows, names)`, with the places of the names that were `found`.

    `early` counts the rows before start.
    """

    sheet: Sheet
    times: Floats | None
    data: Floats
    found: list[int]
    unit: str
    time_unit: str
    early: int


def read_readings(path: Path, wanted: Wanted, start: Start, keep_early: bool = False) -> Readings:
    """One file, in the order of time, without the rows before start."""
    meaning = Titles(READING_TITLES, wanted.names)
    sheet, titles = _table(path, wanted, meaning)
    clock = time_columns(sheet, titles, start)
    Prose(sheet, titles, meaning, clock.telling if clock else []).drop()
    rows.check_lengths(sheet, titles)
    layout = find_layout(sheet, titles, meaning, clock.all if clock else [], wanted)
    rows.check_units(sheet, titles, layout.columns)
    found = np.unique(layout.sensors).tolist()
    values = numbers(sheet, layout.columns + (clock.columns if clock and clock.numeric else []))
    readings, stamps = np.split(values, [len(layout.columns)], axis=1)
    times, slots, time_unit = None, np.arange(len(values)) * (not layout.listed), ""
    if clock:
        moments = row_times(sheet, titles, clock, stamps, start)
        if start is not None and not keep_early and not (kept := moments >= 0).all():
            _leave_out(sheet, kept)
            moments, readings = moments[kept], readings[kept]
            layout = layout._replace(sensors=layout.sensors[kept]) if layout.listed else layout
        times, slots = np.unique(moments, return_inverse=True)
        time_unit = titles[clock.columns[0]].unit if clock.numeric else "s"
    elif start is not None:
        warn(f"{path} has no column of times, so start is not used.")
    _check_repeats(sheet, layout, slots, clock.columns[0] if clock else None)
    data = _arranged(sheet, layout, slots, without_marks(sheet, readings), len(wanted.names))
    units = [titles[column].unit or sheet.units.get(column) for column in layout.columns]
    return Readings(
        sheet,
        times,
        data,
        found,
        next(filter(None, units), ""),
        time_unit,
        len(values) - len(readings),
    )


def check_size(owner: str, times: int, sensors: int) -> None:
    """Refuse data that are too large to hold."""
    if times * sensors > MOST_READINGS:
        raise InputError(
            f"{owner} {times:,} times for {sensors:,} sensors, and the data may have "
            f"{MOST_READINGS:,} entries. Average the readings over time."
        )


def _table(path: Path, wanted: Wanted, meaning: Titles) -> tuple[Sheet, list[Title]]:
    """The rows below the whole header, and its titles with their units."""

    def score(cells: list[str]) -> int:
        titles = [title for title in map(meaning, cells) if len(cells) > 1 or title.role != "time"]
        found = {(title.role, title.sensor) for title in titles}
        points = sum(role in ("sensor", "time", "name", "value") for role, _ in found)
        if wanted.sole is None or sum(map(bool, cells)) < 2:
            return points
        # The column may have any title, so the best is a row of words: a time, and then another.
        words = not any(is_number(cell) or clock_of(cell) for cell in cells)
        times = [c for c, title in enumerate(titles) if title.role == "time" and not title.rank]
        later = [c for c in range(min(times, default=len(cells)), len(cells)) if cells[c]]
        followed = any(titles[c].role in ("other", "value", "sensor") for c in later)
        return points + words * (2 + bool(times) + followed)

    expected = f'"time" or the name of a sensor, such as {quoted(wanted.names[0])}'
    enough = max(len(wanted.names) + 1, 3) + 4 * (wanted.sole is not None)
    sheet = read_sheet(path, score, enough, expected)
    _step_up(sheet, meaning)
    titles = [meaning(text) for text in sheet.header]

    def is_comment(row: Row) -> bool:
        first = text_of(row[1][0])
        return bool(_COMMENT.match(first)) and key_of(first) not in meaning.places

    rows.drop_comments(sheet, is_comment)
    rows.drop_formats(sheet)
    count_steps(sheet, titles)
    later = [cell for _, cells in sheet.rows[4:8] + sheet.rows[-1:] for cell in cells]
    dated = any(map(clock_of, later))
    titles = rows.take_units(sheet, titles, lambda row: _is_heading(row, titles, dated))
    if not sheet.rows:
        rows.check_lengths(sheet, titles)
    return sheet, titles


def _leave_out(sheet: Sheet, kept: Array) -> None:
    sheet.rows = list(compress(sheet.rows, kept.tolist()))
    sheet.notes.append(f"rows before start, left out: {len(kept) - len(sheet.rows):,}")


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


def _is_heading(row: Row, titles: list[Title], dated: bool) -> bool:
    """Where rows have times, one without any number is no row of data. Elsewhere units tell."""
    times = [text_of(cell_of(row, c)) for c, title in enumerate(titles) if title.role == "time"]
    if any(is_number(cell) or clock_of(cell) for cell in times):
        return False
    timed = bool(times) or dated
    if timed and not any(_DATA.match(text_of(cell)) or clock_of(cell) for cell in row[1]):
        return True
    if any(map(is_unit, times)):  # A reading's unit may be 1.
        return all(text_of(cell) == "1" for cell in row[1] if is_number(cell))
    read = [c for c, title in enumerate(titles) if title.role in ("sensor", "value")]
    return rows.states_units(row, read) and bool(read)


def _check_repeats(sheet: Sheet, layout: Layout, slots: Indices, time: int | None) -> None:
    keys = slots * (layout.sensors.max(initial=0) + 1) + layout.sensors if layout.listed else slots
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
    shape = int(slots.max(initial=-1)) + 1, count
    check_size(f"{sheet.path} has", *shape)
    data = np.full(shape, np.nan)
    data[slots[:, None], layout.sensors[:, None] if layout.listed else layout.sensors] = readings
    return data
