"""A study of kind "impedance", whose readings come with tables of how they were taken."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.fem.sensors import Sensors, flattened
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.penalty import Penalty
from sparsefem.io.tables.positions import read_positions
from sparsefem.io.tables.unified import is_unified, read_unified
from sparsefem.io.tables.wiring import read_four_point, read_patterns, read_table
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.sections.section import section
from sparsefem.methods.expansions.regularisers import Expansion
from sparsefem.methods.regions.regularisers import Materials, Regions
from sparsefem.models.steady.impedance import Impedance
from sparsefem.study.study_file.guesses import guesses_in
from sparsefem.study.study_file.model_settings import mesh_from, refined
from sparsefem.study.study_file.sections import errors_of, in_plane, is_ring, resistances, usable
from sparsefem.study.study_file.settings import (
    Setting,
    Table,
    check_keys,
    file_named,
)

_TABLES = "electrodes", "currents", "probes", "baseline"


class Measured(NamedTuple):
    """The `noise` is that of the readings' own file, if the study states none."""

    model: Impedance
    data: Floats
    electrodes: Sensors
    noise: Noise | None = None


def names_a_survey(study: Path, measured: object) -> bool:
    """Whether [data] names a file that holds its electrodes too, and so tells the model."""
    if not isinstance(measured, Mapping) or "sensors" in measured:
        return False
    if not isinstance(name := measured.get("readings"), str):
        return False
    path = file_named(study, "readings", name)
    return path.suffix.lower() in (".ohm", ".dat") or is_unified(path)


def impedance_from(study: Path, settings: Table, measured: Table, files: list[Path]) -> Measured:
    """Each file that is read is added to `files`.

    The tables are arguments of the model and measurements too, so either section may name them.
    """
    check_keys("[model]", settings, (), ("mesh", "extruded", *_TABLES, "linear_solver"))
    check_keys("[data]", measured, ("readings",), (*_TABLES, "sensors", "noise"))
    if guesses_in(settings):
        raise InputError('Impedance has nothing to calibrate. Use reference = "auto".')
    paths: dict[str, Path] = {}
    for key, name in (*settings.items(), *measured.items()):
        if (table := "electrodes" if key == "sensors" else key) in paths:
            raise InputError(f"The {table} are named twice. Keep one.")
        if table in (*_TABLES, "readings"):
            paths[table] = file_named(study, key, name)
    if ("currents" in paths) != ("probes" in paths):
        raise InputError(
            "[data] needs both currents and probes; or neither, if the readings have the columns "
            "A, B, M, N and value."
        )
    files += paths.values()
    if "currents" not in paths and is_unified(paths["readings"]):
        return _from_unified(study, settings, paths, files, "noise" in measured)
    if "electrodes" not in paths:
        if not paths["readings"].is_file():
            raise InputError(f"There is no file {paths['readings']}.")
        raise InputError(
            "[data] lacks electrodes: a table of their names and positions. Only a file in the "
            f"unified format holds its own, and {paths['readings'].name} does not begin with "
            "their number."
        )
    _, names, points = read_positions(paths["electrodes"])
    body = _body(study, settings, points, np.zeros((0, points.shape[1])), files)
    if "currents" in paths:
        currents, probes = (read_patterns(paths[key], names) for key in ("currents", "probes"))
        data = read_table(paths["readings"], shape := (len(currents), len(probes)))
        empty = read_table(paths["baseline"], shape) if "baseline" in paths else None
        model = Impedance(body.mesh, body.points, currents, probes, baseline=empty, **body.options)
    else:
        rows, data = read_four_point(paths["readings"], names)
        before = read_four_point(paths["baseline"], names) if "baseline" in paths else None
        model = body.wired(rows, None if before is None else _matched(rows, *before))
    return Measured(model, data, Sensors(body.points, None, names))


class _Body(NamedTuple):
    mesh: Mesh
    points: Floats
    options: dict[str, Setting]
    ground: bool
    """Whether the electrodes are known to lie on top of the ground."""

    def wired(self, rows: Indices, baseline: Floats | None = None) -> Impedance:
        return Impedance.four_point(self.mesh, self.points, rows, baseline=baseline, **self.options)


def _body(
    study: Path, settings: Table, points: Floats, surface: Floats, files: list[Path]
) -> _Body:
    """The study's mesh; or else the electrodes' section, which is extruded unless it says no."""
    given = settings.get("mesh", {"kind": "section"})
    table: Setting = {"kind": "section"} if given == "section" else given
    options = {key: settings[key] for key in ("extruded", "linear_solver") if key in settings}
    if not isinstance(table, Mapping) or not ("ring" in table or table.get("kind") == "section"):
        mesh = mesh_from(study, given, {"sensors": points, "electrodes": points}, files)
        return _Body(mesh, flattened(points, len(mesh.p)), options, False)
    check_keys("mesh", table, (), ("kind", "ring", "refine"))
    points, surface = in_plane(points, surface)
    ring = table.get("ring", is_ring(points))
    mesh = section(points if ring else np.vstack([points, surface]), ring)
    mesh = refined(mesh, table.get("refine"), {"sensors": points, "electrodes": points})
    return _Body(mesh, points, {"extruded": True} | options, not ring)


def _from_unified(
    study: Path, settings: Table, paths: dict[str, Path], files: list[Path], noise: bool
) -> Measured:
    file = usable(read_unified(path := paths["readings"]), path)
    points, surface = file.points, file.surface
    names = [str(number + 1) for number in range(len(points))]
    if "electrodes" in paths:  # Surveyed afterwards, as they often are.
        _, names, points = read_positions(paths["electrodes"])
        surface = np.zeros((0, points.shape[1]))
        if len(points) != len(file.points):
            raise InputError(
                f"{path} has {len(file.points)} electrodes, and {paths['electrodes']} "
                f"{len(points)}. They must be the same ones, in the same order."
            )
    body = _body(study, settings, points, surface, files)
    if "extruded" not in body.options and len(body.mesh.p) == 2:
        body.options["extruded"] = bool(np.isfinite(file.apparent).any())
        if not body.options["extruded"]:
            warn(
                "The mesh is taken as a flat sheet. If it is the section of the ground or of a "
                "long body, set extruded = true in [model]; else set it to false."
            )
    model = body.wired(file.rows)
    data = resistances(file, path, model.forward(1.0), body.ground)
    if "baseline" in paths:
        before = usable(read_unified(earlier := paths["baseline"]), earlier)
        own = body.wired(before.rows).forward(1.0)
        values = resistances(before, earlier, own, body.ground)
        model = body.wired(file.rows, _matched(file.rows, before.rows, values))
    errors = None if noise else Noise(errors_of(file, path) * np.abs(data))
    return Measured(model, data, Sensors(body.points, None, names), errors)


def impedance_regulariser(top: Table, given: Penalty | None, measured: Measured) -> Penalty:
    """Without a `reference` in the file, it is the baseline's background, or else "auto"."""
    if not isinstance(given, Regions | Materials | Expansion):
        raise InputError("Impedance needs a [regulariser]: materials, regions, haar or cosine.")
    if given.weight is None and "noise" not in top["data"] and measured.noise is None:
        raise InputError("[regulariser] has no weight. Give it one, or put noise in [data].")
    if "reference" in top["regulariser"]:
        return given
    return replace(given, reference=measured.model.background or "auto")


def _matched(rows: Indices, theirs: Indices, values: Floats) -> Floats:
    """The baseline's mean for the electrodes of each row, and NaN where it has none."""
    theirs, values = theirs[~np.isnan(values)], values[~np.isnan(values)]
    labels = np.unique(np.vstack([rows, theirs]), axis=0, return_inverse=True)[1].ravel()
    sums, counts = (np.bincount(labels[len(rows) :], w, len(labels)) for w in (values, None))
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))[labels[: len(rows)]]
