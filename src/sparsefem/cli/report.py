"""One page that needs nothing else: the answer, the evidence, the inputs and the versions."""

import base64
import hashlib
import io
import platform
from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from importlib.metadata import version

import numpy as np
from matplotlib.figure import Figure

from sparsefem.cli.findings import Findings
from sparsefem.plot import picture, readings_picture
from sparsefem.plot.fits import cause_picture, mark_errors
from sparsefem.study.refit import Refit
from sparsefem.study.result import Result
from sparsefem.study.study_file import Study

_MOST_ROWS = 200
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 64rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2rem; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; margin-bottom: 1rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2rem 1.4rem .2rem 0; border-bottom: 1px solid #eee }
th { white-space: nowrap }
img { max-width: 100% }
pre { background: #f5f5f5; padding: 1rem; white-space: pre-wrap }
.good, .warning { padding: .5rem 1rem; border-left: 4px solid #009e73; background: #eef8f4 }
.warning { border-color: #e69f00; background: #fdf5e4 }
"""


def report(study: Study, found: Findings, notes: list[str]) -> str:
    """The page. Every piece of text is escaped, and its policy forbids scripts and requests."""
    result, verdict = found.result, found.verdict
    data, fitted = verdict.data, verdict.fitted
    size = np.sqrt(np.nanmean((data - fitted) ** 2))
    files = [
        (path.name, hashlib.sha256(path.read_bytes()).hexdigest()[:16]) for path in study.files
    ]
    packages = "sparsefem", "numpy", "scipy", "scikit-fem", "pyamg", "numba", "meshio"
    versions = [f"{name} {version(name)}" for name in packages]
    parts = [
        _tag("h1", study.title),
        *_trust(found, notes),
        _tag("h2", "The answer"),
        *_parameters(found.refit),
        _answer(found),
        _image(_picture(found), "The causes among the sensors, and the evidence for them"),
        _tag("h2", "Data against fit"),
        _tag(
            "p",
            f"{np.isfinite(data).sum():,} readings, and {np.isnan(data).sum():,} missing. "
            f"The residual is {size:.3g} in the root mean square. "
            f"{verdict.observed_noise()} describes it.",
        ),
        _image(
            readings_picture(data, fitted, verdict.sensors),
            "The readings against the fit, and the residual in time and by sensor",
        ),
        *(
            [_tag("h2", "The certificate"), _table(None, _certificate(study, result))]
            if result
            else []
        ),
        _tag("h2", "Inputs"),
        _tag("pre", study.text),
        _table(("file", "SHA-256, first digits"), files),
        _tag("h2", "Versions"),
        _tag("p", ", ".join([*versions, f"Python {platform.python_version()}"])),
    ]
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{_tag('title', study.title)}<style>{_STYLE}</style></head><body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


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
    lines = [_tag("p", words, "warning" if doubts or not found.converged else "good")]
    lines.append(_tag("p", verdict.summary()))
    lines += [_tag("p", doubt, "warning") for doubt in dict.fromkeys(doubts)]
    if result is not None:
        outcome = "Converged" if result.converged else "Not converged"
        lines.append(
            _tag("p", f"{outcome}: {result.reason}.", "" if result.converged else "warning")
        )
    return lines


def _parameters(refit: Refit | None) -> list[str]:
    if refit is None or not refit.parameters:
        return []
    shown = refit._shown_parameters()
    return [_table(list(shown), zip(*shown.values(), strict=True))]


def _picture(found: Findings) -> Figure:
    result, refit = found.result, found.refit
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
        return _tag("p", f"Fitted by least squares to the {known}, ± one standard error.")
    if refit is not None and refit.errors is not None:
        shown = refit._shown()
        meaning = (
            f"Fitted by least squares, ± one standard error, with a noise of {refit.noise:.3g}. In "
            "the figure, the dual variable and the convergence belong to the regularised estimate."
        )
        if "coefficient" in columns:
            meaning = (
                f"Fitted by least squares, ± one standard error, with a noise of {refit.noise:.3g}."
                " The figure, estimate.csv and fields.vtu hold the regularised estimate."
            )
        if not shown["determined"]:
            return _tag("p", "The data support no source.")
        return _table(list(shown), zip(*shown.values(), strict=True)) + _tag("p", meaning)
    if "coefficient" in columns:
        low, middle, high = np.quantile(found.estimate, [0, 0.5, 1])
        return _tag(
            "p",
            f"The coefficient runs from {low:.4g} to {high:.4g}, with a median of {middle:.4g}. "
            "estimate.csv and fields.vtu hold it for every cell. It has no standard errors.",
        )
    rows = [[f"{value:.6g}" for value in row] for row in zip(*columns.values(), strict=True)]
    more = _tag("p", "estimate.csv holds the rest.") if len(rows) > _MOST_ROWS else ""
    return _table(list(columns), rows[:_MOST_ROWS]) + more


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


def _tag(name: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def _table(header: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> str:
    lines = ["".join(_tag("th", title) for title in header)] if header else []
    for first, *rest in rows:
        lines.append(
            _tag("td" if header else "th", first) + "".join(_tag("td", cell) for cell in rest)
        )
    return "<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def _image(figure: Figure, description: str) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120)
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return f'<p><img alt="{description}" src="data:image/png;base64,{encoded}"></p>'
