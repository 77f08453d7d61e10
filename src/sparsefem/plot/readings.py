"""Data against the fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sparsefem.arrays import Array, Floats
from sparsefem.fem.sensors import Sensors
from sparsefem.plot.style import BLUE, GREY, ORANGE, shorten_ticks

_MOST_CURVES, _MOST_DOTS = 6, 5000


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
    shown = np.sort(np.argsort(-np.ptp(fitted, axis=0), kind="stable")[:_MOST_CURVES])
    every = len(data) // 200 + 1
    for order, place in enumerate(shown):
        single = data.shape[1] == 1
        label = (
            "fit"
            if single
            else f"place {place}"
            if names is None
            else " " + names[place].replace("$", r"\$")
        )
        colour = BLUE if single else f"C{order}"
        axes.plot(along, fitted[:, place], color=colour, label=label)
        dots, label = (ORANGE, "data") if single else (colour, "")
        axes.plot(along[::every], data[::every, place], ".", markersize=4, color=dots, label=label)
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


def readings_picture(data: Array, fitted: Array, sensors: Sensors) -> Figure:
    """The readings of some sensors with their fit, and every residual."""
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    if sensors.times is not None and len(sensors.times) > 1:
        curves(left, data, fitted, sensors.times, sensors.names)
    else:
        rows = np.atleast_2d(data), np.atleast_2d(fitted)
        curves(left, rows[0].T, rows[1].T, names=[f"experiment {i}" for i in range(len(rows[0]))])
        left.set_xlabel("sensor")
    left.set_title("Readings (dots) and fit (lines)")
    against(right, data, fitted)
    shorten_ticks(figure)
    return figure
