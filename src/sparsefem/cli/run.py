"""`sparsefem run`: from a study file to the answer, the stored result, the fields and a report."""

import csv
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from sparsefem.cli.report import report
from sparsefem.errors import InputError
from sparsefem.estimates.spikes import named_columns
from sparsefem.files import staged
from sparsefem.fitting.record import Result
from sparsefem.inference.refit import Refit, check_residual
from sparsefem.io.paraview import write_fields
from sparsefem.mesh.cells import centres
from sparsefem.methods.schedules.integer_levels import IntegerLevels
from sparsefem.models.base import core_of
from sparsefem.models.steady.diffusion import Diffusion
from sparsefem.study.solve import solve
from sparsefem.study.study_file import Study, read_study


def run_study(path: Path, out: Path) -> Result:
    """Solve, print the answer, and replace the outputs only once all of them are written."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        study = read_study(path)
        out.mkdir(parents=True, exist_ok=True)
        with staged(out) as folder:
            result = solve(
                study.model,
                study.data,
                study.regulariser,
                study.solver,
                noise=study.noise,
                misfit=study.misfit,
            )
            refit = _refit(study, result)
            columns = refit._columns() if refit else _plain_columns(study, result)
            with (folder / "estimate.csv").open("w", newline="", encoding="utf-8") as file:
                rows = zip(*(map(_cell, values) for values in columns.values()), strict=True)
                csv.writer(file).writerows([list(columns), *rows])
            result.save(folder / "result.npz")
            write_fields(folder / "fields.vtu", study.model.mesh, **_fields(study.model, result))
            notes = list(
                dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, UserWarning))
            )
            (folder / "report.html").write_text(
                report(study, result, refit, columns, notes), "utf-8"
            )
    print(result, *([refit] if refit else []), sep="\n\n")
    for note in notes:
        warnings.warn(note, stacklevel=1)
    print(f"\nThe report is in {out / 'report.html'}")
    return result


def _refit(study: Study, result: Result) -> Refit | None:
    if isinstance(study.model, Diffusion) or isinstance(study.regulariser, IntegerLevels):
        if study.noise is not None and study.misfit is None:
            fitted = study.model.forward(result.estimate)
            scaled = (np.reshape(study.data, fitted.shape) - fitted) / study.noise
            check_residual(np.sqrt(np.nanmean(scaled**2)), 1, int(np.isfinite(scaled).sum()))
        return None
    try:
        refit: Refit = result.refit()
    except InputError as error:
        warnings.warn(f"There are no standard errors. {error}", stacklevel=1)
        return None
    return refit


def _plain_columns(study: Study, result: Result) -> dict[str, Any]:
    estimate = result.estimate
    if isinstance(study.model, Diffusion):
        return dict(zip("xyz", centres(study.model.mesh).T, strict=False)) | {
            "coefficient": estimate
        }
    if result.sources is not None:
        return named_columns(result.sources)
    edges = np.unique([*estimate.interval, *estimate.jumps.positions, *estimate.kinks.positions])
    values = estimate((edges[1:] + edges[:-1]) / 2).reshape(len(edges) - 1, -1).T
    names = ["value"] if len(values) == 1 else [f"value_{i}" for i in range(len(values))]
    return {"start": edges[:-1], "end": edges[1:]} | dict(zip(names, values, strict=True))


def _cell(value: Any) -> str:
    """Only numbers and fixed words go into the table, so a spreadsheet finds no formula in it."""
    if value is None or isinstance(value, bool | str):
        return "" if value is None else str(value).lower()
    return "" if np.isnan(value) else repr(float(value))


def _fields(model: Any, result: Result) -> dict[str, Any]:
    if isinstance(model, Diffusion):
        states = core_of(model).state(result.estimate).fields.T
        names = ["state"] if len(states) == 1 else [f"state_{i}" for i in range(len(states))]
        return {"coefficient": result.estimate} | dict(zip(names, states, strict=True))
    core = core_of(model)
    material = {"coefficient": core.evolution.coefficient}
    if result.sources is None:
        loads = core.evolution.space.locator.evaluation(core.positions, str)
        return material | {"actuators": loads.sum(axis=0)}
    dual = {} if result.dual is None else {"dual": result.dual}
    return material | dual | {"sources": core.load(result.estimate).toarray()[0]}
