"""The table [model] of a study file: its mesh, and the tables within it."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.boundary import Exchange, Fixed, Flux
from sparsefem.fem.sensors import flattened
from sparsefem.fem.store import Store
from sparsefem.io.meshes.read import read_mesh
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.disc import disc
from sparsefem.mesh.grids import box, line, rectangle
from sparsefem.mesh.groups import members, named
from sparsefem.mesh.refine import refine
from sparsefem.mesh.topology import facets
from sparsefem.models.steady.diffusion import Experiment
from sparsefem.study.study_file.courses import signal_from, with_signals
from sparsefem.study.study_file.settings import (
    Setting,
    Table,
    built,
    check_keys,
    check_signature,
    file_named,
    of_kind,
)
from sparsefem.study.study_file.zones import zoned
from sparsefem.text import counted

_SHAPES: dict[str, Callable[..., Mesh]] = {
    "line": line,
    "rectangle": rectangle,
    "box": box,
    "disc": disc,
}
_CONDITIONS = {"fixed": Fixed, "flux": Flux, "exchange": Exchange, "store": Store}


def experiments(settings: Table, rows: int, readings: Path) -> list[Experiment]:
    """One for each of the `rows` of readings."""
    if not isinstance(entries := settings["experiments"], list):
        raise InputError("Write each experiment as a table [[model.experiments]].")
    listed = [built("[[model.experiments]]", Experiment, converted(entry)) for entry in entries]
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


def converted(settings: object) -> Setting:
    """The settings, with their tables of conditions, point sources and signals as objects."""
    if not isinstance(settings, Mapping):
        return settings
    result = dict(settings := with_signals(settings))
    if "source" in settings:
        result["source"] = _source(settings["source"])
    if isinstance(release := settings.get("release"), Mapping):
        result["release"] = signal_from("release", release)
    if "store" in settings:
        result["store"] = built("store", Store, settings["store"])
    if "form" in settings:
        raise InputError("A form is Python code, so a study file cannot hold one. Use a script.")
    if "boundary" in settings:
        boundary = settings["boundary"]
        several = isinstance(boundary, Mapping) and all(
            isinstance(v, Mapping) for v in boundary.values()
        )
        parts = boundary if several else {None: boundary}
        conditions = {
            name: of_kind(f"boundary.{name}" if several else "boundary", part, _CONDITIONS)
            for name, part in parts.items()
        }
        result["boundary"] = conditions if several else conditions[None]
    return result


def _source(given: object) -> object:
    """Point sources or a `shape`, with a `course` or without; a list of those; or a coefficient."""
    if isinstance(given, list):
        return [_source(part) for part in given]
    if not isinstance(given, Mapping):
        return given
    if "positions" in given:
        check_keys("source", given, ("positions", "weights"), ("course",))
        shape: object = Spikes(given["positions"], given["weights"])
    elif isinstance(given.get("course"), Signal):
        shape = check_keys("source", given, ("course",), ("shape",)).get("shape", 1.0)
    else:
        return given
    course = given.get("course")
    if course is None:
        return shape
    return shape, course if isinstance(course, Signal) else signal_from("source.course", course)


def cause_from(table: object) -> Spikes | Leaks | Signal | None:
    """Point sources, leaks, the schedule of actuators, or nothing."""
    if table is None or isinstance(table, Signal):
        return table
    if isinstance(table, Mapping) and ("edges" in table or "values" in table):
        return signal_from("[cause]", table)
    leaking = isinstance(table, Mapping) and not table.keys().isdisjoint(("on", "off"))
    return built("[cause]", Leaks, table) if leaking else built("[cause]", Spikes, table)


def mesh_from(study: Path, given: object, places: Mapping[str, Floats], files: list[Path]) -> Mesh:
    """A file, a line, a grid or a disc, refined if it says so. A file is added to `files`.

    `places` are the points that words in `around` stand for, the sensors among them. So do the
    names of the mesh's boundaries.
    """
    table = dict(given) if isinstance(given, Mapping) else {"file": given}
    finer, zones = table.pop("refine", None), table.pop("subdomains", None)
    if "file" in table:
        check_keys("mesh", table, ("file",), ("refine",))
        files.append(file_named(study, "mesh", table["file"]))
        mesh = read_mesh(files[-1])
    else:
        shape = "box" if _is_solid(table, places["sensors"]) else "rectangle"
        shape = "line" if _is_line(table, places["sensors"]) else shape
        shape = "disc" if {"radius", "centre"} & set(table) else shape
        mesh = of_kind("mesh", table, _SHAPES, shape)
    return zoned(refined(mesh, finer, places), zones)


def refined(mesh: Mesh, finer: object, places: Mapping[str, Floats]) -> Mesh:
    """As a table `refine` says, if there is one."""
    if finer is None:
        return mesh
    table = check_signature("refine", refine, finer, hidden={"mesh"})
    around, dimension = table["around"], len(mesh.p)
    places = {
        name: mesh.p.T[np.unique(facets(mesh)[:, members(mesh, "boundary", name)])]
        for name in named(mesh, "boundary")
    } | dict(places)
    listed = around if isinstance(around, list) and not _is_point(around) else [around]
    points = [
        _on_mesh(places[arguments.choice("around", entry, places)], dimension)
        if isinstance(entry, str)
        else arguments.points("around", entry, dimension)
        for entry in listed
    ]
    return refine(mesh, **{**table, "around": np.vstack(points)})


def _on_mesh(points: Floats, dimension: int) -> Floats:
    rows = points.reshape(-1, 1) if dimension == points.ndim == 1 else np.atleast_2d(points)
    return flattened(rows, dimension)[:, :dimension]


def _is_line(mesh: Table, points: Floats) -> bool:
    """Its ends tell, or else sensors that have only an x."""
    ends = [mesh[key] for key in ("lower", "upper") if key in mesh]
    if "element" in mesh or np.size(mesh.get("cells", 1)) > 1:
        return False
    return all(np.size(end) == 1 for end in ends) if ends else points.shape[1] == 1


def _is_point(entries: list[object]) -> bool:
    return not any(isinstance(entry, str | list) for entry in entries)


def _is_solid(mesh: Table, points: Floats) -> bool:
    """Whether a grid is a box. Its own keys tell, or else a z of the sensors that is not zero."""
    if "element" in mesh:
        return mesh["element"] in ("tet", "hex")
    sizes = [len(value) for value in mesh.values() if isinstance(value, list)]
    return 3 in sizes if max(sizes, default=1) > 1 else bool(points[:, 2:].any())
