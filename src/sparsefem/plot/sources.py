"""Point sources and their dual variable."""

import numpy as np
from matplotlib.figure import Figure

from sparsefem.arrays import Floats
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.fem.sensors import flattened
from sparsefem.fitting.record import Record
from sparsefem.plot import fields
from sparsefem.plot.style import BLUE, FAINT, GREEN, GREY, RED, AnyAxes, Places

_MOST_LABELS, _MOST_SENSORS = 12, 400


def draw(figure: Figure, places: Places, result: Record, truth: object) -> None:
    """The sources, and the dual variable in units of the weight."""
    mesh, sources = result._context.mesh, result.sources
    points, titles = result.dual_points, ("Sources", "Dual variable / weight")
    if not isinstance(sources, Spikes) or (mesh is None and points is None):
        return
    left, right = (
        fields.mesh_axes(figure, place, mesh, title)
        if points is None
        else fields.box_axes(figure, place, points.min(axis=0), points.max(axis=0), title)
        for place, title in zip(places, titles, strict=True)
    )
    dimension = sources.positions.shape[1]
    for axes in (left, right) if result._context.radial else ():
        fields.name_rings(axes, dimension)
    if result.dual is not None:
        dual = result.dual / result.weight
        show = fields.field if points is None else fields.samples
        show(right, mesh if points is None else points, dual, limit=max(1, np.abs(dual).max()))
    if dimension == 1:
        for bound in (-1, 1):
            right.axhline(bound, color=RED, linestyle=":")
    else:
        right.scatter(*sources.positions.T, marker="+", color="white" if dimension == 2 else "k")
    spikes(left, sources, result._context.sensors, paths=result._context.paths)
    if dimension == 2:
        right.set(xlim=left.get_xlim(), ylim=left.get_ylim())
    if truth is not None:
        positions, weights = scalar_spikes("truth", truth, dimension)
        coordinates = (positions[:, 0], weights) if dimension == 1 else positions.T
        left.scatter(*coordinates, marker="x", color="k", label="truth", zorder=5)
        left.legend(loc="best", fontsize="small")


def spikes(
    axes: AnyAxes,
    sources: Spikes,
    sensors: Floats | None,
    label: str = "found",
    paths: Floats | None = None,
) -> None:
    """Sources with their weights, among the sensors."""
    weights, points = sources.weights, sources.positions
    points = points[:, None] if points.ndim == 1 else points
    colours, dimension = np.where(weights > 0, RED, BLUE), points.shape[1]
    mark_sensors(axes, sensors, paths, points)
    if dimension == 1:
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.vlines(points[:, 0], 0, weights, colors=colours)
        axes.set_ylabel("weight")
        points = np.column_stack([points, weights])
    elif dimension == 3:  # Stems down to the floor show the depth.
        for x, y, z in points[:_MOST_LABELS]:
            axes.plot([x, x], [y, y], [axes.get_zlim()[0], z], color=GREY, linewidth=0.8)
    areas = 20 + 160 * np.abs(weights) / np.abs(weights).max(initial=1e-300)
    axes.scatter(*points.T, s=areas, c=colours, alpha=0.8, label=label, zorder=4)
    for point, weight in zip(points[:_MOST_LABELS], weights, strict=False):
        if abs(weight) > FAINT * np.abs(weights).max():
            axes.text(*point, f"    {weight:.3g}", fontsize="small", va="center", zorder=6)


def mark_sensors(
    axes: AnyAxes, sensors: Floats | None, paths: Floats | None, sources: Floats
) -> None:
    """As triangles, with a line between the two ends `(2, sensors, dimension)` of `paths`."""
    dimension = sources.shape[1]
    if (
        sensors is None
        or len(sensors := flattened(sensors, dimension).reshape(-1, dimension)) > _MOST_SENSORS
    ):
        return
    spots = sensors if paths is None else np.concatenate(paths)
    drawn = np.column_stack([spots, 0 * spots]) if dimension == 1 else spots
    for ends in zip(*np.split(drawn, 2), strict=True) if paths is not None else ():
        axes.plot(*np.transpose(ends), color=GREEN, linewidth=1, zorder=3)
    axes.scatter(*drawn.T, s=16, marker="^", color=GREEN, label="sensors", zorder=3)
    zoom(axes, np.vstack([spots, sources]))


def zoom(axes: AnyAxes, points: Floats) -> None:
    """Leave out a far field, in which sensors and sources would shrink to a dot."""
    span, centre = np.ptp(points, axis=0).max(), (points.max(axis=0) + points.min(axis=0)) / 2
    if 0 < 6 * span < np.ptp(axes.get_xlim()) and axes.get_xscale() == "linear":
        for name, middle in zip("xyz", centre, strict=False):
            low, high = getattr(axes, f"get_{name}lim")()
            limits = max(middle - 0.8 * span, low), min(middle + 0.8 * span, high)
            axes.set(**{f"{name}lim": limits})
