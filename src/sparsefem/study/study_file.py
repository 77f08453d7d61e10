"""A whole job, described in TOML."""

import difflib
import inspect
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.boundary import Exchange, Fixed, Flux
from sparsefem.fem.sensors import Sensors
from sparsefem.fitting.misfits import Cauchy, Huber, Misfit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.solver import Default, Solver
from sparsefem.io.meshes.read import read_mesh
from sparsefem.io.tables.measurements import read_measurements
from sparsefem.io.tables.sheets import read_text
from sparsefem.mesh.grids import box, rectangle
from sparsefem.methods.atoms.jumps.variation import TGV, TotalVariation
from sparsefem.methods.atoms.solvers import FCGCG, GCG, PDAJ
from sparsefem.methods.atoms.sources.point_sources import PointSources
from sparsefem.methods.expansions.regularisers import Cosine, Haar
from sparsefem.methods.expansions.solvers import ASISTA, FASISTA, FISTA, ISTA
from sparsefem.methods.schedules.integer_levels import IntegerLevels
from sparsefem.methods.schedules.solvers import SLIP
from sparsefem.models.evolution.heat import Heat
from sparsefem.models.evolution.wave import Wave
from sparsefem.models.steady.diffusion import Diffusion, Experiment
from sparsefem.text import counted

VERSION = 1

_MODELS = {"heat": Heat, "wave": Wave, "diffusion": Diffusion}
_REGULARISERS = {
    "point-sources": PointSources,
    "total-variation": TotalVariation,
    "tgv": TGV,
    "integer-levels": IntegerLevels,
    "haar": Haar,
    "cosine": Cosine,
}
_MISFITS = {"huber": Huber, "cauchy": Cauchy}
_SOLVERS = {
    solver.__name__.lower(): solver
    for solver in (Default, FCGCG, GCG, PDAJ, SLIP, ISTA, FISTA, ASISTA, FASISTA)
}
_OTHER_WORDS = {"dirichlet": "fixed", "neumann": "flux", "insulated": "flux", "robin": "exchange"}
_CONDITIONS = {"fixed": Fixed, "flux": Flux, "exchange": Exchange}


@dataclass(frozen=True)
class Study:
    """The arguments of `solve`, with the text and the files that they came from."""

    title: str
    text: str
    files: list[Path]
    model: Heat | Wave | Diffusion
    data: Floats
    regulariser: Penalty
    solver: Solver
    noise: ArrayLike | None
    misfit: Misfit | None


def read_study(path: Path) -> Study:
    """Read and check a study. Its paths are relative to its folder."""
    text = read_text(path)
    try:
        return _study(path, text, tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write numbers with a decimal point, put names "
            "with spaces in quotes, and use / in paths."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _study(path: Path, text: str, top: dict[str, Any]) -> Study:
    _check_keys(
        "The study", top, ("model", "data", "regulariser"), ("title", "version", "misfit", "solver")
    )
    if top.get("version", VERSION) != VERSION:
        raise InputError(
            f"It has version {top['version']}, and this sparsefem reads version {VERSION}."
        )
    regulariser = _built(
        "[regulariser]", *_kind("[regulariser]", top["regulariser"], _REGULARISERS)
    )
    solver = _built("[solver]", *_kind("[solver]", top.get("solver", {}), _SOLVERS, "default"))
    misfit = (
        _built("[misfit]", *_kind("[misfit]", top["misfit"], _MISFITS)) if "misfit" in top else None
    )
    make, settings = _kind("[model]", top["model"], _MODELS)
    _check_signature("[model]", make, settings, hidden={"observe"})
    measured = _check_keys("[data]", top["data"], ("sensors", "readings"), ("noise", "start"))

    files = [_file(path, key, measured[key]) for key in ("sensors", "readings")]
    sensors, data = read_measurements(files[0], files[1], start=measured.get("start"))
    if isinstance(mesh := settings["mesh"], Mapping):
        solid = _is_solid(mesh, sensors.points)
        settings["mesh"] = _built("mesh", box if solid else rectangle, mesh)
    else:
        files.append(_file(path, "mesh", mesh))
        settings["mesh"] = read_mesh(files[-1])
    if "experiments" in settings:
        data = np.atleast_2d(data)
        settings["experiments"] = _experiments(settings, len(data), files[1])
    model = make(**_converted(settings), observe=sensors)
    if regulariser.weight is None and "noise" not in measured:
        raise InputError("[regulariser] has no weight. Give it one, or put noise in [data].")
    noise = _noise(measured.get("noise"), sensors)
    return Study(
        str(top.get("title", path.stem)),
        text,
        files,
        model,
        data,
        regulariser,
        solver,
        noise,
        misfit,
    )


def _experiments(settings: dict[str, Any], rows: int, readings: Path) -> list[Experiment]:
    if not isinstance(entries := settings["experiments"], list):
        raise InputError("Write each experiment as a table [[model.experiments]].")
    listed = [_built("[[model.experiments]]", Experiment, _converted(entry)) for entry in entries]
    if rows != len(listed):
        raise InputError(
            f"It has {counted(len(listed), 'experiment')}, and {readings.name} "
            f"{counted(rows, 'row')} of readings. Each experiment takes one row, in their order."
        )
    bare = [index for index, experiment in enumerate(listed) if experiment.source is None]
    if bare and "source" not in settings:
        warn(
            f"Neither experiment {bare[0]} nor [model] gives a source, so it is the default: 1 "
            "everywhere. For none, write source = 0 in [model]."
        )
    return listed


def _converted(settings: Any) -> Any:
    """The settings, with their tables of conditions and of point sources as objects."""
    if not isinstance(settings, Mapping):
        return settings
    result = dict(settings)
    if isinstance(source := settings.get("source"), Mapping) and "positions" in source:
        result["source"] = _built("source", Spikes, source)
    if "boundary" in settings:
        boundary = settings["boundary"]
        named = isinstance(boundary, Mapping) and all(
            isinstance(v, Mapping) for v in boundary.values()
        )
        parts = boundary if named else {None: boundary}
        conditions = {
            name: _built(where, *_kind(where, part, _CONDITIONS))
            for name, part in parts.items()
            for where in [f"boundary.{name}" if named else "boundary"]
        }
        result["boundary"] = conditions if named else conditions[None]
    return result


def _noise(noise: Any, sensors: Sensors) -> Any:
    if not isinstance(noise, Mapping):
        return arguments.positive("noise", noise) if isinstance(noise, str) else noise
    names = sensors.names or ()
    _check_keys("noise", noise, () if "default" in noise else names, (*names, "default"))
    return [noise.get(name, noise.get("default")) for name in names]


def _file(study: Path, key: str, name: Any) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{key} must be the name of a file, in quotes, but it is {name!r}.")
    return study.parent / Path(name.replace("\\", "/")).expanduser()


def _kind(
    where: str, table: Any, kinds: Mapping[str, Any], default: str | None = None
) -> tuple[Any, dict[str, Any]]:
    """What a table's `kind` names, and its other keys."""
    if not isinstance(table, Mapping):
        raise InputError(f'{where} must be a table, such as {{ kind = "{next(iter(kinds))}" }}.')
    rest = dict(table)
    if (kind := rest.pop("kind", default)) is None:
        misspelt = difflib.get_close_matches("kind", list(rest), 1, 0.7)
        hint = f' Did you mean "kind" by "{misspelt[0]}"?' if misspelt else ""
        raise InputError(f"{where} needs a kind: one of {', '.join(kinds)}.{hint}")
    if (key := str(kind).strip().lower().replace("_", "-")) not in kinds:
        raise _unknown(where, "kind", str(kind), kinds)
    return kinds[key], rest


def _built(where: str, make: Callable[..., Any], settings: Any) -> Any:
    _check_signature(where, make, settings)
    return make(**settings)


def _check_signature(
    where: str, make: Callable[..., Any], settings: Any, hidden: Collection[str] = ()
) -> None:
    parameters = [p for p in inspect.signature(make).parameters.values() if p.name not in hidden]
    needed = [p.name for p in parameters if p.default is p.empty]
    _check_keys(where, settings, needed, [p.name for p in parameters])


def _check_keys(where: str, table: Any, needed: Collection[str], optional: Collection[str]) -> Any:
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table, but it is {table!r}.")
    known = list(dict.fromkeys([*needed, *optional]))
    for key in table:
        if key not in known:
            raise _unknown(where, "key", key, known)
    if lacking := [key for key in needed if key not in table]:
        raise InputError(f"{where} lacks {' and '.join(lacking)}.")
    return table


def _unknown(where: str, noun: str, word: str, known: Collection[str]) -> InputError:
    if (meant := _OTHER_WORDS.get(word.lower(), "")) in known:
        close = [meant]
    else:  # Only a key is always guessed: a kind that merely looks alike is other physics.
        close = difflib.get_close_matches(
            word.lower(), list(known), 1, 0.6 if noun == "kind" else 0
        )
    hint = f'Did you mean "{close[0]}"? ' if close else ""
    return InputError(
        f'{where} has the unknown {noun} "{word}". {hint}It takes: {", ".join(known)}.'
    )


def _is_solid(mesh: Mapping[str, Any], points: Floats) -> bool:
    """Whether a grid is a box. Its own keys tell, or else a z of the sensors that is not zero."""
    if "element" in mesh:
        return mesh["element"] in ("tet", "hex")
    sizes = [len(value) for value in mesh.values() if isinstance(value, list)]
    return 3 in sizes if max(sizes, default=1) > 1 else bool(points[:, 2:].any())
