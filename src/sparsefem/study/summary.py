"""A result in words."""

import numpy as np

from sparsefem.fitting.record import Record
from sparsefem.text import counted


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
    return f"{outcome}: {result.reason}.\n\n{_answer(result)}\n\n{figures}"


def _answer(result: Record) -> str:
    estimate, sources = result.estimate, result.sources
    if sources is not None:
        if not len(sources):
            return "No sources"
        joined = f" (from {len(estimate)} spikes)" if len(estimate) > len(sources) else ""
        return f"{counted(len(sources), 'source')}{joined}\n{sources}"
    if isinstance(estimate, np.ndarray) and not np.iscomplexobj(estimate):
        return (
            f"{counted(estimate.size, 'value')} from {estimate.min():.6g} to {estimate.max():.6g}"
        )
    return str(estimate)
