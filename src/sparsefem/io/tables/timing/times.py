"""Which columns hold the times, and the time of each row."""

import re
from dataclasses import dataclass, field

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import warn
from sparsefem.io.tables.cells import is_missing, is_number
from sparsefem.io.tables.sheets import Cell, Sheet, cell_of, text_of
from sparsefem.io.tables.timing.clocks import Clock, Start, clock_of
from sparsefem.io.tables.timing.elapsed import seconds_since
from sparsefem.io.tables.timing.steps import fraction_columns, refined
from sparsefem.io.tables.timing.zones import NAMED, zone_of
from sparsefem.io.tables.titles import Title, key_of

_SAMPLE = 20
_ZONE = re.compile(r"(\w+_)?tz(_cd)?|time_?zone|(utc|gmt)_?offset")


@dataclass(frozen=True)
class TimeColumns:
    """The `columns` in use, which should agree; the `date` that they lack; and `all` of time.

    A clock may have its `zone` apart, and its `fractions` of a second or `counts` of seconds.
    """

    columns: list[int]
    numeric: bool
    date: int | None
    all: list[int]
    zone: int | None = None
    fractions: dict[int, float] = field(default_factory=dict)
    counts: list[int] = field(default_factory=list)

    @property
    def telling(self) -> list[int]:
        """Those that tell a row of readings from one of text."""
        return self.columns + ([] if self.date is None else [self.date])


def time_columns(sheet: Sheet, titles: list[Title], start: Start) -> TimeColumns | None:
    """Numbers under a title of time, or clock times under any. `start` chooses between them."""
    kinds: dict[str, list[int]] = {"number": [], "date": [], "time": [], "both": []}
    zone, sample = None, sheet.rows[:_SAMPLE]
    sample = [row for row in sample if any(map(is_number, row[1]))] or sample  # Without text.
    for column, title in enumerate(titles):
        if title.role in ("time", "other", "aside"):
            cells = [cell for row in sample if not is_missing(cell := cell_of(row, column))]
            clocks = [clock for cell in cells if (clock := clock_of(cell))]
            named = bool(cells) and all(
                len(t := text_of(c)) > 2 and t.lower() in NAMED for c in cells
            )
            if _ZONE.fullmatch(key_of(sheet.header[column])) or (named and title.role == "other"):
                zone = column
            elif title.role == "aside":
                continue
            elif clocks and (title.role == "time" or 2 * len(clocks) > len(cells)):
                dated, timed = clocks[0].date, any(clock.time is not None for clock in clocks)
                kinds["both" if dated and timed else "date" if dated else "time"].append(column)
            elif title.role == "time" and title.rank == 0:
                kinds["number"].append(column)
    if not (every := sorted(column for columns in kinds.values() for column in columns)):
        return None
    filled = [c for c in kinds["number"] if any(map(is_number, sheet.column(c, _SAMPLE)))]
    dated_start = isinstance(start, Clock) and start.date is not None
    # Some spreadsheets show a date with the time 0:00.
    midnights = [c for c in kinds["both"] if kinds["time"] and _all_midnight(sheet, c)]
    dates, both = kinds["date"] + midnights, [c for c in kinds["both"] if c not in midnights]
    clocked = both or kinds["time"] if dated_start else kinds["time"] or both
    if not filled:
        clocked = clocked or dates
    if not clocked or (filled and not isinstance(start, Clock)):
        return TimeColumns(filled or kinds["number"], True, None, every)
    date = dates[0] if dates and clocked == kinds["time"] else None
    fractions = fraction_columns(sheet, titles)
    every += [*fractions, *([] if zone is None else [zone])]
    return TimeColumns(_titled(clocked, titles), False, date, every, zone, fractions, filled)


def row_times(
    sheet: Sheet, titles: list[Title], found: TimeColumns, values: Floats, start: Start
) -> Floats:
    """The time since `start` of each row. `values` are those of columns of numbers."""
    first = found.columns[0]
    if found.numeric:
        if isinstance(start, Clock) and (start.date or start.time):
            cause = "is a number, so a clock time as start cannot be applied. Leave start out, "
            raise sheet.cell_fault(
                0, first, cause + "or give it as a number in this column's unit."
            )
        every = values - (start if isinstance(start, float) else 0.0)
    else:
        every = np.column_stack([_clock(sheet, titles, c, found, start) for c in found.columns])
    if (gaps := np.isnan(every).all(axis=1)).any():
        raise sheet.fault(sheet.rows[gaps.argmax()][0], first, "the time is missing.")
    times: Floats = np.nanmin(every, axis=1)
    if len(found.columns) > 1:
        _check_agreement(sheet, found.columns, every, times)
    sheet.uses |= dict.fromkeys(found.all, "another time, not used")
    sheet.uses |= dict.fromkeys(found.columns, "the time")
    if found.date is not None:
        sheet.uses[found.date] = "the date"
    if found.zone is not None:
        sheet.uses[found.zone] = "the time zone"
    return times if found.numeric else refined(sheet, times, found.fractions, found.counts)


def _titled(columns: list[int], titles: list[Title]) -> list[int]:
    return [column for column in columns if titles[column].role == "time"] or columns


def _all_midnight(sheet: Sheet, column: int) -> bool:
    return not any(clock and clock.time for clock in map(clock_of, sheet.column(column, _SAMPLE)))


def _clock(
    sheet: Sheet, titles: list[Title], column: int, found: TimeColumns, start: Start
) -> Floats:
    cells, title = sheet.column(column), f"{sheet.header[column]} {titles[column].unit}"
    if (date := found.date) is not None:
        title += f" {sheet.header[date]} {titles[date].unit}"
        clocks = {cell: clock_of(cell) for cell in set(sheet.column(date))}
        for index, (day, time) in enumerate(zip(sheet.column(date), cells, strict=True)):
            if (clock := clocks[day]) is None or not clock.date or clock.time:
                raise sheet.cell_fault(index, date, "is not a date.")
            cells[index] = "" if is_missing(time) else f"{clock.date} {text_of(time)}"
    if found.zone is not None:
        title += _with_zones(sheet, found.zone, cells, start)
    return seconds_since(sheet, column, cells, title, start)


def _with_zones(sheet: Sheet, column: int, cells: list[Cell], start: Start) -> str:
    """The one zone of all rows, for the title. If there are several, each cell gets its own."""
    names = [text_of(cell) for cell in sheet.column(column)]
    zones = {name: _zone(name) for name in dict.fromkeys(names)}
    if len(zones) == 1 and (zones[names[0]] or not isinstance(start, Clock) or start.zone is None):
        return f" utc{zones[names[0]]}" if zones[names[0]] else ""
    for index, name in enumerate(names):
        if not zones[name]:
            cause = "is no time zone that is known here. Write it like +01:00."
            raise sheet.cell_fault(index, column, cause)
        cells[index] = "" if is_missing(cells[index]) else f"{cells[index]} {zones[name]}"
    return ""


def _zone(name: str) -> str:
    if (east := zone_of(f"+{name}" if name[:1].isdigit() else name)) is None:
        return ""
    return f"{'-' if east < 0 else '+'}{abs(east) // 3600:02}:{abs(east) // 60 % 60:02}"


def _check_agreement(sheet: Sheet, columns: list[int], every: Floats, times: Floats) -> None:
    """A scanner times each channel. One time serves a row, if the scan ends before the next."""
    lags = np.nan_to_num(np.abs(every - times[:, None]))
    index, place = np.unravel_index(lags.argmax(), lags.shape)
    steps = np.diff(np.unique(times))
    step = float(np.median(steps)) if len(steps) else abs(times[0])
    if lags.max() >= step and lags.max() > 0:
        raise sheet.cell_fault(
            int(index),
            columns[place],
            "is another time than the earliest in its row. Keep one column of times; or "
            'give each reading a row, under "time", "sensor" and "value".',
        )
    if lags.max() > step / 10:
        warn(
            f"The times within a row of {sheet.path} differ by up to {lags.max():g}. The earliest "
            "is used for all sensors."
        )
