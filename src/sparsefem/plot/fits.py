"""A refit or a calibration: the causes with their errors, and what is left of the readings."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from sparsefem.arrays import Floats
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.estimates.survey import Survey
from sparsefem.fem.sensors import flattened
from sparsefem.inference.outcome import Outcome
from sparsefem.models.evolution.transport.model import Transport
from sparsefem.models.steady.impedance import Impedance
from sparsefem.plot import fields, leaks, readings, regions, sections, signals, sources, states
from sparsefem.plot.style import GREY, ORANGE, AnyAxes, new_figure, shorten_ticks

_ELLIPSE, _INTERVAL = 2.448, 1.96  # Standard errors that hold 95%, in the plane and on a line.


def draw_fit(outcome: Outcome) -> Figure:
    """Four panels, in a new pyplot figure; three, if the cause cannot be drawn."""
    verdict, figure = outcome._verdict, new_figure((11.0, 8.0))
    if _causes(figure, (grid := figure.add_gridspec(2, 2))[0], outcome):
        axes = [figure.add_subplot(grid[index]) for index in (1, 2, 3)]
    else:
        figure.set_size_inches(13, 4)
        axes = list(figure.subplots(1, 3))
    readings.panels(axes, verdict.data, verdict.fitted + verdict.background, verdict.sensors)
    if isinstance(outcome.estimate, Leaks):
        axes[0].clear()
        _timeline(axes[0], outcome)
    shorten_ticks(figure)
    return figure


def cause_picture(outcome: Outcome) -> Figure:
    """The first panel alone, for saving."""
    figure = Figure(figsize=(6.0, 4.2), layout="constrained")
    _causes(figure, figure.add_gridspec()[0], outcome)
    shorten_ticks(figure)
    return figure


def leaks_picture(outcome: Outcome) -> Figure:
    """The map above the timeline, for saving."""
    figure = Figure(figsize=(11.0, 9.0), layout="constrained")
    _causes(figure, (grid := figure.add_gridspec(2, height_ratios=[3, 2]))[0], outcome)
    _timeline(figure.add_subplot(grid[1]), outcome)
    shorten_ticks(figure)
    return figure


def _timeline(axes: AnyAxes, outcome: Outcome) -> None:
    verdict, sure = outcome._verdict, None if outcome.errors is None else outcome.determined
    assert verdict.sensors is not None
    assert verdict.sensors.times is not None
    leaks.timeline(axes, outcome.estimate, verdict.sensors.times, verdict.data, sure)


def _causes(figure: Figure, place: SubplotSpec, outcome: Outcome) -> bool:
    estimate, verdict, mesh = outcome.estimate, outcome._verdict, outcome._verdict.mesh
    title, label = ("Cause", "cause") if outcome.errors is None else ("Causes", "found")
    model = outcome.model if isinstance(outcome.model, Transport) else None
    if estimate is None and model is not None:
        axes = states.panel(figure, place, model)
    elif isinstance(estimate, Signal):
        axes = figure.add_subplot(place, title=title, xlabel="time")
        signals.course(axes, estimate, label, {})
    elif isinstance(estimate, Spikes) and estimate.weights.ndim == 1 and (mesh or len(estimate)):
        if mesh is None:
            points = estimate.positions.reshape(len(estimate), -1)
            margin = np.ptp(points, axis=0).max() / 4 or 1
            box = points.min(axis=0) - margin, points.max(axis=0) + margin
            if points.shape[1] > 3:
                return False
            axes = fields.box_axes(figure, place, *box, title)
        else:
            axes = fields.mesh_axes(figure, place, mesh, title)
        sources.spikes(axes, estimate, verdict.points, label, verdict.paths)
        leaks.rose(axes, verdict.wind)
    elif isinstance(estimate, Leaks):
        sure = None if outcome.errors is None else outcome.determined
        axes = leaks.chart(figure, place, mesh, estimate, verdict.points, verdict.paths, sure)
        leaks.rose(axes, verdict.wind)
    elif outcome.regions is not None and (survey := _flat_survey(outcome)) is not None:
        axes = sections.section(figure.add_subplot(place), mesh, estimate, survey)
    elif outcome.regions is not None:
        read = outcome._verdict.points
        read = None if read is None else flattened(read, len(mesh.p))
        axes = regions.panel(figure, place, mesh, estimate, read)
    elif isinstance(estimate, np.ndarray) and mesh is not None and estimate.ndim == 1:
        fields.field(axes := fields.mesh_axes(figure, place, mesh, title), mesh, estimate)
    else:
        return False
    if model is not None and model._core.equation.space.radial and not isinstance(estimate, Signal):
        fields.name_rings(axes, len(mesh.p))
    mark_errors(axes, outcome)
    if isinstance(estimate, Leaks):
        leaks.legend(axes)
    return True


def _flat_survey(outcome: Outcome) -> Survey | None:
    survey = outcome.model._core.survey if isinstance(outcome.model, Impedance) else None
    return survey if survey is not None and survey.points.shape[1] == 2 else None


def mark_errors(axes: AnyAxes, outcome: Outcome) -> None:
    """Add the 95% regions to axes that show the estimate. What is not determined is orange."""
    colours = ["k" if flag else ORANGE for flag in outcome.determined]
    if isinstance(outcome.errors, Signal):
        _bands(axes, outcome, colours)
    elif isinstance(outcome.errors, Spikes | Leaks) and colours:
        limits = axes.get_xlim(), axes.get_ylim()
        _ellipses(axes, outcome, colours)
        axes.set(xlim=limits[0], ylim=limits[1])
    elif outcome.regions is not None and ORANGE in colours and len(outcome._verdict.mesh.p) > 1:
        loose = outcome.regions[~outcome.determined]
        places = [loose[axis] for axis in "xyz"[: len(outcome._verdict.mesh.p)]]
        axes.scatter(*places, s=90, marker="$?$", color=ORANGE, zorder=7)
    if ORANGE in colours:
        axes.plot([], [], color=ORANGE, label="not determined")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def _bands(axes: AnyAxes, outcome: Outcome, colours: list[str]) -> None:
    times, errors = (
        np.append(signal.jumps.positions, signal.kinks.positions)
        for signal in (outcome.estimate, outcome.errors)
    )
    for index, (time, error, colour) in enumerate(zip(times, errors, colours, strict=True)):
        ends = np.clip(
            [time - _INTERVAL * error, time + _INTERVAL * error], *outcome.estimate.interval
        )
        label = "" if index else "95% of its time"
        axes.axvspan(*ends, color=GREY if colour == "k" else colour, alpha=0.25, label=label)


def _sizes(estimate: Spikes | Leaks) -> Floats:
    return estimate.rates if isinstance(estimate, Leaks) else estimate.weights


def _ellipses(axes: AnyAxes, outcome: Outcome, colours: list[str]) -> None:
    assert outcome._ellipses is not None
    points, span = outcome.estimate.positions.reshape(len(colours), -1), np.ptp(axes.get_xlim())
    values, directions = np.linalg.eigh(outcome._ellipses[:, : points.shape[1], : points.shape[1]])
    radii = np.minimum(np.sqrt(np.maximum(values, 0)), 10 * span)
    # Ellipses that would hide behind their markers are all enlarged alike.
    zoom = 10 ** max(0, math.floor(math.log10(0.08 * span / (_ELLIPSE * radii.max() or span))))
    label = "95% region" + (f", × {zoom:,}" if 1 < zoom < 1e6 else "")
    if "k" in colours or not isinstance(outcome.estimate, Leaks):
        axes.plot(*[[]] * (2 + (points.shape[1] == 3)), color="k", linewidth=1.2, label=label)
    angles, dimension = np.linspace(0, 2 * np.pi, 80), points.shape[1]
    for index, (point, colour) in enumerate(zip(points, colours, strict=True)):
        if colour == ORANGE and isinstance(outcome.estimate, Leaks):  # They would fill the map.
            continue
        half = directions[index] * radii[index] * (zoom if zoom < 1e6 else 1)
        if dimension == 1:
            ends = point + _INTERVAL * half[0] * [-1, 1]
            curve = np.array([ends, np.full(2, _sizes(outcome.estimate)[index])])
        else:
            curve = point[:, None] + _ELLIPSE * half[:, -2:] @ [np.cos(angles), np.sin(angles)]
        axes.plot(*curve, color=colour, linewidth=1.2 if len(points) < 9 else 0.5, zorder=7)
