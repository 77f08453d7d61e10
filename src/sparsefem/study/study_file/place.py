"""The table [place] of a study file, which plans the sensors that the same study later reads."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.sensors import Sensors
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.io.tables.loggers import read_column
from sparsefem.io.toml import read_toml
from sparsefem.mesh.cells import Mesh, spell
from sparsefem.methods.atoms.sources.ground import Ground
from sparsefem.methods.atoms.sources.point_sources import PointSources
from sparsefem.models.leaks import LeakCore
from sparsefem.models.signals import SignalCore
from sparsefem.study.placement import Layout, choose_sensors
from sparsefem.study.study_file.candidates import candidates_from
from sparsefem.study.study_file.leaks import times_of_wind
from sparsefem.study.study_file.model_settings import mesh_from
from sparsefem.study.study_file.read import Study, study_from
from sparsefem.study.study_file.settings import (
    Setting,
    Table,
    check_keys,
    readings_named,
)
from sparsefem.study.study_file.zones import corners
from sparsefem.text import listed


class Placed(NamedTuple):
    """The `study` has the candidates as its sensors. `given` are the files that must not change."""

    study: Study
    layout: Layout
    given: list[Path]

    def remarks(self) -> list[str]:
        """What the layout takes for granted."""
        known = [] if self.study.regulariser is None else list(self.study.guess)
        return [f"The layout takes {listed(known)} as known, at the guess."] if known else []


def place(path: Path) -> Placed:
    """Read a study, whose sensors and readings need not exist yet, and choose the sensors."""
    text, top = read_toml(path)
    try:
        return _placed(path, text, top)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _placed(path: Path, text: str, top: dict[str, Setting]) -> Placed:
    check_keys("The study", top, ("model", "data", "place"), top)
    optional = "count", "candidates", "times", "keep", "spacing"
    table = check_keys("[place]", top["place"], ("scenarios",), optional)
    model = check_keys("[model]", top["model"], (), top["model"])
    if str(model.get("kind")).strip().lower() == "impedance":
        raise InputError("An impedance model has electrodes, not sensors to choose from.")
    data = check_keys("[data]", top["data"], ("noise",), top["data"])
    data = {"sensors": "sensors.csv", "readings": "readings.csv", **data}
    tables: list[Path] = []
    found, keep = candidates_from(path, table, lambda: _plain_mesh(path, model), tables)
    times = _times(path, table.get("times"), data)
    if times is None and "wind" in model:
        times = times_of_wind(path, model["wind"], data.get("start"))
    if "wind" in model and found.points.shape[1] < 3:
        raise InputError("The candidates of a plume need a height: as a key, or as a column z.")
    if times is None and model.get("kind") == "transport" and model.get("release") != "steady":
        raise InputError("[place] lacks times: when the sensors will be read.")
    sensors = Sensors(found.points, times, found.names, 0, found.to)
    if "count" not in table and "candidates" in table:
        raise InputError("[place] lacks count: how many sensors there are, with those in keep.")
    count = table.get("count", len(found.points))
    sized = isinstance(table["scenarios"], Mapping) and "size" in table["scenarios"]
    if sized and top.keys().isdisjoint({"cause", "regulariser"}):
        top = top | {
            "regulariser": {"kind": "point-sources"}
        }  # It only says that there is a cause.
    rows = len(own) if isinstance(own := model.get("experiments"), list) else 1
    study = study_from(
        path, text, top | {"data": data}, (sensors, np.full((rows, len(found.points)), np.nan))
    )
    study.files[:] = [*tables, *(own for own in study.files[1:] if own.exists())]
    asked: object
    scenarios: Sequence[object]
    if study.regulariser is None:
        asked, scenarios = study.setup, _parameters(table["scenarios"], study)
    else:
        asked, scenarios = study.model, _causes(table["scenarios"], study)
    assert study.noise is not None
    spacing = table.get("spacing", 0)
    layout = choose_sensors(asked, scenarios, count, noise=study.noise, keep=keep, spacing=spacing)
    read: list[Path] = []
    readings_named(path, data["readings"], read)
    measured = [path.parent / data["sensors"]] * any(own.exists() for own in read)
    return Placed(study, layout, [*study.files, *measured])


def _plain_mesh(path: Path, model: Table) -> Mesh:
    """Before it is refined, which may be around the candidates."""
    given = check_keys("[model]", model, ("mesh",), model)["mesh"]
    if isinstance(given, Mapping):
        given = {key: value for key, value in given.items() if key not in ("refine", "subdomains")}
    return mesh_from(path, given, {"sensors": np.zeros((1, 2))}, [])


def _times(path: Path, given: Setting, data: Table) -> Setting:
    """A list, a range, or those of a column of the readings."""
    if not isinstance(given, Mapping):
        return given
    if "column" in given:
        name = str(check_keys("times", given, ("column",), ())["column"])
        times = read_column(readings_named(path, data["readings"], []), name, data.get("start"))[0]
        return times[times >= 0]
    check_keys("times", given, ("first", "last", "count"), ("spacing",))
    even = (
        arguments.choice("times.spacing", given.get("spacing", "even"), ("even", "log")) == "even"
    )
    first, last = (
        arguments.positive(f"times.{k}", given[k], or_zero=even) for k in ("first", "last")
    )
    count = arguments.count("times.count", given["count"])
    return np.linspace(first, last, count) if even else np.geomspace(first, last, count)


def _causes(given: object, study: Study) -> list[Spikes | Leaks | Signal]:
    """Single sources, leaks or switches, spread evenly over a region."""
    core = study.model._core
    signal, leaking = isinstance(core, SignalCore), isinstance(core, LeakCore)
    optional = "count", "lower", "upper", *["within"] * (not signal)
    table = check_keys("scenarios", given, ("size", *["duration"] * leaking), optional)
    count = arguments.count("count of scenarios", table.get("count", 200))
    if isinstance(core, SignalCore):
        start, end = core.interval
        ends = [
            table.get("lower", start + (end - start) / 10),
            table.get("upper", end - (end - start) / 5),
        ]
        draws, units = _even(count, 2), np.eye(core.channels)
        times = np.interp(
            draws[:, 0], [0, 1], arguments.interval("lower and upper of scenarios", ends)
        )
        return [
            Signal(core.interval, jumps=Spikes([time], [size * units[index % len(units)]]))
            for index, (time, size) in enumerate(
                zip(times, _sizes(table, "size", draws[:, 1]), strict=True)
            )
        ]
    assert core.space is not None
    lower, upper = corners("scenarios", table, core.space.mesh)
    usual = study.regulariser.within if isinstance(study.regulariser, PointSources) else None
    within = table.get("within", usual)
    if "within" in table and not isinstance(within, str):
        raise InputError(f"within of scenarios must name a subdomain, but it is {within!r}.")
    ground = Ground(core.space, within)
    for more in 4, 400:
        draws = _even(more * count, len(lower) + 3)
        places = lower + draws[:, :-3] * (upper - lower)
        if len(held := np.flatnonzero(ground.holds(places))[:count]) == count:
            break
    if not len(held):
        region = "the mesh" if within is None else "the part of the mesh that within allows"
        raise InputError(
            f"The scenarios, from {spell(lower)} to {spell(upper)}, lie outside {region}."
        )
    places, draws = places[held, None], draws[held, -3:]
    sizes = _sizes(table, "size", draws[:, 0])
    if not isinstance(core, LeakCore):
        return list(map(Spikes, places, sizes))
    durations = _sizes(table, "duration", draws[:, 1])
    on = core.starts[0] + draws[:, 2] * np.maximum(core.ends[-1] - core.starts[0] - durations, 0)
    return list(map(Leaks, places, on, on + durations, sizes))


def _sizes(table: Table, key: str, shares: Floats) -> Floats:
    """One number, or a range by the logarithm."""
    ends = np.ravel(arguments.array(f"{key} of scenarios", table[key]))
    if len(ends) not in (1, 2) or ends[0] * ends[-1] <= 0:
        raise InputError(f"{key} must be a number or [least, most], of one sign, not {table[key]}.")
    return np.asarray(ends[0] * (ends[-1] / ends[0]) ** shares)


def _parameters(given: object, study: Study) -> list[dict[str, float]]:
    """Within a factor of the guesses, and within their bounds."""
    table = check_keys("scenarios", given, ("factor",), ("count",))
    factor = arguments.positive("factor of scenarios", table["factor"])
    count = arguments.count("count of scenarios", table.get("count", 16))
    Parameters(study.guess, study.setup)
    ranges = [own if isinstance(own, tuple) else (own, 0, math.inf) for own in study.guess.values()]
    guesses, lower, upper = np.array(ranges, float).T
    draws = np.clip(guesses * factor ** (2 * _even(count, len(ranges)) - 1), lower, upper)
    return [dict(zip(study.guess, own, strict=True)) for own in draws.tolist()]


def _even(count: int, dimension: int) -> Floats:
    """Halton's points, which leave fewer gaps than random ones."""
    return np.asarray(scipy.stats.qmc.Halton(dimension, scramble=False).random(count + 1)[1:])
