"""Readings in one file for each logger, joined on the times of all."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError, muted, warn
from sparsefem.io.tables.columns import Wanted
from sparsefem.io.tables.names import NameLackingError
from sparsefem.io.tables.readings import Readings, check_size, read_readings
from sparsefem.io.tables.rows import same_unit
from sparsefem.io.tables.sheets import Sheet, quoted
from sparsefem.io.tables.sources import Files, Logger, loggers_for_column, loggers_of
from sparsefem.io.tables.titles import is_unit
from sparsefem.text import counted, listed


class Joined(NamedTuple):
    """The `data` `(times or experiments, sensors)`, and the `sheets` that they came from."""

    sheets: list[Sheet]
    times: Floats | None
    data: Floats


def read_all(
    readings: Files, names: list[str], start: object, also: Collection[str] = ()
) -> Joined:
    """The sensors' readings from all files. `also` names columns that are read for another use."""
    loggers, parts = _read(loggers_of(readings, names, start, also), also)
    if not any(len(part.data) for part in parts):
        raise InputError(
            f"Every row of {', '.join(str(own.path) for own in loggers)} is before start, which is "
            f"{start}. Check its date, its time of day and its unit."
        )
    if early := [f"{counted(p.early, 'row')} of {p.sheet.path}" for p in parts if p.early]:
        warn(f"Left out, as they are before start: {listed(early)}.")
    for own, part in zip(loggers, parts, strict=True):
        pairs = zip(own.wanted.names, own.places, strict=True)
        sensors = {f"sensor {channel}": f"sensor {names[place]}" for channel, place in pairs}
        part.sheet.uses |= {c: sensors[use] for c, use in part.sheet.uses.items() if use in sensors}
    found = {own.places[i] for own, part in zip(loggers, parts, strict=True) for i in part.found}
    if silent := [name for place, name in enumerate(names) if place not in found]:
        where = f"{loggers[0].path} has" if len(loggers) == 1 else "The files have"
        warn(f"{where} no readings for {', '.join(silent)}. They count as missing.")
    _check_alike(parts, shared_start=not isinstance(start, Mapping))
    times, data = _joined(loggers, parts, names)
    sheets = [part.sheet for part in parts]
    return Joined(sheets, times, data[0] if times is None and len(data) == 1 else data)


def read_column(readings: Files, name: str, start: object) -> tuple[Floats, Floats]:
    """The times and values of what is no sensor, such as a river's level, also before start."""
    loggers, parts, faults = list[Logger](), list[Readings](), list[InputError]()
    for logger in loggers_for_column(readings, name, start):
        try:
            parts.append(read_readings(logger.path, logger.wanted, logger.start, keep_early=True))
            loggers.append(logger)
        except NameLackingError as fault:
            faults.append(fault)
    if not parts:
        raise faults[0]
    _check_alike(parts, shared_start=not isinstance(start, Mapping))
    times, data = _joined(loggers, parts, [name])
    if times is None or np.isnan(data).all():
        raise InputError(f"The column {quoted(name)} of {loggers[0].path} needs times and values.")
    return times, data[:, 0]


def _read(loggers: list[Logger], also: Collection[str]) -> tuple[list[Logger], list[Readings]]:
    """Without the files of a list that hold only what serves elsewhere."""
    kept, parts = list[Logger](), list[Readings]()
    for logger in loggers:
        try:
            parts.append(read_readings(logger.path, logger.wanted, logger.start))
            kept.append(logger)
        except NameLackingError:
            last = logger is loggers[-1] and not parts
            if last or logger.wanted.chosen or not any(_has(logger, name) for name in also):
                raise
    return kept, parts


def _has(logger: Logger, name: str) -> bool:
    with muted(), suppress(NameLackingError):
        return bool(read_readings(logger.path, Wanted([name], False, chosen=True), logger.start))
    return False


def _check_alike(parts: list[Readings], shared_start: bool) -> None:
    """Refuse files that differ in their kind of times, in a unit, or in the zone of start."""
    first = parts[0].sheet.path
    for part in parts:
        untimed = part.times is None and part.data.shape[0] != parts[0].data.shape[0]
        if untimed or (part.times is None) != (parts[0].times is None):
            raise InputError(
                f"{part.sheet.path} cannot be joined with {first}: all files need a column of "
                "times, or else none and equally many rows."
            )
    for what, units in (
        ("readings", [part.unit for part in parts]),
        ("times", [part.time_unit for part in parts]),
    ):
        stated = [(u, p.sheet.path) for u, p in zip(units, parts, strict=True) if is_unit(u)]
        for unit, path in stated:
            if not same_unit(unit, stated[0][0]):
                raise InputError(
                    f"The {what} of {path} are in {quoted(unit)}, and those of {stated[0][1]} in "
                    f"{quoted(stated[0][0])}. Convert to one."
                )
    zones = {part.sheet.zone: part.sheet.path for part in parts if part.sheet.zone is not None}
    if shared_start and len(zones) > 1:
        (one, path), (other, second), *_ = zones.items()
        raise InputError(
            f"The clock of {path} is on UTC{one / 3600:+g}, and that of {second} on "
            f'UTC{other / 3600:+g}. Give start its zone, as in "2024-05-01 14:30+01:00", or give '
            "each file a start of its own."
        )


def _joined(
    loggers: list[Logger], parts: list[Readings], names: list[str]
) -> tuple[Floats | None, Floats]:
    if len(parts) == 1 and loggers[0].places == list(range(len(names))):
        return parts[0].times, parts[0].data
    stamps = [np.arange(float(len(p.data))) if p.times is None else p.times for p in parts]
    times = np.unique(np.concatenate(stamps))
    # Times that differ only by the round-off of taking start away are one.
    times = times[np.diff(times, prepend=-np.inf) > 1e-12 * np.abs(times).max()]
    check_size("The files have", len(times), len(names))
    data = np.full((len(times), len(names)), np.nan)
    for logger, part, own in zip(loggers, parts, stamps, strict=True):
        slots = np.searchsorted(times, own, "right") - 1
        for index in part.found:
            place, new = logger.places[index], part.data[:, index]
            old = data[slots, place]
            if (clash := np.abs(old - new) > 0).any():
                raise InputError(
                    f"{logger.path} has {new[clash][0]:g} for {names[place]} at the time "
                    f"{own[clash][0]:g}, where an earlier file has {old[clash][0]:g}. If the files "
                    "are of different sensors, give a dict from each name to (file, channel)."
                )
            data[slots, place] = np.where(np.isnan(new), old, new)
    return None if parts[0].times is None else times, data
