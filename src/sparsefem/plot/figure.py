"""The three panels of a result."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sparsefem.arrays import Floats
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.low_rank import LowRank
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.tracks import Tracks
from sparsefem.fitting.record import Record
from sparsefem.mesh.cells import Mesh
from sparsefem.plot import arrays, leaks, regions, sections, signals, sources, tracks
from sparsefem.plot.style import BLUE, ORANGE, new_figure, shorten_ticks

SIZE = (13.0, 4.0)


def draw(result: Record, truth: object = None, figure: Figure | None = None) -> Figure:
    """The estimate, the evidence for it and the convergence, in a new pyplot figure by default."""
    figure = figure or new_figure(SIZE)
    if (survey := result._context.survey) is not None and survey.points.shape[1] == 2:
        free = sections.draw(figure, result, survey, cast("ArrayLike | None", truth))
        _convergence(figure.add_subplot(free), result)
        return figure
    panels = _panels(result)
    first, second, third = _places(figure, None if panels is signals.draw else result._context.mesh)
    panels(figure, (first, second), result, truth)
    _convergence(figure.add_subplot(third), result)
    shorten_ticks(figure)
    return figure


def picture(result: Record, truth: object = None) -> Figure:
    """The same, for saving: it needs no screen, and pyplot does not keep it."""
    return draw(result, truth, Figure(figsize=SIZE, layout="constrained"))


def draw_path(results: Sequence[Record]) -> Figure:
    """The L-curve of results along falling weights."""
    figure = new_figure((6.0, 4.5))
    axes = figure.add_subplot(
        title="L-curve", xlabel="norm of the residual", ylabel="cost / weight"
    )
    weights = np.array([np.ravel(result.weight)[0] for result in results])
    misfits, objectives = np.array([(result.misfit, result.objective) for result in results]).T
    sizes, residuals = (objectives - misfits) / weights, np.sqrt(2 * misfits)
    shown = (sizes > 1e-9 * sizes.max()) & (residuals > 0)
    axes.plot(residuals[shown], sizes[shown], "o-", color=BLUE)
    if shown.any():
        axes.set(xscale="log", yscale="log", xmargin=0.18, ymargin=0.08)  # Room for the labels.
        _spread_ticks(axes.xaxis, residuals[shown])
    places, last = np.log([residuals[shown], sizes[shown]]).T, np.full(2, np.inf)
    for weight, place in zip(weights[shown], places, strict=True):
        if (np.abs(place - last) > np.ptp(places, axis=0) * [0.1, 0.05]).any():  # Labels need room.
            axes.annotate(
                f"{weight:.2g}", tuple(np.exp(last := place)), (5, 5), textcoords="offset points"
            )
    axes.grid(alpha=0.3)
    return figure


def _spread_ticks(axis: Axis, values: Floats) -> None:
    """Four even ticks, where a logarithmic axis has too few powers of ten to be read by."""
    if 0 < (span := np.ptp(np.log10(values))) < 2:
        digits = min(2 - int(np.floor(np.log10(span))), 7)
        ticks = np.geomspace(values.min(), values.max(), 4)
        axis.set_ticks(ticks, [f"{tick:.{digits}g}" for tick in ticks])
        axis.set_ticks([], minor=True)


def _panels(result: Record) -> Callable[..., None]:
    if result.sources is not None:
        return leaks.draw if isinstance(result.sources, Leaks) else sources.draw
    for kind, panels in (Signal, signals.draw), (Tracks, tracks.draw), (LowRank, arrays.matrix):
        if isinstance(result.estimate, kind):
            return panels
    if result._context.regions:
        return regions.draw
    return arrays.plain if result._context.fitted is None else arrays.coefficient


def _places(figure: Figure, mesh: Mesh) -> tuple[SubplotSpec, SubplotSpec, SubplotSpec]:
    """Three panels in a row, or the first two above each other for a wide mesh."""
    spans = np.ones(1) if mesh is None else np.ptp(mesh.p, axis=1)
    if len(spans) == 2 and spans[0] > 1.7 * spans[1]:
        figure.set_size_inches(11, 6)
        grid = figure.add_gridspec(2, 2, width_ratios=[1.4, 1])
        return grid[0, 0], grid[1, 0], grid[:, 1]
    grid = figure.add_gridspec(1, 3, width_ratios=[1.2, 1.2, 1])
    return grid[0], grid[1], grid[2]


def _convergence(axes: Axes, result: Record) -> None:
    history, final = result.history, result.objective
    if result._context.regions and len(history):  # Rounding the estimate has raised its objective.
        final = history.objective.min()
    scale = final or 1
    steps = np.arange(len(history))
    marker = "." if len(history) < 60 else ""
    if result.gap is not None:
        gaps = np.maximum(history.gap / scale, 1e-16)
        axes.plot(steps, gaps, color=BLUE, marker=marker, label="proven gap")
    above = np.where(history.objective > final, history.objective / scale - 1, np.nan)
    if result.gap is None and np.count_nonzero(above > 0) == 1:  # One point alone shows nothing.
        above = np.nan_to_num(above, nan=1e-16)
    axes.plot(steps, above, color=ORANGE, marker=marker, label="above the final objective")
    axes.set(title="Convergence", xlabel="iteration", ylabel="relative to the objective")
    if (result.gap is not None and len(history)) or (above > 0).any():
        axes.set_yscale("log")
    else:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "No step\nafter the start", ha="center", transform=axes.transAxes)
        return
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
