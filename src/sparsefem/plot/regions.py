"""Regions of a coefficient, among the electrodes or sensors that saw them."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import ArrayLike

from sparsefem.arrays import Floats
from sparsefem.fitting.record import Record
from sparsefem.mesh.cells import Mesh, centres
from sparsefem.mesh.patches import commonest
from sparsefem.mesh.topology import facets
from sparsefem.plot import arrays, fields
from sparsefem.plot.style import GREEN, SIGNED, AnyAxes, Places

_MOST_MARKS, _MOST_NUMBERS = 200, 32


def draw(figure: Figure, places: Places, result: Record, truth: ArrayLike | None) -> None:
    """The regions, with the truth's outline, and the residual."""
    context = result._context
    axes = panel(figure, places[0], context.mesh, result.estimate, context.sensors)
    if truth is not None:
        known = np.log(np.maximum(np.asarray(truth, dtype=float), 1e-300))
        fields.outline(axes, context.mesh, known, "k")
    arrays.residual(figure, places[1], result)


def panel(
    figure: Figure, place: SubplotSpec, mesh: Mesh, values: Floats, points: Floats | None
) -> AnyAxes:
    """Poor conductors in blue and good ones in red, by their contrast to the background."""
    axes, background = fields.mesh_axes(figure, place, mesh, "Regions"), commonest(mesh, values)
    if len(mesh.p) == 1:
        fields.samples(axes, centres(mesh), values)
        return axes
    contrast = (values - background) / (values + background)
    limit = float(np.abs(contrast).max()) or 1 / 3
    scale = ScalarMappable(Normalize(-limit, limit), SIGNED)
    if len(mesh.p) == 2:
        colours, corners = scale.to_rgba(contrast), mesh.p.T[mesh.t.T]
        axes.add_collection(
            PolyCollection(
                corners, facecolors=colours, linewidths=0, antialiased=False, rasterized=True
            )
        )
        bar = figure.colorbar(scale, cax=axes.inset_axes([1.03, 0, 0.04, 1]))
    else:
        _surfaces(axes, mesh, contrast, scale)
        bar = figure.colorbar(scale, ax=axes, shrink=0.6, pad=0.08)
    ticks = limit * np.linspace(-1, 1, 5)
    bar.set_ticks(
        ticks.tolist(), labels=[f"{background * (1 + v) / max(1 - v, 1e-16):.3g}" for v in ticks]
    )
    if points is not None and len(points) <= _MOST_MARKS:
        axes.scatter(*points.T, s=18, color=GREEN, zorder=5, clip_on=False)
        if len(mesh.p) == 2 and len(points) <= _MOST_NUMBERS:
            _number(axes, points, mesh)
    return axes


def _surfaces(axes: AnyAxes, mesh: Mesh, contrast: Floats, scale: ScalarMappable) -> None:
    """The facets around the cells that have a third or more of the largest contrast."""
    sides, (first, second) = facets(mesh), mesh.f2t
    kinds = np.append(np.sign(contrast) * (np.abs(contrast) > np.abs(contrast).max() / 3), 0)
    if (outer := kinds[first] != kinds[second]).any():
        inner = np.where(kinds[first] != 0, first, second)[outer]
        colours = scale.to_rgba(0.8 * contrast[inner])
        shell = Poly3DCollection(mesh.p.T[sides[:, outer].T], facecolors=colours, shade=True)
        axes.add_collection3d(shell)


def _number(axes: AnyAxes, points: Floats, mesh: Mesh) -> None:
    inwards = (mesh.p.min(axis=1) + mesh.p.max(axis=1)) / 2 - points
    inwards *= 9 / np.maximum(np.linalg.norm(inwards, axis=1, keepdims=True), 1e-300)
    for number, (point, offset) in enumerate(zip(points, inwards, strict=True)):
        style = {"ha": "center", "va": "center", "fontsize": "x-small", "color": GREEN}
        axes.annotate(str(number), point, offset, textcoords="offset points", **style)
