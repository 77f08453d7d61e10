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
    times: ArrayLike, values: ArrayLike, name: str = "the log"
) -> tuple[Floats, Floats]:
    """The rows that have values. Short gaps are left to be bridged, with a warning."""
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
    _check_gaps(t[rows], np.diff(rows), name)
    if (lacking := len(t) - 1 - rows[-1] + rows[0]) > 0:
        warn(
            f"The ends of {name} have {counted(lacking, 'missing value')}, so the course runs from "
            f"{t[rows[0]]:g} to {t[rows[-1]]:g} only."
        )
    return t[rows], levels[rows]


def _check_gaps(times: Floats, rows: Floats, name: str) -> None:
    """`rows` counts the log's steps from each time that has a value to the next."""
    spans = np.diff(times)
    usual = np.median(spans)
    # A column that is logged more seldom than the others lacks many rows, but no time.
    wide = spans > SHORT * usual * 1.001 if len(spans) > 2 else True
    if len(long := np.flatnonzero((rows > SHORT) & wide)):
        start, end = times[long[0] : long[0] + 2]
        raise InputError(
            f"There is a gap in {name} from {start:g} to {end:g}, with {rows[long[0]] - 1} values "
            f"missing. Only gaps of up to {SHORT - 1} are bridged: fill it in, or fit the time "
            "before it."
        )
    gaps = rows > 1
    if len(spans) > 20 and np.mean(np.abs(spans - usual) < 0.01 * usual) > 0.9:
        gaps[1:-1] |= (spans > SHORT * usual * 1.001)[1:-1]  # An even log has lost whole rows.
    if gaps.any():
        widest = np.argmax(spans * gaps)
        warn(
            f"Bridged {counted(int(gaps.sum()), 'gap')} in {name}, where values are missing. The "
            f"longest is from {times[widest]:g} to {times[widest + 1]:g}."
        )
