"""A whole job, described in TOML."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, muted
from sparsefem.fem.sensors import Sensors
from sparsefem.fitting.misfits import Misfit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.solver import Solver
from sparsefem.inference.mesh_error import CHOICES
from sparsefem.io.tables.loggers import read_column
from sparsefem.io.tables.measurements import measurements_beside
from sparsefem.io.toml import read_toml
from sparsefem.models.base import BuiltInModel
from sparsefem.models.evolution.transport.model import Transport
from sparsefem.models.plume.model import Plume
from sparsefem.models.steady.impedance import Impedance
from sparsefem.study.study_file.courses import columns_in, first_profile, with_columns
from sparsefem.study.study_file.guesses import guesses_in, with_values
from sparsefem.study.study_file.impedance import (
    impedance_from,
    impedance_regulariser,
    names_a_survey,
)
from sparsefem.study.study_file.kinds import MISFITS, MODELS, REGULARISERS, SOLVERS
from sparsefem.study.study_file.leaks import wind_from, with_within
from sparsefem.study.study_file.model_settings import cause_from, converted, experiments, mesh_from
from sparsefem.study.study_file.settings import (
    Made,
    Setting,
    Table,
    check_keys,
    check_signature,
    file_named,
    kind_and_rest,
    of_kind,
    readings_named,
)

VERSION = 1
_EITHER = "The study needs either [regulariser], to find the causes, or a known [cause]"


@dataclass(frozen=True)
class Study:
    """The arguments of `solve` and `calibrate`, with the text and the files that they came from.

    `model` is that of the guesses, if there are any. Without a `regulariser` the cause is known.
    """

    title: str
    text: str
    files: list[Path]
    model: BuiltInModel
    data: Floats
    regulariser: Penalty | None
    solver: Solver
    noise: ArrayLike | Noise | None
    misfit: Misfit | None
    guess: dict[str, Setting]
    setup: Callable[..., tuple[BuiltInModel, object]]
    mesh_error: str = "remove"


def read_study(path: Path) -> Study:
    """Read and check a study. Its paths are relative to its folder."""
    text, top = read_toml(path)
    try:
        choice = arguments.choice("mesh_error", top.get("mesh_error", "remove"), CHOICES)
        return replace(study_from(path, text, top), mesh_error=choice)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def study_from(
    path: Path, text: str, top: dict[str, Setting], planned: tuple[Sensors, Floats] | None = None
) -> Study:
    """From its tables. Sensors and data that are `planned` stand for those of the files."""
    optional = "regulariser", "cause", "title", "version", "misfit", "solver", "mesh_error", "place"
    if names_a_survey(path, top.get("data")) and isinstance(table := top.get("model", {}), dict):
        top = top | {"model": {"kind": "impedance"} | table}
    check_keys("The study", top, ("model", "data"), optional)
    if top.get("version", VERSION) != VERSION:
        raise InputError(
            f"It has version {top['version']}, and this sparsefem reads version {VERSION}."
        )
    if "cause" in top and "regulariser" in top:
        raise InputError(f"{_EITHER}, but it has both.")
    regulariser = _section(top, "regulariser", REGULARISERS)
    misfit = _section(top, "misfit", MISFITS)
    solver = of_kind("[solver]", top.get("solver", {}), SOLVERS, "default")
    make, settings = kind_and_rest("[model]", top["model"], MODELS)
    if (bare := "cause" not in top and regulariser is None) and make is not Transport:
        raise InputError(f"{_EITHER}, but it lacks regulariser and cause.")
    title = str(top.get("title", path.stem))
    if make is Impedance:
        found = impedance_from(path, settings, top["data"], files := list[Path]())
        body, data, own = found.model, found.data, impedance_regulariser(top, regulariser, found)
        stated = top["data"].get("noise")
        if isinstance(stated, Mapping) and "relative" in stated:
            stated = {"floor": 0} | dict(stated)
        noise = found.noise or _noise(stated, found.electrodes)
        return Study(
            title, text, files, body, data, own, solver, noise, misfit, {}, lambda: (body, own)
        )
    check_signature("[model]", make, settings, hidden={"observe"})
    measured = check_keys("[data]", top["data"], ("sensors", "readings"), ("noise", "start", "lag"))
    files = [file_named(path, "sensors", measured["sensors"])]
    readings = readings_named(path, measured["readings"], files)
    start, varied = measured.get("start"), settings | {"cause": top.get("cause")}
    sensors, data = planned or measurements_beside(files[0], readings, start, columns_in(varied))
    if "experiments" in settings:
        data = np.atleast_2d(data)

    if guesses_in(shape := varied.pop("mesh"), "mesh"):
        raise InputError("The mesh cannot be calibrated. Give it plain numbers.")
    last = 0.0 if sensors.times is None else sensors.times.max()
    varied = with_columns(varied, lambda name: read_column(readings, name, start), last)
    varied["data"] = {"lag": measured.get("lag", 0)}
    guess, places = guesses_in(varied), _places(with_values(varied, {}), sensors)
    mesh = mesh_from(path, shape, places, files)
    wind = wind_from(path, varied["wind"], sensors.times, start, files) if make is Plume else None

    def setup(**values: float) -> tuple[BuiltInModel, object]:
        own = with_values(varied, values)
        cause, lag = own.pop("cause"), _by_sensor("lag", own.pop("data")["lag"], sensors)
        if "experiments" in own:
            own["experiments"] = experiments(own, len(data), files[1])
        observe = Sensors(sensors.points, sensors.times, sensors.names, lag, sensors.to)
        if wind is not None:
            own["wind"] = wind(own["wind"])
        if (own := converted(own)).get("start") == "readings":
            own["start"] = first_profile(mesh, sensors, data, own.get("boundary"))
        model = make(mesh=mesh, **own, observe=observe)
        return model, regulariser or cause_from(cause)

    # With guesses, what is worth a warning is the calibrated model.
    with muted() if guess else nullcontext():
        model = setup()[0]
    if bare and isinstance(model, Transport) and not model._core.equation.driven:
        raise InputError(
            f"{_EITHER}, since no source, start or boundary value drives its model. It lacks "
            "regulariser and cause."
        )
    if regulariser is None and not guess:
        raise InputError("Without [regulariser], some number must be { guess = ... }.")
    if regulariser and not guess and regulariser.weight is None and "noise" not in measured:
        raise InputError("[regulariser] has no weight. Give it one, or put noise in [data].")
    noise = _noise(measured.get("noise"), sensors)
    return Study(title, text, files, model, data, regulariser, solver, noise, misfit, guess, setup)


def _section(top: Table, key: str, kinds: Mapping[str, Callable[..., Made]]) -> Made | None:
    return of_kind(f"[{key}]", with_within(top[key]), kinds) if key in top else None


def _places(settings: Table, sensors: Sensors) -> dict[str, Floats]:
    """The points that the study knows, by the words that `refine` takes for them."""
    places = {"sensors": sensors.points, "actuators": settings.get("actuators")}
    for key in "cause", "source":
        parts = given if isinstance(given := settings.get(key), list) else [given]
        if own := [p["positions"] for p in parts if isinstance(p, Mapping) and "positions" in p]:
            places[key] = own[0] if len(own) == 1 else [row for rows in own for row in rows]
    return {key: arguments.array(key, own) for key, own in places.items() if own is not None}


def _noise(noise: object, sensors: Sensors) -> ArrayLike | Noise | None:
    parts = {part.name for part in fields(Noise)} - set(sensors.names or ())
    if isinstance(noise, Mapping) and parts & set(noise):
        check_signature("noise", Noise, noise)
        return Noise(**{key: _by_sensor(key, part, sensors) for key, part in noise.items()})
    plain: ArrayLike | None = _by_sensor("noise", noise, sensors)
    return plain


def _by_sensor(key: str, value: object, sensors: Sensors) -> Setting:
    """A number, or a list from a table by the sensors' names."""
    if not isinstance(value, Mapping):
        return arguments.positive(key, value) if isinstance(value, str) else value
    names = sensors.names or ()
    check_keys(key, value, () if "default" in value else names, (*names, "default"))
    return [value.get(name, value.get("default")) for name in names]
