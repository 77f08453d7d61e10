"""A study of kind "impedance", whose readings come with tables of how they were taken."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fem.sensors import Sensors, flattened
from sparsefem.fitting.penalty import Penalty
from sparsefem.io.tables.positions import read_positions
from sparsefem.io.tables.wiring import read_four_point, read_patterns, read_table
from sparsefem.methods.expansions.regularisers import Expansion
from sparsefem.methods.regions.regularisers import Materials, Regions
from sparsefem.models.steady.impedance import Impedance
from sparsefem.study.guesses import guesses_in
from sparsefem.study.model_settings import mesh_from
from sparsefem.study.settings import check_keys, file_named

_TABLES = "electrodes", "currents", "probes", "baseline"


def impedance_from(
    study: Path, settings: Mapping[str, Any], measured: Any, files: list[Path]
) -> tuple[Impedance, Floats, Sensors]:
    """The model, the data and the electrodes. Each file that is read is added to `files`.

    The tables are arguments of the model and measurements too, so either section may name them.
    """
    check_keys("[model]", settings, ("mesh",), (*_TABLES, "linear_solver"))
    check_keys("[data]", measured, ("readings",), (*_TABLES, "sensors", "noise"))
    if guesses_in(settings):
        raise InputError('Impedance has nothing to calibrate. Use reference = "auto".')
    paths: dict[str, Path] = {}
    for key, name in (*settings.items(), *measured.items()):
        if (table := "electrodes" if key == "sensors" else key) in paths:
            raise InputError(f"The {table} are named twice. Keep one.")
        if table in (*_TABLES, "readings"):
            paths[table] = file_named(study, key, name)
    if "electrodes" not in paths:
        raise InputError("[data] lacks electrodes: a table of their names and positions.")
    if ("currents" in paths) != ("probes" in paths):
        raise InputError(
            "[data] needs both currents and probes; or neither, if the readings have the columns "
            "A, B, M, N and value."
        )
    files += paths.values()
    _, names, points = read_positions(paths["electrodes"])
    mesh = mesh_from(study, settings["mesh"], {"sensors": points, "electrodes": points}, files)
    points, solver = flattened(points, len(mesh.p)), settings.get("linear_solver", "auto")
    if "currents" in paths:
        currents, probes = (read_patterns(paths[key], names) for key in ("currents", "probes"))
        data = read_table(paths["readings"], shape := (len(currents), len(probes)))
        empty = read_table(paths["baseline"], shape) if "baseline" in paths else None
        model = Impedance(mesh, points, currents, probes, baseline=empty, linear_solver=solver)
    else:
        rows, data = read_four_point(paths["readings"], names)
        empty = _matched(rows, paths["baseline"], names) if "baseline" in paths else None
        model = Impedance.four_point(mesh, points, rows, baseline=empty, linear_solver=solver)
    return model, data, Sensors(points, None, names)


def impedance_regulariser(
    top: Mapping[str, Any], given: Penalty | None, model: Impedance
) -> Penalty:
    """Without a `reference` in the file, it is the baseline's background, or else "auto"."""
    if not isinstance(given, Regions | Materials | Expansion):
        raise InputError("Impedance needs a [regulariser]: materials, regions, haar or cosine.")
    if given.weight is None and "noise" not in top["data"]:
        raise InputError("[regulariser] has no weight. Give it one, or put noise in [data].")
    if "reference" in top["regulariser"]:
        return given
    return replace(given, reference=model.background or "auto")


def _matched(rows: Floats, path: Path, names: list[str]) -> Floats:
    """The baseline's mean for the electrodes of each row, and NaN where it has none."""
    theirs, values = read_four_point(path, names)
    theirs, values = theirs[~np.isnan(values)], values[~np.isnan(values)]
    labels = np.unique(np.vstack([rows, theirs]), axis=0, return_inverse=True)[1].ravel()
    sums, counts = (np.bincount(labels[len(rows) :], w, len(labels)) for w in (values, None))
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))[labels[: len(rows)]]
