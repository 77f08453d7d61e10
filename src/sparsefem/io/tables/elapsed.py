"""From a column of dates and times to the seconds since the start."""

import contextlib
import datetime
import math
import re
from collections.abc import Sequence

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.io.tables.cells import is_missing
from sparsefem.io.tables.clocks import ORDERS, Clock, clock_of, day_of, zone_in
from sparsefem.io.tables.sheets import Cell, Sheet, text_of

Start = Clock | float | None
_DAY = 86_400
_EXAMPLE = '"2024-05-01 14:30:00"'
_IN_MINUTES = re.compile(r"(?<![:a-z])(mm?|min)\s?:\s?(ss?|sec)\b")
_STATED_ORDERS = {
    order: re.compile(r"\b" + "[-/. ]".join(part + "+" for part in order) + r"\b")
    for order in ORDERS
}


def start_of(start: object) -> Start:
    """The argument `start`, as a number or a clock time."""
    if start is None:
        return None
    if isinstance(start, datetime.timedelta):
        return Clock(None, start.total_seconds())
    text = str(start).strip()
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        with contextlib.suppress(ValueError):
            text = str(datetime.datetime.fromisoformat(text))
    if (clock := clock_of(text)) is None:
        raise InputError(
            f'start must be a number, or like {_EXAMPLE} or "14:30:00", not {start!r}.'
        )
    return clock


def seconds_since(
    sheet: Sheet, column: int, cells: Sequence[Cell], title: str, start: Start
) -> Floats:
    """The seconds, with NaN for empty cells. `title` may tell the form of the cells."""
    if start is None:
        raise sheet.cell_fault(
            next(index for index, cell in enumerate(cells) if not is_missing(cell)),
            column,
            "is a clock time, and nothing says when the process began. State that as start, such "
            f"as start={_EXAMPLE}, or give the elapsed time.",
        )
    origin = start if isinstance(start, Clock) else Clock(None, start)
    if (seconds := _in_iso_form(cells, origin)) is not None:
        return seconds
    indices = [index for index, cell in enumerate(cells) if not is_missing(cell)]
    clocks = []
    for index in indices:
        clock = clock_of(cells[index])
        if clock is None or (clock.date is None) != (origin.date is None):
            cause = "is not a time in the form of start. Give both or neither a date."
            raise sheet.cell_fault(index, column, cause if clock else "is not a date or a time.")
        clocks.append(clock)
    reading = _Column(sheet, column, indices, clocks, title.lower(), origin)
    seconds = np.full(len(cells), np.nan)
    seconds[indices] = np.round(reading.with_dates() if origin.date else reading.without_dates(), 9)
    return seconds


def _in_iso_form(cells: Sequence[Cell], origin: Clock) -> Floats | None:
    """The quick way, for ISO 8601 without zones."""
    if not origin.date or origin.zone is not None or not re.match(r"\d{4}-", origin.date):
        return None
    try:
        first = datetime.datetime.fromisoformat(origin.date)
        first += datetime.timedelta(seconds=origin.time or 0)
        moments = map(datetime.datetime.fromisoformat, map(text_of, cells))
        return np.array([(moment - first).total_seconds() for moment in moments])
    except (ValueError, TypeError):
        return None


class _Column:
    def __init__(
        self,
        sheet: Sheet,
        column: int,
        indices: list[int],
        clocks: list[Clock],
        title: str,
        origin: Clock,
    ) -> None:
        self._sheet, self._column, self._indices = sheet, column, indices
        self._clocks, self._title, self._origin = clocks, title, origin
        self._times = np.array([clock.time or 0.0 for clock in clocks])

    def without_dates(self) -> Floats:
        """Times of day, or those of a stopwatch."""
        short = np.array([clock.short for clock in self._clocks])
        stopwatch, start = np.where(short, self._times / 60, self._times), self._origin.time or 0
        if self._in_minutes(short, stopwatch):
            self._sheet.notes.append("times such as 12:34 are minutes and seconds")
            return np.asarray(stopwatch - (start / 60 if self._origin.short else start))
        if short.any():
            self._sheet.notes.append("times such as 12:34 are hours and minutes")
        return np.asarray(self._times - start - self._zones(self._times))

    def with_dates(self) -> Floats:
        """In the one order of day, month and year that the cells, the title and start allow."""
        stated = [order for order, form in _STATED_ORDERS.items() if form.search(self._title)]
        readings, furthest = dict[str, Floats](), 0
        for order in stated or ORDERS:
            days = [day_of(clock.date or "", order) for clock in self._clocks]
            if None in days:
                furthest = max(furthest, days.index(None))
                continue
            seconds = (np.array(days) - self._first_day(order)) * _DAY + self._times
            readings[order] = seconds - (self._origin.time or 0) - self._zones(seconds)
        if not readings:
            raise self._fault(furthest, "is no date, or has day and month in another order.")
        possible = [order for order in readings if readings[order].min() >= 0]
        # The wrong order moves a date by four weeks at least, so a start on that day tells.
        orders = [order for order in possible if readings[order].min() < _DAY] or possible
        orders = orders or [max(readings, key=lambda order: readings[order].min())]
        if any((readings[order] != readings[orders[0]]).any() for order in orders):
            raise self._fault(
                0,
                "may have the day or the month first, and nothing tells which. Write dates as "
                'year-month-day, or add their form to the title, as in "Date (dd/mm/yyyy)".',
            )
        if len(orders) == 1:
            self._sheet.notes.append(f"dates are {ORDERS[orders[0]]}")
        return readings[orders[0]]

    def _first_day(self, order: str) -> int:
        """That of start, which is year-month-day or else written as the cells are."""
        date = self._origin.date or ""
        iso = re.match(r"\d{4}", date) and day_of(date, "ymd")
        days = {day_of(date, other) for other in ORDERS} - {None}
        if not (day := iso or (days.pop() if len(days) == 1 else day_of(date, order))):
            raise InputError(f"start must have its date as year-month-day, as in {_EXAMPLE}.")
        return day

    def _in_minutes(self, short: Floats, stopwatch: Floats) -> bool:
        if any(clock.minutes for clock in self._clocks):
            return True
        if _IN_MINUTES.search(self._title):
            if not short.any() and self._times.any() and not (self._times % 60).any():
                cause = "has hours, though the title says mm:ss. A spreadsheet may have taken the "
                raise self._fault(-1, cause + "minutes for hours. Correct the cells or the title.")
            return bool(short.any())
        if short.any() and re.search(r"[\[( ](min|minutes|s|sec|seconds)\b(?!:)", self._title):
            cause = 'may begin with hours or minutes. Put "(hh:mm)" or "(mm:ss)" in the title.'
            raise self._fault(int(short.argmax()), cause)
        # A stopwatch shows the hours only once it has passed 59:59.
        passed = short[0] and not short[-1] and (np.diff(short * 1) <= 0).all()
        return bool(passed and (np.diff(stopwatch) >= 0).all() and (np.diff(self._times) < 0).any())

    def _zones(self, seconds: Floats) -> Floats | float:
        """How far each clock is ahead of start's. Without a zone, start is on the logger's."""
        stated = zone_in(self._title)
        zones = np.array([stated if c.zone is None else c.zone for c in self._clocks], float)
        if self._origin.zone is None and np.isnan(zones).all():
            return 0.0
        if np.isnan(zones).any():
            cause = "has no time zone, though start or another row has. Give all or none a zone."
            raise self._fault(int(np.isnan(zones).argmax()), cause)
        own = self._origin.zone
        return np.asarray(zones - (zones[(seconds - zones).argmin()] if own is None else own))

    def _fault(self, place: int, cause: str) -> InputError:
        return self._sheet.cell_fault(self._indices[place], self._column, cause)
