"""Which columns hold the times, and the time of each row."""

from dataclasses import dataclass

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import warn
from sparsefem.io.tables.cells import is_missing, is_number
from sparsefem.io.tables.clocks import Clock, clock_of
from sparsefem.io.tables.elapsed import Start, seconds_since
from sparsefem.io.tables.sheets import Sheet, text_of
from sparsefem.io.tables.titles import Title

_SAMPLE = 20


@dataclass(frozen=True)
class TimeColumns:
    """The `columns` in use, which should agree; the `date` that they lack; and `all` of time."""

    columns: list[int]
    numeric: bool
    date: int | None
    all: list[int]


def time_columns(sheet: Sheet, titles: list[Title], start: Start) -> TimeColumns | None:
    """Numbers under a title of time, or clock times under any. `start` chooses between them."""
    kinds: dict[str, list[int]] = {"number": [], "date": [], "time": [], "both": []}
    for column, title in enumerate(titles):
        if title.role in ("time", "other"):
            cells = [cell for cell in sheet.column(column, _SAMPLE) if not is_missing(cell)]
            clocks = [clock for cell in cells if (clock := clock_of(cell))]
            if clocks and (title.role == "time" or 2 * len(clocks) > len(cells)):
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
    return TimeColumns(_titled(clocked, titles), False, date, every)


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
        every = np.column_stack(
            [_clock(sheet, titles, c, found.date, start) for c in found.columns]
        )
    if (gaps := np.isnan(every).all(axis=1)).any():
        raise sheet.fault(sheet.rows[gaps.argmax()][0], first, "the time is missing.")
    times: Floats = np.nanmin(every, axis=1)
    if (times < 0).any() and (not found.numeric or (isinstance(start, float) and start)):
        cause = "is before start. Delete the earlier rows; or, past midnight, add dates."
        raise sheet.cell_fault(int((times < 0).argmax()), first, cause)
    if len(found.columns) > 1:
        _check_agreement(sheet, found.columns, every, times)
    sheet.uses |= dict.fromkeys(found.all, "another time, not used")
    sheet.uses |= dict.fromkeys(found.columns, "the time")
    if found.date is not None:
        sheet.uses[found.date] = "the date"
    return times


def _titled(columns: list[int], titles: list[Title]) -> list[int]:
    return [column for column in columns if titles[column].role == "time"] or columns


def _all_midnight(sheet: Sheet, column: int) -> bool:
    return not any(clock and clock.time for clock in map(clock_of, sheet.column(column, _SAMPLE)))


def _clock(
    sheet: Sheet, titles: list[Title], column: int, date: int | None, start: Start
) -> Floats:
    cells, title = sheet.column(column), f"{sheet.header[column]} {titles[column].unit}"
    if date is not None:
        title += f" {sheet.header[date]} {titles[date].unit}"
        clocks = {cell: clock_of(cell) for cell in set(sheet.column(date))}
        for index, (day, time) in enumerate(zip(sheet.column(date), cells, strict=True)):
            if (clock := clocks[day]) is None or not clock.date or clock.time:
                raise sheet.cell_fault(index, date, "is not a date.")
            cells[index] = "" if is_missing(time) else f"{clock.date} {text_of(time)}"
    return seconds_since(sheet, column, cells, title, start)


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
