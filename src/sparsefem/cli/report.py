"""The report of a run: the answer, and the evidence for it."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from sparsefem.cli.findings import Findings
from sparsefem.cli.page import image, page, table, tag
from sparsefem.estimates.leaks import Leaks
from sparsefem.plot import picture, readings_picture
from sparsefem.plot.fits import cause_picture, leaks_picture, mark_errors
from sparsefem.study.refit import Refit
from sparsefem.study.result import Result
from sparsefem.study.study_file.read import Study
from sparsefem.study.summary import answer

_MOST_ROWS = 200


def report(study: Study, found: Findings, notes: list[str]) -> str:
    """The page."""
    result, verdict = found.result, found.verdict
    data, fitted = verdict.data, verdict.fitted + verdict.background
    size = np.sqrt(np.nanmean((data - fitted) ** 2))
    parts = [
        *_trust(found, notes),
        tag("h2", "The answer"),
        *_parameters(found.refit),
        _answer(found),
        image(_picture(found), "The causes among the sensors, and the evidence for them"),
        tag("h2", "Data against fit"),
        tag(
            "p",
            f"{np.isfinite(data).sum():,} readings, and {np.isnan(data).sum():,} missing. "
            f"The residual is {size:.3g} in the root mean square. "
            f"{verdict.observed_noise()} describes it.",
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


def _trust(found: Findings, notes: list[str]) -> list[str]:
    """The first lines: one verdict, and then each thing that speaks against the answer."""
    verdict, result, refit = found.verdict, found.result, found.refit
    doubts = [*verdict.sentences(), *([] if refit is None else refit._reasons()), *notes]
    if not found.converged:
        words = "Do not trust this answer: the search did not come to its end."
    elif verdict.grade == "poorly":
        words = "Do not trust this answer: the model explains little of the readings."
    elif verdict.grade == "closely":
        words = "Use this answer with care: the model fits closely, but not to the noise."
    elif verdict.grade == "roughly":
        words = "Use this answer with care: the model explains the readings only roughly."
    elif doubts:
        words = "Use this answer with care: the model explains the readings, but see below."
    elif refit is None:
        words = "The residual agrees with the noise. The answer has no standard errors."
    else:
        words = "This answer can be trusted within its errors: the residual agrees with the noise."
    lines = [tag("p", words, "warning" if doubts or not found.converged else "good")]
    lines.append(tag("p", verdict.summary()))
    lines += [tag("p", doubt, "warning") for doubt in dict.fromkeys(doubts)]
    if result is not None:
        outcome = "Converged" if result.converged else "Not converged"
        lines.append(
            tag("p", f"{outcome}: {result.reason}.", "" if result.converged else "warning")
        )
    return lines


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
        known = "known cause" if columns else "readings"
        return tag("p", f"Fitted by least squares to the {known}, ± one standard error.")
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
        if found.result._context.survey is not None:
            meaning += " Values are conductivities, and sizes those of the part that is seen."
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
