"""From a column of dates and times to the seconds since the start."""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.io.tables.cells import is_missing
from sparsefem.io.tables.sheets import Cell, Sheet, text_of
from sparsefem.io.tables.timing.clocks import EXAMPLE, ORDERS, Clock, Start, clock_of, day_of
from sparsefem.io.tables.timing.orders import likely_orders, turn_of
from sparsefem.io.tables.timing.zones import DAY, summer_time, zone_at_start, zone_in

_IN_MINUTES = re.compile(r"(?<![:a-z])(mm?|min)\s?:\s?(ss?|sec)\b")
_STATED_ORDERS = {
    order: re.compile(r"\b" + "[-/. ]".join(part + "+" for part in order) + r"\b")
    for order in ORDERS
}


def seconds_since(
    sheet: Sheet, column: int, cells: Sequence[Cell], title: str, start: Start
) -> Floats:
    """The seconds, with NaN for empty cells. `title` may tell the form of the cells."""
    if start is None:
        raise sheet.cell_fault(
            next(index for index, cell in enumerate(cells) if not is_missing(cell)),
            column,
            "is a clock time, and nothing says when the process began. State that as start, such "
            f"as start={EXAMPLE}, or give the elapsed time.",
        )
    origin = start if isinstance(start, Clock) else Clock(None, start)
    if (seconds := _in_iso_form(cells, origin)) is not None:
        column_of = _Column(sheet, column, range(len(cells)), title, origin)
        return np.round(column_of.on_one_clock(seconds, np.full(len(cells), np.nan), "ymd"), 9)
    indices = [index for index, cell in enumerate(cells) if not is_missing(cell)]
    clocks = []
    for index in indices:
        clock = clock_of(cells[index])
        if clock is None or (clock.date is None) != (origin.date is None):
            cause = "is not a time in the form of start. Give both or neither a date."
            raise sheet.cell_fault(index, column, cause if clock else "is not a date or a time.")
        clocks.append(clock)
    column_of, seconds = _Column(sheet, column, indices, title, origin), np.full(len(cells), np.nan)
    if clocks:
        read = column_of.with_dates if origin.date else column_of.without_dates
        seconds[indices] = np.round(read(clocks), 9)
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
        self, sheet: Sheet, column: int, indices: Sequence[int], title: str, origin: Clock
    ) -> None:
        self._sheet, self._column, self._indices = sheet, column, indices
        self._title, self._origin = title.lower(), origin

    def without_dates(self, clocks: list[Clock]) -> Floats:
        """Times of day, or those of a stopwatch."""
        times, short = _times(clocks), np.array([clock.short for clock in clocks])
        stopwatch, start = np.where(short, times / 60, times), self._origin.time or 0
        if any(clock.minutes for clock in clocks) or self._in_minutes(times, short, stopwatch):
            self._sheet.notes.append("times such as 12:34 are minutes and seconds")
            seconds = stopwatch - (start / 60 if self._origin.short else start)
        else:
            if short.any():
                self._sheet.notes.append("times such as 12:34 are hours and minutes")
            seconds = self.on_one_clock(times - start, _zones(clocks), None)
        if (place := turn_of(seconds)) is not None:
            raise self._fault(place, "is before start or the first row. Past midnight, add dates.")
        return np.asarray(seconds)

    def with_dates(self, clocks: list[Clock]) -> Floats:
        """In the one order of day, month and year that the cells, the title and start allow."""
        stated = [order for order, form in _STATED_ORDERS.items() if form.search(self._title)]
        readings, furthest, times = dict[str, Floats](), 0, _times(clocks)
        for order in stated or ORDERS:
            days = [day_of(clock.date or "", order) for clock in clocks]
            if None in days:
                furthest = max(furthest, days.index(None))
                continue
            seconds = (np.array(days) - self._first_day(order)) * DAY + times
            readings[order] = seconds - (self._origin.time or 0)
        if not readings:
            raise self._fault(furthest, "is no date, or has day and month in another order.")
        first, *others = likely_orders(readings)
        if any((readings[order] != readings[first]).any() for order in others):
            raise self._fault(
                0,
                "is ambiguous: it may have the day or the month first, and nothing tells which. "
                "Write dates as year-month-day, or add their form to the title, as in "
                '"Date (dd/mm/yyyy)".',
            )
        if not others:
            self._sheet.notes.append(f"dates are {ORDERS[first]}")
        return self.on_one_clock(readings[first], _zones(clocks), first)

    def on_one_clock(self, seconds: Floats, zones: Floats, order: str | None) -> Floats:
        """With every row on the clock of start. Without a zone, start is on the logger's."""
        if (stated := zone_in(self._title)) is not None:
            zones = np.where(np.isnan(zones), stated, zones)
        own: float | None = self._origin.zone
        if unstated := own is None and np.isnan(zones).all():
            if order is None:
                return seconds
            zones = summer_time(seconds, self._first_day(order) * DAY + (self._origin.time or 0))
            for place in np.flatnonzero(np.diff(zones))[:1]:
                warn(
                    f"{self._fault(place + 1, 'shows a change')} to or from summer time, which is "
                    'undone. If the clock never changes, add its zone to the title, as "UTC+1".'
                )
        elif np.isnan(zones).any():
            cause = "has no time zone, though start or another row has. Give all or none a zone."
            raise self._fault(int(np.isnan(zones).argmax()), cause)
        if own is None:
            if (own := zone_at_start(seconds, zones)) is None:
                raise InputError(
                    f"start lies in the hour that repeats in {self._sheet.path}. Give start and "
                    "the rows their zones."
                )
            self._sheet.zone = None if unstated else own
        return np.asarray(seconds - (zones - own))

    def _first_day(self, order: str) -> int:
        """That of start, which is year-month-day or else written as the cells are."""
        date = self._origin.date or ""
        iso = re.match(r"\d{4}", date) and day_of(date, "ymd")
        days = {day_of(date, other) for other in ORDERS} - {None}
        if not (day := iso or (days.pop() if len(days) == 1 else day_of(date, order))):
            raise InputError(f"start must have its date as year-month-day, as in {EXAMPLE}.")
        return day

    def _in_minutes(self, times: Floats, short: Floats, stopwatch: Floats) -> bool:
        if _IN_MINUTES.search(self._title):
            if not short.any() and times.any() and not (times % 60).any():
                cause = "has hours, though the title says mm:ss. A spreadsheet may have taken the "
                raise self._fault(-1, cause + "minutes for hours. Correct the cells or the title.")
            return bool(short.any())
        if short.any() and re.search(r"[\[( ](min|minutes|s|sec|seconds)\b(?!:)", self._title):
            cause = 'may begin with hours or minutes. Put "(hh:mm)" or "(mm:ss)" in the title.'
            raise self._fault(int(short.argmax()), cause)
        # A stopwatch shows the hours only once it has passed 59:59.
        passed = short[0] and not short[-1] and (np.diff(short * 1) <= 0).all()
        return bool(passed and (np.diff(stopwatch) >= 0).all() and (np.diff(times) < 0).any())

    def _fault(self, place: int, cause: str) -> InputError:
        return self._sheet.cell_fault(self._indices[place], self._column, cause)


def _times(clocks: list[Clock]) -> Floats:
    return np.array([clock.time or 0.0 for clock in clocks])


def _zones(clocks: list[Clock]) -> Floats:
    return np.array([clock.zone for clock in clocks], float)
