"""Data against the fit."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.fem.sensors import Sensors
from sparsefem.plot.style import BLUE, GREY, ORANGE, Style, shorten_ticks

_MOST_CURVES, _MOST_LINES, _MOST_DOTS = 6, 60, 5000


def curves(
    axes: Axes,
    data: Array,
    fitted: Array,
    times: Floats | None = None,
    names: Sequence[str] | None = None,
) -> None:
    """The data as dots and the fit as lines, for the places `(…, places)` that vary most."""
    if np.iscomplexobj(data):
        data, fitted = (np.column_stack([a.real.ravel(), a.imag.ravel()]) for a in (data, fitted))
        names = "real part", "imaginary part"
    data, fitted = (np.reshape(values, (len(values), -1)) for values in (data, fitted))
    along = np.arange(len(data)) if times is None else times
    shown = np.arange(0, len(data), len(data) // 200 + 1)
    if times is not None and _spans_decades(times, fitted):
        axes.set_xscale("log", nonpositive="mask")
        if len(data) > 200:
            order, first = np.argsort(times), times[times > 0].min()
            shown = order[np.searchsorted(times[order], np.geomspace(first, times.max(), 200))]
    for rank, place in enumerate(_most_varied(fitted)):
        single = data.shape[1] == 1
        label = (
            "fit"
            if single
            else f"place {place}"
            if names is None
            else " " + names[place].replace("$", r"\$")
        )
        colour = BLUE if single else f"C{rank}"
        axes.plot(along, fitted[:, place], color=colour, label=label)
        dots, label = (ORANGE, "data") if single else (colour, "")
        axes.plot(along[shown], data[shown, place], ".", markersize=4, color=dots, label=label)
    axes.set_xlabel("reading" if times is None else "time")
    axes.legend(fontsize="small", ncols=2)


def against(axes: Axes, data: Array, fitted: Array) -> None:
    """The residual against the fitted value."""
    every = data.size // _MOST_DOTS + 1
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.plot(
        fitted.real.ravel()[::every],
        (data - fitted).real.ravel()[::every],
        ".",
        color=BLUE,
        markersize=4,
    )
    axes.set(title="Residual", xlabel="fit", ylabel="data - fit")


def readings_picture(data: Array, fitted: Array, sensors: Sensors | None) -> Figure:
    """The three `panels`, for saving."""
    figure = Figure(figsize=(13, 3.8), layout="constrained")
    panels(list(figure.subplots(1, 3)), data, fitted, sensors)
    shorten_ticks(figure)
    return figure


def panels(axes: Sequence[Axes], data: Array, fitted: Array, sensors: Sensors | None) -> None:
    """The readings of some sensors with their fit; and the residual, in time and by sensor.

    Where the readings have no times, or no sensors, it is drawn against the fit.
    """
    first, second, third = axes
    residual = (data - fitted).real
    if sensors is not None and sensors.times is not None and len(sensors.times) > 1:
        names = sensors.names or [f"sensor {index}" for index in range(data.shape[-1])]
        curves(first, data, fitted, sensors.times, names)
        _in_time(second, sensors.times, residual, _most_varied(fitted))
        if first.get_xscale() == "log":
            second.set_xscale("log", nonpositive="mask")
    elif sensors is not None:
        rows = np.atleast_2d(data), np.atleast_2d(fitted)
        curves(first, rows[0].T, rows[1].T, names=[f"experiment {i}" for i in range(len(rows[0]))])
        first.set_xlabel("sensor")
        against(second, data, fitted)
    else:
        curves(first, data, fitted)
        table = residual.reshape(len(residual), -1)
        _in_time(second, np.arange(len(table)), table, _most_varied(table))
        second.set(title="Residual by reading", xlabel="reading")
    first.set_title("Readings (dots) and fit (lines)")
    if sensors is None:
        against(third, data, fitted)
    else:
        _by_sensor(third, residual.reshape(-1, residual.shape[-1]), sensors.names)


def _spans_decades(times: Floats, fitted: Array) -> bool:
    """Whether a linear axis would hide the beginning: its many readings, or much of the change."""
    later = times[times > 0]
    if times.min() < 0 or len(later) < 3 or later.max() < 50 * later.min():
        return False
    early = np.sort(times)[1:] < later.max() / 10
    changes = np.abs(np.diff(fitted[np.argsort(times)], axis=0)).sum(axis=1)
    return bool(early.mean() > 0.25 or changes @ early > 0.4 * changes.sum())


def _most_varied(table: Array) -> Indices:
    return np.sort(np.argsort(-np.ptp(table, axis=0), kind="stable")[:_MOST_CURVES])


def _in_time(axes: Axes, times: Floats, residual: Floats, coloured: Indices) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    order, every = np.argsort(times), residual.shape[1] // _MOST_LINES + 1
    colours = dict.fromkeys(range(0, residual.shape[1], every), "0.8")
    colours |= {sensor: f"C{rank}" for rank, sensor in enumerate(coloured.tolist())}
    for sensor, colour in colours.items():
        rows = order[np.isfinite(residual[order, sensor])]
        style: Style = {"linewidth": 0.8, "ms": 3, "zorder": 2 + (sensor in coloured)}
        axes.plot(times[rows], residual[rows, sensor], ".-", color=colour, **style)
    axes.set(title="Residual in time", xlabel="time", ylabel="data - fit")


def _by_sensor(axes: Axes, residual: Floats, names: Sequence[str] | None) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    numbers, every = np.arange(residual.shape[1]), residual.size // _MOST_DOTS + 1
    while math.gcd(every, len(numbers)) > 1:  # Or the dots would skip whole sensors.
        every += 1
    dots = np.broadcast_to(numbers, residual.shape).ravel()[::every], residual.ravel()[::every]
    axes.plot(*dots, ".", color=BLUE, markersize=3, alpha=0.4)
    if len(residual) > 1 and len(numbers) <= _MOST_LINES:
        means = np.ma.masked_invalid(residual).mean(axis=0)
        axes.plot(numbers, means, "_", color=ORANGE, markersize=10, markeredgewidth=2, label="mean")
        axes.legend(fontsize="small")
    if names is not None and len(names) <= 30:
        labels = [name[:12].replace("$", r"\$") for name in names]
        axes.set_xticks(numbers, labels, rotation=90 * (len(names) > 6), fontsize="small")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(title="Residual by sensor", xlabel="sensor", ylabel="data - fit")
    axes.set_xlim(-0.5, len(numbers) - 0.5)
