"""The courses of a study file: written out, or a column of the readings."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, muted, warn
from sparsefem.estimates.logs import SHORT, checked_log
from sparsefem.estimates.signal import Signal
from sparsefem.fem.boundary import Fixed
from sparsefem.fem.sensors import Sensors, flattened
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.groups import members, named
from sparsefem.mesh.topology import facets
from sparsefem.study.study_file.guesses import replaced
from sparsefem.study.study_file.settings import Setting, Table, built, check_keys


def columns_in(settings: object) -> list[str]:
    """The names in each `{ column = "river" }`."""
    names: dict[str, None] = {}
    replaced(settings, _is_column, lambda _, table: names.setdefault(table["column"]))
    return list(names)


def with_columns(
    settings: object, read: Callable[[str], tuple[Floats, Floats]], until: float
) -> Setting:
    """The settings with a `Signal` for each column, whose times and values `read` gives.

    What lies before time 0, or beyond the time `until`, is not looked at.
    """

    def course(key: str, table: Table) -> Signal:
        hold = check_keys(key, table, ("column",), ("hold", "bridge")).get("hold", "line")
        arguments.choice(f"{key}.hold", hold, ("line", "before", "after"))
        name = f'the column "{table["column"]}"'
        bridge = arguments.positive(f"{key}.bridge", table.get("bridge", 0), or_zero=True)
        times, values = read(table["column"])
        known = times[~np.isnan(values)]
        first = known[known <= 0].max(initial=known[0])
        used = (times >= first) & (times <= known[known >= until].min(initial=np.inf))
        times, values = checked_log(times[used], values[used], name, bridge)
        if times[0] > max(SHORT * np.median(np.diff(times)), bridge):
            raise InputError(
                f"{key} follows {name}, which begins at {times[0]:g}, long after time 0. Add a "
                "row for time 0, or give [data] the start from which times count."
            )
        if times[0] > 0:
            if hold != "before":
                warn(f"The first value of {name}, at {times[0]:g}, is taken to hold from time 0.")
            times, values = np.append(0, times), np.append(values[0], values)
        if hold != "line":
            return Signal.steps(times, values[1:] if hold == "before" else values[:-1])
        with muted():  # Its gaps are told already.
            return Signal.through(times, values)

    return replaced(settings, _is_column, course)


def with_signals(settings: object) -> Setting:
    """The same for each `{ edges, values }` and `{ times, values }`."""
    return replaced(settings, _is_listed, signal_from)


def signal_from(key: str, table: object) -> Signal:
    """Steps between `edges`, or straight lines between `times`."""
    through = isinstance(table, Mapping) and "times" in table
    return built(key, Signal.through if through else Signal.steps, table)


def first_profile(
    mesh: Mesh, sensors: Sensors, data: Floats, boundary: object
) -> Callable[[Floats], Floats]:
    """`start = "readings"`: straight between the readings and the fixed values at time 0."""
    if len(mesh.p) > 1:
        raise InputError('start = "readings" needs a line. Give this mesh a number, or "steady".')
    if sensors.times is None or sensors.times[0] != 0 or np.isnan(data[0]).all():
        raise InputError('start = "readings" needs a row of readings at time 0.')
    read = np.isfinite(data[0])
    known = dict(zip(flattened(sensors._middles(), 1).ravel()[read], data[0, read], strict=True))
    for name, condition in boundary.items() if isinstance(boundary, Mapping) else ():
        if isinstance(condition, Fixed) and name in named(mesh, "boundary"):
            value = condition.value(np.zeros(1)) if callable(condition.value) else condition.value
            for x in mesh.p[0, facets(mesh)[0, members(mesh, "boundary", name)]]:
                known[x] = np.ravel(value)[0]
    return partial(_between, *np.transpose(sorted(known.items())))


def _between(places: Floats, values: Floats, points: Floats) -> Floats:
    return np.interp(points[:, 0], places, values)


def _is_column(value: object) -> bool:
    """A subdomain of that name would have a number."""
    return isinstance(value, Mapping) and isinstance(value.get("column"), str)


def _is_listed(value: object) -> bool:
    keys = "edges", "times"
    return isinstance(value, Mapping) and "values" in value and any(key in value for key in keys)
