"""The report of a run: the answer, and the evidence for it."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from sparsefem.cli.findings import Findings
from sparsefem.cli.page import image, page, table, tag
from sparsefem.estimates.leaks import Leaks
from sparsefem.fitting.noise import Noise
from sparsefem.plot import picture, readings_picture
from sparsefem.plot.fits import cause_picture, leaks_picture, mark_errors
from sparsefem.study.refit import Refit
from sparsefem.study.result import Result
from sparsefem.study.study_file.read import Study
from sparsefem.study.summary import answer
from sparsefem.text import listed, with_error

_MOST_ROWS = 200


def report(study: Study, found: Findings, notes: list[str]) -> str:
    """The page."""
    result, verdict = found.result, found.verdict
    data, fitted = verdict.data, verdict.fitted + verdict.background
    size, gaps = np.sqrt(np.nanmean((data - fitted) ** 2)), np.isnan(data).sum()
    parts = [
        *_trust(found, notes),
        tag("h2", "The answer"),
        *_parameters(found.refit),
        _answer(found),
        image(_picture(found), "The causes among the sensors, and the evidence for them"),
        tag("h2", "Data against fit"),
        tag(
            "p",
            f"{np.isfinite(data).sum():,} readings{f', and {gaps:,} missing' if gaps else ''}. "
            f"The residual is {size:.3g} in the root mean square. "
            f"It is described by {_as_setting(verdict.observed_noise())}.",
        ),
        image(
            readings_picture(data, fitted, verdict.sensors),
            "The readings against the fit, and the residual in time and by sensor",
        ),
        *(
            [tag("h2", "The certificate"), table(None, _certificate(study, result))]
            if result
            else []
        ),
    ]
    return page(study, parts)


def headline(found: Findings, notes: list[str]) -> str:
    """How far to trust the answer, in one sentence."""
    verdict, refit = found.verdict, found.refit
    if not found.converged:
        return "Do not trust this answer: the search did not come to its end."
    if verdict.grade == "poorly":
        return "Do not trust this answer: the model explains little of the readings."
    if verdict.grade == "closely":
        return "Use this answer with care: the model fits closely, but not to the noise."
    if verdict.grade == "roughly":
        return "Use this answer with care: the model explains the readings only roughly."
    if _doubts(found, notes):
        return "Use this answer with care: the model explains the readings, but mind the remarks."
    if refit is None:
        return "The residual agrees with the noise. The answer has no standard errors."
    return "This answer can be trusted within its errors: the residual agrees with the noise."


def _doubts(found: Findings, notes: list[str]) -> list[str]:
    reasons = [] if found.refit is None else found.refit._reasons()
    told = f": it {listed(found.verdict.findings)}."  # A warning repeats the verdict's findings.
    return [*found.verdict.sentences(), *reasons, *(note.replace(told, ".") for note in notes)]


def _trust(found: Findings, notes: list[str]) -> list[str]:
    """The first lines: one verdict, and then each thing that speaks against the answer."""
    verdict, result, doubts = found.verdict, found.result, _doubts(found, notes)
    lines = [
        tag("p", headline(found, notes), "warning" if doubts or not found.converged else "good")
    ]
    lines.append(tag("p", verdict.summary()))
    lines += [tag("p", doubt, "warning") for doubt in dict.fromkeys(doubts)]
    if result is not None:
        outcome = "Converged" if result.converged else "Not converged"
        lines.append(
            tag("p", f"{outcome}: {result.reason}.", "" if result.converged else "warning")
        )
    return lines


def _as_setting(noise: Noise) -> str:
    """As a study states it, unless it differs from sensor to sensor."""
    parts = {name: own for name, own in vars(noise).items() if name == "floor" or np.any(own)}
    if any(map(np.ndim, parts.values())):
        return repr(noise)
    return f"noise = {{ {', '.join(f'{name} = {own:.3g}' for name, own in parts.items())} }}"


def _parameters(refit: Refit | None) -> list[str]:
    if refit is None or not refit.parameters:
        return []
    shown = refit._shown_parameters()
    return [table(list(shown), zip(*shown.values(), strict=True))]


def _picture(found: Findings) -> Figure:
    result, refit = found.result, found.refit
    if refit is not None and isinstance(refit.estimate, Leaks):
        return leaks_picture(refit)
    if result is None:
        assert refit is not None
        return cause_picture(refit)
    if refit is None or refit.errors is None:
        return picture(result)
    sources = None if result.sources is None else refit.estimate
    coefficient = isinstance(refit.estimate, np.ndarray)  # It is drawn as estimate.csv holds it.
    figure = picture(
        result if coefficient else replace(result, estimate=refit.estimate, sources=sources)
    )
    mark_errors(figure.axes[0], refit)
    return figure


def _answer(found: Findings) -> str:
    refit, columns = found.refit, found.columns()
    if found.result is None:
        return tag("p", "Fitted by least squares, ± one standard error.")
    if refit is not None and refit.errors is not None:
        shown = refit._shown()
        meaning = (
            f"Fitted by least squares, ± one standard error, with a noise of {refit.noise:.3g}. In "
            "the figure, the dual variable and the convergence belong to the regularised estimate."
        )
        if isinstance(refit.estimate, Leaks):
            meaning = "Fitted by least squares, ± one standard error. The figure numbers the rows."
            shown = {"": [str(row + 1) for row in range(len(refit.estimate))], **shown}
        if "coefficient" in columns:
            meaning = (
                f"Fitted by least squares, ± one standard error, with a noise of {refit.noise:.3g}."
                " The figure, estimate.csv and fields.vtu hold the regularised estimate."
            )
        if found.result._context.survey is not None and "value" in shown:
            meaning += " Values are conductivities, and sizes those of the part that is seen."
            values, errors = (np.array(refit._columns()[key]) for key in ("value", "value_error"))
            ohms = map(with_error, (f"{own:.4g}" for own in 1 / values), errors / values**2)
            shown["resistivity"], shown["determined"] = list(ohms), shown.pop("determined")
        if not shown["determined"]:
            return tag("p", "The data support no source.")
        return table(list(shown), zip(*shown.values(), strict=True)) + tag("p", meaning)
    if found.result._context.survey is not None:
        held = "estimate.csv and fields.vtu hold the conductivity of every cell."
        return tag("p", ". ".join([*answer(found.result).splitlines(), held]))
    if "coefficient" in columns:
        low, middle, high = np.quantile(found.estimate, [0, 0.5, 1])
        return tag(
            "p",
            f"The coefficient runs from {low:.4g} to {high:.4g}, with a median of {middle:.4g}. "
            "estimate.csv and fields.vtu hold it for every cell. It has no standard errors.",
        )
    rows = [[f"{value:.6g}" for value in row] for row in zip(*columns.values(), strict=True)]
    more = tag("p", "estimate.csv holds the rest.") if len(rows) > _MOST_ROWS else ""
    return table(list(columns), rows[:_MOST_ROWS]) + more


def _certificate(study: Study, result: Result) -> list[tuple[str, str]]:
    assert study.regulariser is not None
    chosen = " (the weight is chosen from the noise)" if study.regulariser.weight is None else ""
    gap = "None is proven: the answer is a local one."
    if result.gap is not None:
        gap = (
            f"{result.gap:.2e}: no estimate on this mesh has an objective lower by more than that."
        )
    return [
        ("model", result._context.model),
        ("regulariser", result._context.regulariser + chosen),
        ("objective", f"{result.objective:.10g}, of which the misfit is {result.misfit:.6g}"),
        ("gap", gap),
        ("stationarity", f"{result.stationarity:.2e}"),
        ("work", f"{result.iterations:,} iterations, {result.pde_solves:,} PDE solves"),
    ]
