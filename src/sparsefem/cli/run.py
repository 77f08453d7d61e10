"""`sparsefem run`: from a study file to the answer, the stored result, the fields and a report."""

import csv
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from sparsefem.arrays import Array
from sparsefem.cli.report import report
from sparsefem.errors import InputError
from sparsefem.estimates.spikes import named_columns
from sparsefem.files import staged
from sparsefem.inference.consistency import check_residual
from sparsefem.io.paraview import write_fields
from sparsefem.mesh.cells import centres
from sparsefem.models.coefficients import CoefficientCore
from sparsefem.models.core import Core
from sparsefem.study.refit import Refit
from sparsefem.study.result import Result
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
            write_fields(
                folder / "fields.vtu", study.model.mesh, **_fields(study.model._core, result)
            )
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
    if study.regulariser._form(study.model._core) is None:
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
    if isinstance(study.model._core, CoefficientCore):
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


def _fields(core: Core, result: Result) -> dict[str, Array]:
    drawn = result.sources is not None and result.dual is not None
    return core.fields(result.estimate) | ({"dual": result.dual} if drawn else {})
