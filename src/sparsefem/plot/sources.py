"""Point sources and their dual variable."""

import numpy as np
from matplotlib.figure import Figure

from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.fitting.record import Record
from sparsefem.plot import fields
from sparsefem.plot.style import BLUE, FAINT, GREY, RED, AnyAxes, Places

_MOST_LABELS = 12


def draw(figure: Figure, places: Places, result: Record, truth: object) -> None:
    """The sources, and the dual variable in units of the weight."""
    mesh, sources = result._context.mesh, result.sources
    points, titles = result.dual_points, ("Sources", "Dual variable / weight")
    if sources is None or (mesh is None and points is None):
        return
    left, right = (
        fields.mesh_axes(figure, place, mesh, title)
        if points is None
        else fields.box_axes(figure, place, points.min(axis=0), points.max(axis=0), title)
        for place, title in zip(places, titles, strict=True)
    )
    dimension = sources.positions.shape[1]
    if result.dual is not None:
        dual = result.dual / result.weight
        show = fields.field if points is None else fields.samples
        show(right, mesh if points is None else points, dual, limit=max(1, np.abs(dual).max()))
    if dimension == 1:
        for bound in (-1, 1):
            right.axhline(bound, color=RED, linestyle=":")
    else:
        right.scatter(*sources.positions.T, marker="+", color="white" if dimension == 2 else "k")
    _sources(left, sources, dimension)
    if truth is not None:
        positions, weights = scalar_spikes("truth", truth, dimension)
        coordinates = (positions[:, 0], weights) if dimension == 1 else positions.T
        left.scatter(*coordinates, marker="x", color="k", label="truth", zorder=5)
        left.legend(loc="best", fontsize="small")


def _sources(axes: AnyAxes, sources: Spikes, dimension: int) -> None:
    weights = sources.weights
    colours = np.where(weights > 0, RED, BLUE)
    points = sources.positions
    if dimension == 1:
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.vlines(points[:, 0], 0, weights, colors=colours)
        axes.set_ylabel("weight")
        points = np.column_stack([points, weights])
    elif dimension == 3:  # Stems down to the floor show the depth.
        for x, y, z in points[:_MOST_LABELS]:
            axes.plot([x, x], [y, y], [axes.get_zlim()[0], z], color=GREY, linewidth=0.8)
    areas = 20 + 160 * np.abs(weights) / np.abs(weights).max(initial=1e-300)
    axes.scatter(*points.T, s=areas, c=colours, alpha=0.8, label="found", zorder=4)
    for point, weight in zip(points[:_MOST_LABELS], weights, strict=False):
        if abs(weight) > FAINT * np.abs(weights).max():
            axes.text(*point, f"    {weight:.3g}", fontsize="small", va="center", zorder=6)
