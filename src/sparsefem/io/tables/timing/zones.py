"""Time zones, and clocks that are put forward or back without a word."""

import datetime
import re

import numpy as np

from sparsefem.arrays import Floats

DAY, HOUR = 86_400, 3600
OFFSET = r"(?:gmt|utc)? ?([-+])(\d\d?):?([0-5]\d)?"
# Where a name has several meanings, it is North America's or Europe's.
NAMED = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1,
    "mesz": 2, "eet": 2, "eest": 3, "jst": 9, "awst": 8, "acst": 9.5, "acdt": 10.5, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13, "nst": -3.5, "ndt": -2.5, "ast": -4, "adt": -3, "est": -5,
    "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9,
    "akdt": -8, "hst": -10,
}  # fmt: skip
# The Sundays on which Europe, North America, Australia and New Zealand change: month, first day.
_FORWARD = (3, 8), (3, 25), (9, 24), (10, 1)
_BACK = (10, 25), (11, 1), (4, 1)


def zone_of(text: str) -> int | None:
    """The seconds east, if the text is a zone such as EST or +01:00."""
    if (text := text.lower().replace("−", "-")) in NAMED:
        return round(HOUR * NAMED[text])
    found = re.fullmatch(OFFSET + "(?::00)?", text, re.ASCII)
    return _seconds_east(*found.groups()) if found else None


def zone_in(title: str) -> int | None:
    """The zone that a title states, as in "Date Time, GMT+01:00"."""
    if found := re.search(rf"(?=gmt|utc){OFFSET}", title.lower()):
        return _seconds_east(*found.groups())
    return 0 if re.search(r"\b(utc|gmt)\b", title.lower()) else None


def zone_at_start(seconds: Floats, zones: Floats) -> float | None:
    """That of the row nearest to start on the clock. None if the clock showed start twice."""
    if not np.ptp(zones):
        return float(zones[0])
    ordered = np.argsort(seconds - zones, kind="stable")
    for place in np.flatnonzero(np.diff(zones[ordered]) < 0):
        if seconds[ordered[place + 1]] <= 0 <= seconds[ordered[place]]:
            return None
    return float(zones[np.abs(seconds).argmin()])


def summer_time(seconds: Floats, origin: float) -> Floats:
    """How far the clock of each row has been put forward since the first.

    The rows are in the file's order, and `origin + seconds` counts from the calendar's day 0. Only
    a step that is out by an hour counts, in a night in which clocks change, in a file in order.
    """
    if len(seconds) > 1 and seconds[0] > seconds[-1] + HOUR:
        return _shifts(seconds[::-1], origin)[::-1]
    return _shifts(seconds, origin)


def _shifts(seconds: Floats, origin: float) -> Floats:
    steps, changes = np.diff(seconds), np.zeros(len(seconds))
    if np.ptp(seconds) > 200 * 365 * DAY or not (steps > 0).any():
        return changes
    usual = np.median(steps[steps > 0])
    back = (steps < 0) & (steps > -HOUR)
    if usual == HOUR and np.count_nonzero(steps == 0) < 1 + np.ptp(seconds) / (360 * DAY):
        back |= steps == 0
    forward = (steps == usual + HOUR) & (usual <= HOUR)
    # The first row after a change comes between one and four o'clock.
    hours = (origin + seconds[1:]) % DAY / HOUR
    for index in np.flatnonzero((back | forward) & (hours >= 1 + forward) & (hours <= 4)):
        day = datetime.date.fromordinal(int((origin + seconds[index + 1]) // DAY))
        sundays = _BACK if back[index] else _FORWARD
        if day.weekday() == 6 and any(day.month == m and 0 <= day.day - d < 7 for m, d in sundays):
            changes[index + 1] = -HOUR if back[index] else HOUR
    return np.cumsum(changes) * (steps - changes[1:] >= 0).all()


def _seconds_east(sign: str, hours: str, minutes: str | None) -> int:
    return int(sign + "1") * (HOUR * int(hours) + 60 * int(minutes or 0))
