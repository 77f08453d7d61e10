"""Which files hold the readings, what to take from each, and the start on its clock."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sparsefem.errors import InputError
from sparsefem.io.tables.columns import Wanted
from sparsefem.io.tables.names import nearest
from sparsefem.io.tables.sheets import quoted
from sparsefem.io.tables.timing.clocks import Start, start_of
from sparsefem.io.tables.titles import key_of

File: TypeAlias = str | PathLike[str]
Files: TypeAlias = File | Sequence[File] | Mapping[str, File | tuple[File, str]]


class Logger(NamedTuple):
    """A file, and the place among the sensors of each name that is `wanted` from it."""

    path: Path
    wanted: Wanted
    places: list[int]
    start: Start


def loggers_of(
    readings: Files, names: list[str], start: object, also: Collection[str]
) -> list[Logger]:
    """What the arguments `readings` and `start` mean."""
    every = list(range(len(names)))
    if isinstance(readings, Mapping):
        sources = {name: _source(name, entry) for name, entry in readings.items()}
        starts = _Starts(start, [*sources], [path for path, _ in sources.values()])
        loggers = _by_sensor(sources, names, starts, also)
    elif isinstance(readings, str | PathLike):
        own = _Starts(start, [], [path := Path(readings)]).of(path)
        loggers = [Logger(path, Wanted(names, also=also), every, own)]
    else:
        paths = [_path("readings", entry) for entry in _entries(readings)]
        starts, places = _Starts(start, [], paths), {key_of(n): i for i, n in enumerate(names)}
        loggers = [
            Logger(
                p, Wanted(names, False, places.get(key_of(p.stem)), also=also), every, starts.of(p)
            )
            for p in paths
        ]
    if not loggers:
        raise InputError("readings names no file of a sensor.")
    return loggers


def loggers_for_column(readings: Files, name: str, start: object) -> list[Logger]:
    """The file that a dict gives for this name, or else every file."""
    if isinstance(readings, Mapping):
        sources = {key: _source(key, entry) for key, entry in readings.items()}
        starts = _Starts(start, [*sources], [path for path, _ in sources.values()])
        if name in sources:
            return _by_sensor(sources, [name], starts, also=sources)
        clocks = {path: starts.of(path, key) for key, (path, _) in sources.items()}
    else:
        clocks = {own.path: own.start for own in loggers_of(readings, [name], start, ())}
    return [Logger(p, Wanted([name], False, chosen=True), [0], own) for p, own in clocks.items()]


def _by_sensor(
    sources: Mapping[str, tuple[Path, str | None]],
    names: list[str],
    starts: "_Starts",
    also: Collection[str],
) -> list[Logger]:
    """Sensors that share a file and a clock are read at once."""
    places = {key_of(name): place for place, name in enumerate(names)}
    groups, seen = dict[tuple[Path, Start], list[tuple[int, str | None]]](), set[int]()
    for name, (path, channel) in sources.items():
        if (place := places.get(key_of(str(name)))) is None and name in also:
            continue
        if place is None or place in seen:
            raise InputError(
                f"readings names {quoted(str(name))}, which is an unknown or a repeated sensor. "
                f"The nearest name in the sensors' file is {quoted(nearest(str(name), names)[1])}."
            )
        seen.add(place)
        groups.setdefault((path, starts.of(path, name)), []).append((place, channel))
    loggers = []
    for (path, start), own in groups.items():
        titles = [channel or names[place] for place, channel in own]
        if len({*map(key_of, titles)}) < len(titles):
            raise InputError(f"readings gives one channel of {path} to several sensors.")
        alone = sum(other == path for other, _ in sources.values()) == 1 and own[0][1] is None
        wanted = Wanted(titles, False, 0 if alone else None, chosen=True)
        loggers.append(Logger(path, wanted, [place for place, _ in own], start))
    return loggers


def _source(name: str, entry: object) -> tuple[Path, str | None]:
    if isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[1], str | int):
        return _path(f"The file of {name}", entry[0]), str(entry[1])
    return _path(f"The readings of {name}, if not (file, channel),", entry), None


def _path(what: str, entry: object) -> Path:
    if not isinstance(entry, str | PathLike):
        raise InputError(f"{what} must name a file, but it has {entry!r:.60}.")
    return Path(entry)


def _entries(readings: object) -> list[object]:
    if not isinstance(readings, Iterable):
        raise InputError(f"readings must be a file, a list or a dict, but it is {readings!r:.60}.")
    return list(readings)


class _Starts:
    """One start for all clocks, or a dict of them: by sensor, by file, or as "default"."""

    def __init__(self, start: object, sensors: list[str], paths: list[Path]) -> None:
        given = start if isinstance(start, Mapping) else {"default": start}
        self._starts = {str(key): start_of(own) for key, own in given.items()}
        known = [*map(str, sensors), *(key for path in paths for key in _keys(path)), "default"]
        for key in self._starts.keys() - {*known}:
            raise InputError(
                f"start has the key {quoted(key)}, which readings does not name. Did you mean "
                f"{quoted(nearest(key, known)[1])}?"
            )

    def of(self, path: Path, sensor: str = "default") -> Start:
        for key in (*({str(sensor)} - {"default"}), *_keys(path), "default"):
            if key in self._starts:
                return self._starts[key]
        raise InputError(f'start has no entry for {path}. Add one, or a "default".')


def _keys(path: Path) -> list[str]:
    """The path, each of its ends, and its name without the extension."""
    return [str(path), *("/".join(path.parts[i:]) for i in range(len(path.parts))), path.stem]
