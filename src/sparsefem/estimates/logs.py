"""What makes a logger's record fit to be followed in time."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.text import counted

SHORT = 6
"""A gap is short if it spans at most so many of the log's steps."""


def checked_log(
    times: ArrayLike, values: ArrayLike, name: str = "the log", bridge: float | None = None
) -> tuple[Floats, Floats]:
    """The rows that have values. Short gaps are left to be bridged, with a warning.

    With `bridge`, so are all gaps up to that time, and none longer, even if whole rows are lost.
    """
    t = arguments.array(f"The times of {name}", times)
    levels = arguments.array(f"The values of {name}", values, missing=True)
    if t.ndim != 1 or levels.ndim not in (1, 2) or len(levels) != len(t):
        raise InputError(
            f"values needs a row for each of the times, but their shapes are {levels.shape} and "
            f"{t.shape}."
        )
    if len(back := np.flatnonzero(np.diff(t) <= 0)):
        raise InputError(
            f"The times of {name} must be increasing, but {t[back[0] + 1]:.9g} follows "
            f"{t[back[0]]:.9g}, at entry {back[0] + 1}. Sort the rows, and keep one for each time."
        )
    rows = np.flatnonzero(~np.isnan(levels).any(axis=tuple(range(1, levels.ndim))))
    if len(rows) < 2:
        raise InputError(f"A course needs two or more values, but {name} has {len(rows)}.")
    _check_gaps(t[rows], np.diff(rows), name, bridge)
    if (lacking := len(t) - 1 - rows[-1] + rows[0]) > 0:
        warn(
            f"The ends of {name} have {counted(lacking, 'missing value')}, so the course runs from "
            f"{t[rows[0]]:g} to {t[rows[-1]]:g} only."
        )
    return t[rows], levels[rows]


def _check_gaps(times: Floats, rows: Floats, name: str, bridge: float | None) -> None:
    """`rows` counts the log's steps from each time that has a value to the next."""
    spans = np.diff(times)
    usual, lost = np.median(spans), np.zeros(len(spans), bool)
    if len(spans) > 20 and np.mean(np.abs(spans - usual) < 0.01 * usual) > 0.9:
        # An even log may have lost whole rows. One that changes its pace has not.
        lost[1:-1] = spans[1:-1] > (SHORT + 0.5) * np.maximum(spans[:-2], spans[2:])
    # A column that is logged more seldom than the others lacks many rows, but no time.
    long = (rows > SHORT) & (spans > (SHORT + 0.5) * usual if len(spans) > 2 else True)
    if (long := long if bridge is None else (long | lost) & (spans > bridge)).any():
        start, end = times[long.argmax() :][:2]
        remedy = "leave its rows out" if bridge is None else f"set bridge = {end - start:g}"
        raise InputError(
            f"There is a gap in {name} from {start:.9g} to {end:.9g}, and only up to {SHORT - 1} "
            f"missing values are bridged. Fill it in, or {remedy} to cross it in a straight line."
        )
    if (gaps := lost | (rows > 1)).any():
        widest = np.argmax(spans * gaps)
        warn(
            f"Bridged {counted(int(gaps.sum()), 'gap')} in {name}, where values are missing. The "
            f"longest is from {times[widest]:.9g} to {times[widest + 1]:.9g}."
        )
