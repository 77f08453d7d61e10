"""Leaks on the map with the sensors and the wind, and in time over the readings."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import LogLocator

from sparsefem.arrays import Array, Floats
from sparsefem.estimates.leaks import Leaks, places_of
from sparsefem.fitting.record import Record
from sparsefem.mesh.cells import Mesh
from sparsefem.plot import fields, sources
from sparsefem.plot.style import BLUE, GREY, ORANGE, RED, AnyAxes, Places

_PETALS, _MOST_NUMBERS = 24, 40


def draw(figure: Figure, places: Places, result: Record, truth: object) -> None:
    """The map and the timeline of a result."""
    context, leaks = result._context, result.sources
    assert isinstance(leaks, Leaks)
    assert context.times is not None
    site = chart(figure, places[0], context.mesh, leaks, context.sensors, context.paths)
    rose(site, context.wind)
    rates = timeline(figure.add_subplot(places[1]), leaks, context.times, context.data)
    if truth is not None:
        points, true = places_of("truth", truth, len(context.mesh.p))
        site.scatter(*_coordinates(points, true), marker="x", color="k", label="truth", zorder=6)
        rates.hlines(true.rates, true.on, true.off, colors="k", linestyles=":")
        rates.set_ylim(top=max(rates.get_ylim()[1], 1.1 * true.rates.max(initial=0)))
    legend(site)


def chart(
    figure: Figure,
    place: SubplotSpec,
    mesh: Mesh,
    leaks: Leaks,
    sensors: Floats | None,
    paths: Floats | None,
    sure: Array | None = None,
) -> AnyAxes:
    """The site. Each leak has the number of its row, and is orange unless it is `sure`."""
    axes = fields.mesh_axes(figure, place, mesh, "Leaks")
    points = places_of("the leaks", leaks, len(mesh.p))[0]
    sources.mark_sensors(axes, sensors, paths, points)
    areas = 20 + 100 * np.abs(leaks.rates) / np.abs(leaks.rates).max(initial=1e-300)
    spots = _coordinates(points, leaks)
    axes.scatter(*spots, s=areas, c=_colours(leaks, sure), alpha=0.7, linewidths=0, zorder=4)
    # Leaks at much the same place share one label.
    near, left = np.ptp(axes.get_xlim()) / 12, list(range(min(len(leaks), _MOST_NUMBERS)))
    while left:
        own = [i for i in left if np.linalg.norm(points[i] - points[left[0]]) < near]
        left = [i for i in left if i not in own]
        rows = [
            ", ".join(str(i + 1) for i in own[first : first + 3]) for first in range(0, len(own), 3)
        ]
        words = "\n".join(f"    {row}" for row in rows)
        axes.text(*spots[:, own].mean(axis=1), words, fontsize="small", va="center", zorder=8)
    return axes


def legend(axes: AnyAxes) -> None:
    """Below the map, where it hides nothing."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            fontsize="small",
            ncols=3,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.5,
        )


def rose(axes: AnyAxes, wind: Floats | None) -> None:
    """Beside the map: how often the wind came from each side, with the faster half darker."""
    if wind is None or not len(wind := wind[~np.isnan(wind).any(axis=1)]):
        return
    left, right = axes.get_xlim()
    side = 0.4 * min(right - left, np.ptp(axes.get_ylim()))
    axes.set_xlim(left, right + 1.3 * side)
    box = right + 0.15 * side, axes.get_ylim()[1] - 1.15 * side, side, side
    inset = axes.inset_axes(box, transform=axes.transData, projection="polar")
    width, speeds = 2 * np.pi / _PETALS, np.hypot(*wind.T)
    petals = np.round(np.arctan2(-wind[:, 1], -wind[:, 0]) / width).astype(int) % _PETALS
    for own, alpha in (petals, 0.35), (petals[speeds >= np.median(speeds)], 1.0):
        counts = np.bincount(own, minlength=_PETALS)
        inset.bar(width * np.arange(_PETALS), counts, width, color=BLUE, alpha=alpha)
    inset.set(xticks=np.arange(4) * np.pi / 2, xticklabels=[], yticks=[])
    inset.set_xlabel(
        f"wind from\ndark: over\n{np.median(speeds):.2g} m/s", fontsize="x-small", labelpad=-6
    )


def timeline(
    axes: Axes, leaks: Leaks, times: Floats, data: Floats, sure: Array | None = None
) -> Axes:
    """Each leak as a bar as high as its rate, over the readings. Returns the axes of the rates."""
    low, usual, high = np.nanquantile(data, [0, 0.9, 1])
    steps = np.diff(times, prepend=times[0])
    gaps = np.flatnonzero(steps > 10 * np.median(steps))
    lines = np.insert(times, gaps, np.nan), np.insert(data, gaps, np.nan, axis=0)
    axes.plot(*lines, color=GREY, linewidth=0.5, alpha=0.6)
    if low > 0 and high > 5 * usual:  # A few gusts would flatten all else.
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
        axes.minorticks_off()
    axes.set(title="Leaks over the readings", xlabel="time", ylabel="readings")
    rates, colours = axes.twinx(), _colours(leaks, sure)
    rates.bar(leaks.on, leaks.rates, leaks.off - leaks.on, align="edge", color=colours, alpha=0.2)
    rates.hlines(leaks.rates, leaks.on, leaks.off, colors=colours, linewidths=2.5)
    for index in range(min(len(leaks), _MOST_NUMBERS)):
        spot = (leaks.on[index] + leaks.off[index]) / 2, leaks.rates[index]
        rates.annotate(
            str(index + 1), spot, (0, 3), textcoords="offset points", ha="center", fontsize="small"
        )
    rates.set(ylabel="rate", ymargin=0.12)
    rates.autoscale_view()
    return rates


def _coordinates(points: Floats, leaks: Leaks) -> Floats:
    return np.array([points[:, 0], leaks.rates]) if points.shape[1] == 1 else points.T


def _colours(leaks: Leaks, sure: Array | None) -> list[str]:
    return [RED if flag else ORANGE for flag in ([True] * len(leaks) if sure is None else sure)]
