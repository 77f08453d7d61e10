"""A resistivity survey: the part of its section that is seen, and its pseudosections."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

from sparsefem.arrays import Floats
from sparsefem.estimates.survey import Survey
from sparsefem.fitting.record import Record
from sparsefem.mesh.cells import Mesh
from sparsefem.plot import fields
from sparsefem.plot.style import BLUE, GREY, POSITIVE, AnyAxes, Style

_MOST_NUMBERS = 32


def draw(figure: Figure, result: Record, survey: Survey, truth: ArrayLike | None) -> SubplotSpec:
    """The section, the measured and the fitted readings, and their ratio. One place stays free."""
    context = result._context
    ring = _is_ring(context.mesh, survey)
    figure.set_size_inches(13, 7.5)
    if ring:
        grid = figure.add_gridspec(2, 3, width_ratios=[1.7, 1.2, 0.9])
        places = grid[:, 0], grid[0, 1], grid[1, 1], grid[0, 2], grid[1, 2]
    else:
        grid = figure.add_gridspec(6, 2, width_ratios=[3, 1])
        places = grid[:2, 0], grid[2:4, 0], grid[4:, 0], grid[:3, 1], grid[3:, 1]
    unit = _unit(survey)
    axes = section(figure.add_subplot(places[0]), context.mesh, result.estimate, survey)
    if truth is not None:
        fields.outline(axes, context.mesh, np.log(np.asarray(truth, dtype=float)))
    assert context.fitted is not None
    measured, fitted = (survey.apparent(own) for own in (context.data, context.fitted))
    fitted[np.isnan(context.data)] = np.nan
    norm = _norm(measured[np.isfinite(measured)])
    for place, values, title in (places[1], measured, "Measured"), (places[2], fitted, "Fitted"):
        own = figure.add_subplot(
            place, title=f"{title} pseudosection", sharex=None if ring else axes
        )
        _bar(
            own, _pseudosection(own, survey, values, norm, ring), f"apparent resistivity in {unit}"
        )
    _misses(figure.add_subplot(places[3]), measured, fitted, unit)
    return places[4]


def _is_ring(mesh: Mesh, survey: Survey) -> bool:
    spans = np.ptp(survey.points, axis=0)
    return bool(np.ptp(mesh.p, axis=1).max() < 1.5 * spans.max() < 6 * spans.min())


def _unit(survey: Survey) -> str:
    return "Ω" if survey.sheet else "Ωm"


def section(axes: AnyAxes, mesh: Mesh, conductivity: Floats, survey: Survey) -> AnyAxes:
    """The resistivity of the cells that the readings see."""
    points, ring = survey.points, _is_ring(mesh, survey)
    seen = survey.seen if survey.seen.any() else ~survey.seen
    corners, values = mesh.p.T[mesh.t.T[seen]], 1 / conductivity[seen]
    style: Style = {
        "linewidths": 0,
        "antialiased": False,
        "rasterized": True,
        "cmap": POSITIVE,
    }
    shown = axes.add_collection(PolyCollection(corners, array=values, norm=_norm(values), **style))
    axes.plot(*points.T, "o", color="k", markersize=3, clip_on=False)
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    if ring:
        outwards = points - points.mean(axis=0)
        outwards *= 9 / np.linalg.norm(outwards, axis=1, keepdims=True).clip(1e-300)
        for number in range(0, len(points), len(points) // (_MOST_NUMBERS + 1) + 1):
            place = {"xytext": outwards[number], "textcoords": "offset points", "va": "center"}
            axes.annotate(str(number), points[number], ha="center", fontsize="x-small", **place)
    else:
        low[0], high[0] = points[:, 0].min() - survey.gap, points[:, 0].max() + survey.gap
    margin = (high - low) * (0.06 if ring else [0, 0.04])
    axes.set(
        xlim=(low[0] - margin[0], high[0] + margin[0]),
        ylim=(low[1] - margin[1], high[1] + margin[1]),
    )
    axes.set(
        title="Section, as far as the readings see",
        xlabel="x (the electrodes count from 0)" if ring else "x",
        ylabel="y" if ring else "height",
    )
    axes.set_aspect("equal" if ring else "auto")
    _bar(axes, shown, f"resistivity in {_unit(survey)}")
    return axes


def _pseudosection(
    axes: AnyAxes, survey: Survey, values: Floats, norm: LogNorm, ring: bool
) -> object:
    """Each reading under the middle of its electrodes, at the depth that halves its signal."""
    if survey.rows is None:
        axes.set(xlabel="probe", ylabel="injection")
        return axes.imshow(values, norm=norm, cmap=POSITIVE, aspect="auto", interpolation="none")
    places = np.vstack([survey.points, [np.nan, np.nan]])[survey.rows]
    middles = np.nanmean([np.nanmean(pair, axis=1) for pair in np.split(places, 2, axis=1)], axis=0)
    across, depths = middles[:, 0], _median_depths(places, survey.span)
    if ring:  # The middle of the electrodes' numbers, the short way round.
        count, rows = len(survey.points), np.where(survey.rows < 0, np.nan, survey.rows)
        first = np.nanmax(rows[:, :2], axis=1, keepdims=True)
        across = (
            first[:, 0] + np.nanmean((rows - first + count / 2) % count - count / 2, axis=1)
        ) % count
    axes.set(xlabel="electrode, from 0" if ring else "x", ylabel="pseudodepth")
    axes.invert_yaxis()
    size = np.clip(300 / len(survey.points) ** 0.5, 8, 70) * (0.6 if ring else 1)
    return axes.scatter(
        across, depths, size, values, marker="s", cmap=POSITIVE, norm=norm, linewidths=0
    )


def _median_depths(places: Floats, span: float) -> Floats:
    """Those in a half-space, as Edwards defined them."""
    apart = np.linalg.norm(places[:, [0, 0, 1, 1]] - places[:, [2, 3, 2, 3]], axis=2)
    depths = span * np.geomspace(1e-3, 2, 400)
    with np.errstate(all="ignore"):
        below = [np.nansum([1, -1, -1, 1] / np.hypot(apart, 2 * z), axis=1) for z in (0, *depths)]
        return np.asarray(depths[(np.array(below[1:]) / below[0] < 0.5).argmax(axis=0)])


def _misses(axes: AnyAxes, measured: Floats, fitted: Floats, unit: str) -> None:
    shares = 100 * (measured / fitted - 1).ravel()
    known = shares[np.isfinite(shares)]
    size = f": {np.sqrt(np.mean(known**2)):.2g}%" if len(known) else ""
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(fitted.ravel(), shares, ".", color=BLUE, markersize=3)
    axes.set(title=f"Residual{size}", xlabel=f"fit in {unit}", ylabel="measured over fitted, in %")
    if len(known) and np.nanmax(fitted) > 30 * np.nanmin(fitted):
        axes.set_xscale("log")


def _norm(values: Floats) -> LogNorm:
    """At least a factor of 2, so that noise does not fill the scale."""
    low, high = np.quantile(values, [0.002, 0.998]) if values.size else (1, 1)
    wider = max(2 * low / high, 1) ** 0.5
    return LogNorm(low / wider, high * wider)


def _bar(axes: AnyAxes, shown: AnyAxes, label: str) -> None:
    bar = axes.figure.colorbar(shown, cax=axes.inset_axes([1.015, 0, 0.025, 1]), label=label)
    decades = np.log10(shown.norm.vmax / shown.norm.vmin)
    steps = (1,) if decades > 3 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 4, 5, 7)
    bar.set_ticks(LogLocator(subs=steps))
    bar.ax.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
