"""Dates and times of day, as loggers and people spell them."""

import contextlib
import datetime
import math
import re
from functools import lru_cache
from typing import NamedTuple

from sparsefem.errors import InputError
from sparsefem.io.tables.cells import is_number
from sparsefem.io.tables.sheets import Cell
from sparsefem.io.tables.timing.zones import NAMED, OFFSET, zone_of

EXAMPLE = '"2024-05-01 14:30:00"'
ORDERS = {"ymd": "year, month, day", "dmy": "day, month, year", "mdy": "month, day, year"}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_PART = r"(?:\d{1,4}|[a-z]{3,9}\.?)"
_DATE = re.compile(rf"({_PART})([-/. ]) ?({_PART}),?\2 ?(\d{{1,4}})(?![\d:])\.?", re.ASCII)
_TIME = re.compile(
    r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?(?:(?(3)[.,:]|[.,])(\d{1,20}))?"
    rf"(?: ?([ap])\.? ?m\.?)?(?: ?({'|'.join(NAMED)}|{OFFSET}))?",
    re.ASCII,
)


class Clock(NamedTuple):
    """A cell taken apart. `date` is as it was written, and `time` in seconds since midnight.

    A time such as 12:34 is `short`: it is given as hours and minutes, but may mean a sixtieth of
    that. 12:34.9 is in `minutes` for sure. `zone` is in seconds east.
    """

    date: str | None
    time: float | None
    short: bool = False
    minutes: bool = False
    zone: int | None = None


Start = Clock | float | None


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
        raise InputError(f'start must be a number, or like {EXAMPLE} or "14:30:00", not {start!r}.')
    return clock


def clock_of(cell: Cell) -> Clock | None:
    """None if the cell is neither a date nor a time."""
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = " ".join(cell.lower().split())
    found = _DATE.match(text)
    date, rest = (found[0], text[found.end() :].lstrip(",t_ ")) if found else (None, text)
    if date is not None and not rest:
        named = any(day_of(date, order) for order in ORDERS) or not re.search("[a-z ]", date)
        return Clock(date, None) if named and not is_number(cell) else None
    if not (found := _TIME.fullmatch(rest)):
        return None
    first, second, third, fraction, half, east, *_ = found.groups()
    zone = zone_of(east) if east else None
    part, hours = float("." + fraction) if fraction else 0.0, int(first)
    if fraction and not third:
        return None if date or half else Clock(None, 60 * hours + int(second) + part, minutes=True)
    if (half and hours > 12) or (date and hours > 24):
        return None
    hours = hours % 12 + 12 * (half == "p") if half else hours
    time = 3600 * hours + 60 * int(second) + int(third or 0) + part
    return Clock(date, time, not (third or half or date), zone=zone)


@lru_cache(maxsize=4096)
def day_of(date: str, order: str) -> int | None:
    """The number of the day, from 1, if the date can be read in this order."""
    found = _DATE.match(date)
    assert found is not None
    parts = dict(zip(order, found.group(1, 3, 4), strict=True))
    year, month, day = (parts[part] for part in "ymd")
    if month[:3] in _MONTHS:
        month = str(_MONTHS.index(month[:3]) + 1)
    elif found[2] == "." and order == "mdy":  # Who writes dots puts the day first.
        return None
    if not (year + month + day).isdigit() or len(year) not in (2, 4) or len(month + day) > 4:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # As POSIX has it.
    try:
        return datetime.date(century + int(year), int(month), int(day)).toordinal()
    except ValueError:
        return None
