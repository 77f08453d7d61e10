"""What the run of the rows tells: whether the day comes first, and whether midnight has passed."""

from collections.abc import Mapping

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.io.tables.timing.zones import DAY, HOUR


def likely_orders(readings: Mapping[str, Floats]) -> list[str]:
    """Of the seconds since start in each order that gives dates at all, those that remain in doubt.

    The wrong order moves a date by four weeks at least. So a row within a day of start tells, and
    so does a log that runs on through midnight. Which side of start a row is on tells nothing.
    """
    away = {order: np.abs(seconds).min() for order, seconds in readings.items()}
    # Few write a year of two digits first, so that order must not put all rows a year away.
    orders = [order for order in readings if order != "ymd" or away[order] < 300 * DAY]
    orders = orders or list(readings)
    near = [order for order in orders if away[order] < DAY]
    smooth = [order for order in orders if _longest_gap(readings[order]) < DAY]
    if len(smooth) == len(orders):
        smooth = []
    if near and smooth:
        return [order for order in near if order in smooth] or orders
    return near or smooth or orders


def _longest_gap(seconds: Floats) -> float:
    return float(np.diff(np.sort(seconds)).max(initial=0))


def turn_of(seconds: Floats) -> int | None:
    """The row at which a clock without dates seems to have begun again, as it does at midnight."""
    steps = np.diff(seconds)
    if (steps > 0).sum() < (steps < 0).sum() - 1:  # The latest row comes first.
        turns = (steps > 11 * HOUR) & (seconds[-1] > seconds[0])
    else:
        turns = (steps < -11 * HOUR) & (seconds[-1] < seconds[0])
        turns |= (seconds[1:] < 0) & (seconds[0] >= 0)
    return int(turns.argmax()) + 1 if turns.any() else None
