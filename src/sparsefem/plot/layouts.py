"""A layout of sensors: how well it serves each place, and what more sensors would bring."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from sparsefem.arrays import Floats
from sparsefem.inference.placement.plan import Plan
from sparsefem.plot import fields
from sparsefem.plot.style import BLUE, GREY, ORANGE, POSITIVE, RED, AnyAxes, Style, new_figure

SIZE = (14.0, 4.6)
_RANGE = 100  # Of a map's colours. What is worse than that is blind.
_MOST_LABELS = 20


def draw_layout(plan: Plan, figure: Figure | None = None) -> Figure:
    """Three panels, in a new pyplot figure by default."""
    figure, scene = figure or new_figure(SIZE), plan._scene
    panels = figure.add_gridspec(1, 3, width_ratios=[1.2, 1.2, 1])
    first, second, third = (panels[index] for index in range(3))
    if (chart := scene.chart) is None:
        _sensors(_site(figure, first, plan, "The layout"), plan)
        axes = figure.add_subplot(second, title="Error of each parameter", xlabel="percent")
        bars = axes.barh(list(scene.shares), [100 * own for own in scene.shares.values()], 0.5)
        axes.bar_label(bars, fmt=" %.2g")
        axes.margins(x=0.15)
        axes.invert_yaxis()
    elif scene.noun != "position":
        _sensors(_site(figure, first, plan, "The layout"), plan)
        halves = second.subgridspec(2, 1)
        upper, lower = halves[0], halves[1]
        title = f"Error of the time, for a switch of {chart.size:.3g}"
        _curve(figure.add_subplot(upper, title=title), chart.axes[0], chart.errors)
        title = "The smallest switch that is noticed"
        _curve(figure.add_subplot(lower, title=title, xlabel="time"), chart.axes[0], chart.least)
    else:
        for place, values, title in (
            (first, chart.errors, f"Error of the position, for a source of {chart.size:.3g}"),
            (second, chart.least, "The smallest source that is noticed"),
        ):
            axes = _site(figure, place, plan, title)
            _map(axes, chart.axes, values)
            _sensors(axes, plan, scenarios=place is first)
    _by_count(figure.add_subplot(third, title="Error against the count", xlabel="sensors"), plan)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower left", ncols=5)
    return figure


def _site(figure: Figure, place: SubplotSpec, plan: Plan, title: str) -> AnyAxes:
    """Axes around the candidates, which may be a dot in the mesh."""
    scene, points = plan._scene, plan._scene.candidates
    if scene.noun == "position":
        points = np.vstack([points, scene.causes])
    reach = 0.15 * (np.linalg.norm(np.ptp(points, axis=0)) or np.abs(points).max() or 1)
    lower, upper = points.min(axis=0) - reach, points.max(axis=0) + reach
    if (mesh := scene.mesh) is None:
        return fields.box_axes(figure, place, lower, upper, title)
    axes = fields.mesh_axes(figure, place, mesh, title)
    lower, upper = np.maximum(lower, mesh.p.min(axis=1)), np.minimum(upper, mesh.p.max(axis=1))
    for name, low, high in zip("xyz", lower - reach / 8, upper + reach / 8, strict=False):
        axes.set(**{f"{name}lim": (low, high)})
    if len(mesh.p) == 1:
        axes.set_yticks([])
    return axes


def _map(axes: AnyAxes, grid: tuple[Floats, ...], values: Floats) -> None:
    if len(grid) == 1:
        _curve(axes, grid[0], values)
        return
    if not np.isfinite(values).any():
        return
    low, high = np.nanquantile(values, [0.002, 0.98])
    style: Style = {"cmap": POSITIVE + "_r"}
    style["norm"] = LogNorm(low, np.clip(high, 1.1 * low, _RANGE * low))
    if len(grid) == 2:
        shown = axes.pcolormesh(*grid, values.T, rasterized=True, **style)
        bar = axes.figure.colorbar(shown, cax=axes.inset_axes([1.03, 0, 0.04, 1]), extend="max")
    else:
        points = np.meshgrid(*grid, indexing="ij")
        shown = axes.scatter(*points, c=values.ravel(), s=14, alpha=0.35, linewidths=0, **style)
        bar = axes.figure.colorbar(shown, ax=axes, shrink=0.6, pad=0.1, extend="max")
    _plain_logs(bar.ax, style["norm"].vmax / low)


def _curve(axes: Axes, places: Floats, values: Floats) -> None:
    axes.semilogy(places, values, color=BLUE)
    low = np.nanmin(values)
    high = min(np.nanmax(values), _RANGE * low)
    axes.set_ylim(low / 1.5, 1.5 * high)
    _plain_logs(axes, 2 * high / low)
    axes.grid(alpha=0.3)


def _sensors(axes: AnyAxes, plan: Plan, scenarios: bool = False) -> None:
    """On a line, they stand along the lower edge."""
    scene, style = plan._scene, dict[str, Any]()
    if (dimension := scene.candidates.shape[1]) == 1:
        style["transform"] = axes.get_xaxis_transform()

    def raised(points: Floats, height: float = 0.04) -> Floats:
        return points if dimension > 1 else np.column_stack([points, np.full(len(points), height)])

    def mark(points: Floats, label: str, **own: Any) -> None:
        if len(points):
            axes.scatter(*points.T, label=label, zorder=4, **style, **own)

    chosen, kept = raised(scene.candidates[plan.indices]), np.isin(plan.indices, scene.keep)
    size = 9 if len(scene.candidates) < 500 else 2
    mark(raised(scene.candidates), "candidates", s=size, c=GREY, alpha=0.5, linewidths=0)
    if scenarios:
        size = 14 if len(scene.causes) < 150 else 6
        mark(raised(scene.causes, 0.12), "scenarios", s=size, c="k", marker="+", linewidths=0.5)
    mark(chosen[kept], "kept", s=60, c="w", marker="s", edgecolors="k")
    mark(chosen[~kept], "chosen", s=80, c=RED, marker="^", edgecolors="w")
    if plan.sensors.to is not None:
        ends = np.stack([own.reshape(len(chosen), -1) for own in plan.sensors._ends()], axis=1)
        for path in ends[:, :, :dimension]:
            axes.plot(*raised(path).T, color=RED, linewidth=1.2, zorder=3, **style)
    if plan.sensors.names is not None and len(chosen) <= _MOST_LABELS and dimension < 3:
        box = {"boxstyle": "round,pad=0.1", "facecolor": "w", "alpha": 0.7, "linewidth": 0}
        # Towards the middle, so that those on a fence stay within the map.
        sides = np.where(chosen > raised(scene.candidates, 1).mean(axis=0), -1, 1)
        for name, point, side in zip(plan.sensors.names, chosen, sides, strict=True):
            axes.annotate(
                name.replace("$", r"\$"),
                point,
                (5 * side[0], 6 * side[1]),
                ha="left" if side[0] > 0 else "right",
                va="bottom" if side[1] > 0 else "top",
                xycoords=style.get("transform", "data"),
                textcoords="offset points",
                fontsize="x-small",
                bbox=box,
                zorder=5,
            )


def _by_count(axes: Axes, plan: Plan) -> None:
    curve, count = plan._scene.curve, len(plan.indices)
    label = "dropping or adding one by one"
    axes.semilogy(1 + np.arange(len(curve)), curve, "o-", color=BLUE, markersize=4, label=label)
    axes.plot(count, plan.error, "^", color=RED, markersize=9, label=f"this: {plan.error:.3g}")
    if len(plan._scene.keep) < count:
        bound = f"the bound: {plan.bound:.3g}"
        axes.plot(count, plan.bound, "_", color=ORANGE, markersize=16, mew=2, label=bound)
    low = min(curve.min(), plan.bound)
    high = min(curve.max(), 10 * plan.error)
    axes.set(ylim=(low / 1.3, 1.3 * high), ylabel=f"error of the {plan._scene.noun}")
    _plain_logs(axes, 1.7 * high / low)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", fontsize="small")


def _plain_logs(axes: Axes, span: float) -> None:
    """Enough ticks on a short logarithmic axis, as plain numbers."""
    ticks = LogLocator(subs=(1, 2, 5) if span < 300 else (1,))
    axes.yaxis.set_major_locator(MaxNLocator(5) if span < 6 else ticks)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:.3g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
