"""The wind, from a table that has a row for each time of the readings."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.io.tables.readings import Readings, read_readings
from sparsefem.io.tables.sheets import quoted, read_sheet
from sparsefem.io.tables.sources import loggers_for_column
from sparsefem.io.tables.titles import READING_TITLES, Titles, key_of
from sparsefem.text import counted

COLUMNS = "u", "v", "speed", "direction", "spread", "vertical"
_ANGLES, _OTHER_ANGLES = ("direction", "spread"), ("rad", "radian", "radians", "gon")
_OTHER_SPEEDS = "km/h", "kmh", "kph", "mph", "kt", "kts", "kn", "knot", "knots", "ft/s", "cm/s"


def read_wind(
    path: Path, titles: Mapping[str, str], times: Floats, start: object
) -> dict[str, Floats]:
    """The columns u and v, or speed and direction; and spread and vertical if it has them.

    `titles` are those of columns that are called otherwise. They must be there.
    """
    columns = _columns(path, titles, start)
    found = {name: _checked(name, column, times) for name, column in columns.items()}
    pairs = sorted([COLUMNS[:2], COLUMNS[2:4]], key=lambda pair: titles.keys().isdisjoint(pair))
    for pair in pairs:
        if found.keys() >= {*pair}:
            return {name: found[name] for name in (*pair, *COLUMNS[4:]) if name in found}
    raise InputError(
        f'{path} needs the columns "u" and "v", where the wind blows to, or "speed" and '
        '"direction", where it comes from. If they are called otherwise, name them, as in '
        'wind = { file = "...", speed = "WS_Avg", direction = "WindDir" }.'
    )


def wind_times(path: Path, titles: Mapping[str, str], start: object) -> Floats | None:
    """Those of its rows, if it has any."""
    return next((column.times for column in _columns(path, titles, start).values()), None)


def _columns(path: Path, titles: Mapping[str, str], start: object) -> dict[str, Readings]:
    meaning = Titles(READING_TITLES, [titles.get(name, name) for name in COLUMNS])

    def named(cells: list[str]) -> set[str]:
        return {COLUMNS[title.sensor] for title in map(meaning, cells) if title.role == "sensor"}

    header = read_sheet(path, lambda cells: len(named(cells)), 2, '"u" and "v", or "speed"').header
    found = {}
    for name in sorted(named(header) | titles.keys()):
        (logger,) = loggers_for_column(path, titles.get(name, name), start)
        found[name] = read_readings(path, logger.wanted, logger.start)
    return found


def _checked(name: str, column: Readings, times: Floats) -> Floats:
    path, values = column.sheet.path, column.data[:, 0]
    wanted, others = ("degrees", _OTHER_ANGLES) if name in _ANGLES else ("m/s", _OTHER_SPEEDS)
    if key_of(column.unit) in others:
        raise InputError(
            f"The {name} in {path} is in {quoted(column.unit)}. Convert it to {wanted}."
        )
    if len(values) != len(times):
        raise InputError(
            f"The wind in {path} has {counted(len(values), 'row')}, but the readings have "
            f"{counted(len(times), 'time')}. Give it a row for each, and leave it blank where the "
            "wind is missing."
        )
    gap = np.median(np.diff(times)) if len(times) > 1 else np.inf
    if column.times is not None and (off := np.abs(column.times - times) > 0.51 * gap).any():
        raise InputError(
            f"The wind in {path} has the time {column.times[off][0]:.10g}, where the readings have "
            f"{times[off][0]:.10g}. Give it the times of the readings, on the same clock."
        )
    return values
