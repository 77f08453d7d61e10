"""Estimates that are arrays: coefficients, initial states, vectors and matrices."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sparsefem.estimates.low_rank import LowRank
from sparsefem.fitting.record import Record
from sparsefem.plot import fields, readings
from sparsefem.plot.style import BLUE, ORANGE, RED, Places


def coefficient(figure: Figure, places: Places, result: Record, truth: ArrayLike | None) -> None:
    """The coefficient, with the truth's outline, and the residual."""
    context = result._context
    axes = fields.mesh_axes(figure, places[0], context.mesh, "Coefficient")
    fields.field(axes, context.mesh, result.estimate)
    if truth is not None:
        fields.outline(axes, context.mesh, np.asarray(truth, dtype=float))
    residual(figure, places[1], result)


def residual(figure: Figure, place: SubplotSpec, result: Record) -> None:
    """That of a coefficient: against the fit, or on the mesh if the whole field is seen."""
    context = result._context
    assert context.fitted is not None
    if context.data.shape[-1] != context.mesh.p.shape[1]:
        readings.against(figure.add_subplot(place), context.data, context.fitted)
        return
    left = np.atleast_2d(context.data - context.fitted)[0]
    title = "Residual" if context.data.ndim == 1 else "Residual of the first experiment"
    axes = fields.mesh_axes(figure, place, context.mesh, title)
    fields.field(axes, context.mesh, left, limit=np.abs(left).max() or 1)


def plain(figure: Figure, places: Places, result: Record, truth: ArrayLike | None) -> None:
    """An array and its dual variable, on the mesh if they belong to its nodes."""
    mesh = result._context.mesh
    for place, title, given in zip(
        places, ("Estimate", "Dual variable"), (result.estimate, result.dual), strict=True
    ):
        values = given if isinstance(given, np.ndarray) else np.zeros(0)
        if mesh is not None and values.shape == mesh.p.shape[1:]:
            axes = fields.mesh_axes(figure, place, mesh, title)
            fields.field(axes, mesh, values, limit=np.abs(values).max() or 1)
            continue
        axes = figure.add_subplot(place, title=title, xlabel="index")
        axes.plot(
            values.real.ravel(),
            ".-" if values.size < 200 else "-",
            color=BLUE,
            linewidth=1,
            label="found",
        )
        if truth is not None and given is result.estimate:
            axes.plot(np.ravel(truth), ":", color="k", label="truth")
            axes.legend(fontsize="small")


def matrix(figure: Figure, places: Places, result: Record, truth: LowRank | None) -> None:
    """The leading factor, turned to the truth's phase, and the dual variable's top eigenvalues."""
    left = figure.add_subplot(places[0], title="Leading factor", xlabel="index")
    factors = [u.vectors[0] * np.sqrt(u.weights[0]) for u in (result.estimate, truth) if u]
    if len(factors) == 2:
        factors[0] = factors[0] * np.sign(np.vdot(*factors) or 1)
    parts = [("real", BLUE), ("imag", ORANGE)][: 1 + any(map(np.iscomplexobj, factors))]
    for factor, style, label in zip(factors, ("-", "x"), ("found", "truth"), strict=False):
        for part, colour in parts:
            left.plot(
                factor.real if part == "real" else factor.imag,
                style,
                color=colour,
                label=f"{label}, {part}" if len(parts) > 1 else label,
            )
    if factors:
        left.legend(fontsize="small", ncols=2)
    right = figure.add_subplot(
        places[1], title="Dual variable / weight", xlabel="eigenvalue, from the top"
    )
    if result.dual is not None:
        right.plot(np.arange(len(result.dual)) + 1, result.dual / result.weight, "o", color=BLUE)
    right.axhline(1, color=RED, linestyle=":")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
