"""A result in words."""

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.survey import Survey
from sparsefem.fitting.record import Record
from sparsefem.mesh.cells import Mesh, centres, volumes
from sparsefem.mesh.patches import patches
from sparsefem.text import counted, figures, table


def summary(result: Record) -> str:
    """The outcome, the answer and the figures that it rests on."""
    context = result._context
    outcome = "Converged" if result.converged else "NOT converged"
    seconds = result.history.seconds[-1] if len(result.history) else 0
    work = [counted(result.iterations, "iteration"), f"{seconds:.2g} s"]
    if result.pde_solves:
        work.insert(1, counted(result.pde_solves, "PDE solve"))
    rows = {
        "model": context.model,
        "regulariser": context.regulariser,
        **({} if context.noise is None else {"noise": repr(context.noise)}),
        "objective": f"{result.objective:.10g}, of which the misfit is {result.misfit:.6g}",
        "gap": "none is proven" if result.gap is None else f"{result.gap:.2e}",
        "work": f"{context.solver}: {', '.join(work)}",
    }
    figures = "\n".join(f"{label:<13}{text}" for label, text in rows.items())
    return f"{outcome}: {result.reason}.\n\n{answer(result)}\n\n{figures}"


def answer(result: Record) -> str:
    """The estimate in a few lines."""
    estimate, sources = result.estimate, result.sources
    if isinstance(sources, Leaks):
        joined = f" (from {len(estimate)} at nodes)" if len(estimate) > len(sources) else ""
        return f"{counted(len(sources), 'leak')}{joined}\n{sources}" if sources else "No leaks"
    if sources is not None:
        if not len(sources):
            return "No sources"
        joined = f" (from {len(estimate)} spikes)" if len(estimate) > len(sources) else ""
        return f"{counted(len(sources), 'source')}{joined}\n{sources}"
    if (survey := result._context.survey) is not None:
        return _survey(result, survey)
    if result.labels is not None:
        return _regions(result._context.mesh, estimate, result.labels)
    if isinstance(estimate, np.ndarray) and not np.iscomplexobj(estimate):
        return (
            f"{counted(estimate.size, 'value')} from {estimate.min():.6g} to {estimate.max():.6g}"
        )
    return str(estimate)


def _survey(result: Record, survey: Survey) -> str:
    """The mesh's padding would swamp every size and mean, so only what is seen counts."""
    context, seen = result._context, survey.seen if survey.seen.any() else ~survey.seen
    values, sizes = 1 / result.estimate[seen], volumes(context.mesh)[seen]
    middle = np.quantile(values, 0.5, weights=sizes, method="inverted_cdf")
    lines = [
        f"Where the readings see, the resistivity runs from {values.min():.4g} to "
        f"{values.max():.4g}, with a median of {middle:.4g}"
    ]
    if result.labels is not None:
        shares = np.bincount(result.labels[seen], sizes) / sizes.sum()
        lines += [f"Label {k} fills {own:.1%} of that" for k, own in enumerate(shares) if own]
    if context.fitted is not None:
        with np.errstate(all="ignore"):
            misses = (context.fitted / context.data - 1).ravel()
        if len(misses := misses[np.isfinite(misses)]):
            lines.append(
                f"The fit misses the readings by {np.sqrt(np.mean(misses**2)):.1%} in the rms"
            )
    return "\n".join(lines)


def _regions(mesh: Mesh, estimate: Floats, labels: Indices) -> str:
    sizes = volumes(mesh)
    background = np.bincount(labels, sizes).argmax()
    numbers = patches(mesh, (labels + 1) * (labels != background))
    value = estimate[labels == background][0]
    title = f"{counted(numbers.max(), 'region')} in a background of {value:.6g}"
    if not numbers.any():
        return title
    totals, first = np.bincount(numbers, sizes)[1:], np.unique(numbers, return_index=True)[1][1:]
    columns = {
        axis: figures((np.bincount(numbers, sizes * along)[1:] / totals).tolist(), 3)
        for axis, along in zip("xyz", centres(mesh).T, strict=False)
    }
    columns |= {"size": figures(totals.tolist(), 3), "label": [*map(str, labels[first])]}
    return f"{title}\n" + table(columns | {"value": [f"{value:.6g}" for value in estimate[first]]})
