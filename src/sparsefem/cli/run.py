"""`sparsefem run`: from a study file to the answer, the stored result, the fields and a report."""

import csv
import sys
import warnings
from pathlib import Path

import numpy as np

from sparsefem.cli.findings import Findings, findings_of
from sparsefem.cli.report import headline, report
from sparsefem.errors import gathered_warnings
from sparsefem.files import staged
from sparsefem.inference.outcome import Columns
from sparsefem.io.paraview import write_fields
from sparsefem.study.study_file import read_study


def run_study(path: Path, out: Path) -> Findings:
    """Solve, print the answer, and replace the outputs only once all of them are written."""
    with gathered_warnings() as warned:
        study = read_study(path)
        regions = study.regulariser is not None and study.regulariser._regions
        out.mkdir(parents=True, exist_ok=True)
        with staged(out) as folder:
            found = findings_of(study)
            if columns := found.columns():
                _write_table(folder / "estimate.csv", columns)
            if (fit := found.refit) is not None and fit.parameters:
                numbers = fit.parameters, fit.parameters.values(), fit.parameter_errors.values()
                table = dict(zip(("name", "value", "error"), numbers, strict=True))
                _write_table(folder / "parameters.csv", table)
            if (fit := fit or found.sketch) is not None and regions:
                _write_table(folder / "regions.csv", fit._columns())
            if found.result is not None:
                found.result.save(folder / "result.npz")
            write_fields(folder / "fields.vtu", found.model._core.mesh, **found.fields())
            notes = warned()
            (folder / "report.html").write_text(report(study, found, notes), "utf-8")
    print(*_printed(found), sep="\n\n", flush=True)
    for note in notes:
        warnings.warn(note, stacklevel=1)
    written = {"parameters.csv": study.guess, "result.npz": found.result, "regions.csv": regions}
    for name, wanted in (written | {"estimate.csv": columns}).items():
        if not wanted and (out / name).exists():
            print(f"{out / name} is left from another run.", file=sys.stderr)
    print(f"\n{headline(found, notes)}\nThe report is in {out / 'report.html'}")
    return found


def _printed(found: Findings) -> list[object]:
    """Refitted parts are the answer. The fragments that they came from would read as another."""
    result, refit = found.result, found.refit
    parts = refit is not None and refit.errors is not None and refit.regions is None
    if parts and result is not None and result.converged:
        return [f"Converged: {result.reason}.", refit]
    return [part for part in (result, refit) if part is not None]


def _write_table(path: Path, columns: Columns) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = zip(*(map(_cell, values) for values in columns.values()), strict=True)
        csv.writer(file).writerows([list(columns), *rows])


def _cell(value: str | float | None) -> str:
    """Every cell starts as a number or a fixed word, so a spreadsheet finds no formula in it."""
    if value is None or isinstance(value, bool | str):
        return "" if value is None else value if isinstance(value, str) else str(value).lower()
    if isinstance(value, np.integer):
        return str(value)
    return "" if np.isnan(value) else repr(float(value))
