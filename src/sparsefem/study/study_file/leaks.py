"""What a study file says of the wind, and of where sources may be."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.io.tables.wind import COLUMNS, read_wind, wind_times
from sparsefem.models.plume.wind import Wind
from sparsefem.study.study_file.settings import (
    Setting,
    check_keys,
    file_named,
)


def wind_from(
    study: Path, given: object, times: Floats | None, start: object, files: list[Path]
) -> Callable[[object], Wind]:
    """Reads the table once. The function takes the same settings, with values for their guesses."""
    path, titles = _table(study, given)
    if times is None:
        raise InputError("The readings of a plume need a column of times.")
    files.append(path)
    columns = read_wind(path, titles, times, start)

    def wind(settings: object) -> Wind:
        stated = settings.items() if isinstance(settings, Mapping) else ()
        own: dict[str, Setting] = columns | {
            k: v for k, v in stated if k != "file" and k not in titles
        }
        if "u" in own:
            return Wind(np.column_stack([own.pop("u"), own.pop("v")]), **own)
        return Wind.from_compass(own.pop("speed"), own.pop("direction"), **own)

    return wind


def times_of_wind(study: Path, given: object, start: object) -> Floats:
    """For sensors that have no readings yet."""
    path, titles = _table(study, given)
    if (times := wind_times(path, titles, start)) is None:
        raise InputError(f"The wind in {path} has no times. Add them, or give times in [place].")
    return times


def _table(study: Path, given: object) -> tuple[Path, dict[str, str]]:
    """The wind's file, and the titles of its columns that the study names."""
    table = given if isinstance(given, Mapping) else {"file": given}
    check_keys("wind", table, ("file",), (*COLUMNS, "height", "calm"))
    titles = {key: own for key, own in table.items() if key in COLUMNS and isinstance(own, str)}
    if numeric := [key for key in COLUMNS[:4] if key in table and key not in titles]:
        raise InputError(f"wind.{numeric[0]} must be the title of a column, in quotes.")
    return file_named(study, "wind", table["file"]), titles


@dataclass(frozen=True)
class Boxes:
    """Whether points lie in any of some boxes, each a pair of corners."""

    corners: tuple[tuple[tuple[float, ...], ...], ...]

    def __call__(self, points: Floats) -> Array:
        """For each point."""
        lower, upper = np.array(self.corners).swapaxes(0, 1)[:, :, None]
        if lower.shape[-1] != points.shape[1]:
            raise InputError(f"The corners of within need {points.shape[1]} coordinates each.")
        return np.asarray(((lower <= points) & (points <= upper)).all(axis=2).any(axis=0))


def with_within(table: object) -> object:
    """The table [regulariser], with a function for `{ lower, upper }` or for a list of those."""
    if not isinstance(table, Mapping) or not isinstance(
        given := table.get("within"), Mapping | list
    ):
        return table
    boxes = [
        [check_keys("within", box, ("lower", "upper"), ())[key] for key in ("lower", "upper")]
        for box in (given if isinstance(given, list) else [given])
    ]
    if not boxes:
        raise InputError("within is empty. Give it a box, { lower = [...], upper = [...] }.")
    corners = arguments.array("The corners of within", boxes).reshape(len(boxes), 2, -1).tolist()
    return {**table, "within": Boxes(tuple(tuple(map(tuple, box)) for box in corners))}
