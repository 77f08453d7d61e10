"""Signals, and the evidence for them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sparsefem.arrays import Floats
from sparsefem.estimates.signal import Signal
from sparsefem.fitting.record import Record
from sparsefem.plot import readings
from sparsefem.plot.style import BLUE, GREEN, ORANGE, RED, Places, Style

_COLOURS = BLUE, ORANGE, GREEN, RED


def draw(figure: Figure, places: Places, result: Record, truth: Signal | None) -> None:
    """The signal, and the dual variable against its bound; for levels, the state and its target."""
    left, right = (figure.add_subplot(place) for place in places)
    course(left, result.estimate, "found", {})
    if truth is not None:
        course(left, truth, "truth", {"linestyle": ":", "linewidth": 2.2})
    left.set(title="Signal", xlabel="time")
    if truth is not None or result.estimate.channels > 1:
        left.legend(fontsize="small")
    context = result._context
    if context.fitted is not None:
        left.set_title("Control")
        readings.curves(right, context.data, context.fitted)
        right.set_title("State against its target")
    elif result.dual is None or result.dual_points is None:
        return
    elif result.dual.ndim == 3:
        _bounded(right, result, result.dual_points)
    else:
        right.axhline(0, color="k", linewidth=0.8)
        right.plot(result.dual_points, result.dual)
        right.set(title="Dual variable, whose sign the control takes", xlabel="time")


def course(axes: Axes, signal: Signal, label: str, style: Style) -> None:
    """A line for each channel."""
    breaks = np.unique([*signal.interval, *signal.jumps.positions, *signal.kinks.positions])
    times = np.column_stack([np.nextafter(breaks[:-1], np.inf), breaks[1:]]).ravel()
    for channel, values in enumerate(signal(times).reshape(len(times), -1).T):
        name = f"{label} {channel}" if signal.channels > 1 else label
        colour = "k" if style and signal.channels == 1 else _COLOURS[channel % len(_COLOURS)]
        axes.plot(times, values, color=colour, label=name, **style)


def _bounded(axes: Axes, result: Record, times: Floats) -> None:
    signal = result.estimate
    single = signal.channels == 1
    for order, weight in enumerate(np.ravel(result.weight)):
        dual = result.dual[:, order] / weight
        values = dual[:, 0] if single else np.linalg.norm(dual, axis=1)
        name, part = (("jumps", signal.jumps), ("kinks", signal.kinks))[order]
        axes.plot(times, values, color=_COLOURS[order], label=f"for {name}")
        axes.plot(
            part.positions, np.interp(part.positions, times, values), "o", color=_COLOURS[order]
        )
    for bound in (-1, 1) if single else (1,):
        axes.axhline(bound, color=RED, linestyle=":")
    axes.set(title="Dual variable / weight", xlabel="time")
    if result.dual.shape[1] > 1:
        axes.legend(fontsize="small")
