"""Meshes, and arrays on them, in one, two or three dimensions."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from sparsefem.arrays import Floats
from sparsefem.mesh.cells import Mesh, centres
from sparsefem.mesh.topology import boundary, facets
from sparsefem.plot.style import GREY, POSITIVE, SIGNED, AnyAxes

_MOST_DOTS = 4000


def box_axes(
    figure: Figure, place: SubplotSpec, lower: Floats, upper: Floats, title: str
) -> AnyAxes:
    """Axes that show a box in its true proportions, unless it is very long."""
    dimension, spans = len(lower), upper - lower
    axes: AnyAxes = figure.add_subplot(place, projection="3d" if dimension == 3 else None)
    axes.set_title(title)
    for name, low, high, span in zip("xyz", lower, upper, spans, strict=False):
        axes.set(**{f"{name}label": name, f"{name}lim": (low - span / 50, high + span / 50)})
    if dimension == 3:
        axes.set_box_aspect(np.maximum(spans, spans.max() / 4), zoom=0.85)
        axes.locator_params(nbins=3)
        axes.computed_zorder = False
    elif dimension == 2 and spans.max() < 5 * spans.min():
        axes.set_aspect("equal")
    return axes


def mesh_axes(figure: Figure, place: SubplotSpec, mesh: Mesh, title: str) -> AnyAxes:
    """Axes with the outline of a mesh."""
    axes = box_axes(figure, place, mesh.p.min(axis=1), mesh.p.max(axis=1), title)
    sides = mesh.p.T[boundary(mesh)[0].T]
    if len(mesh.p) == 1 and 0 < 30 * mesh.p.min() < mesh.p.max() > 5 * np.median(mesh.p):
        axes.set(xlim=(mesh.p.min() / 1.3, mesh.p.max() * 1.3), xscale="log")  # Around a well.
    elif len(mesh.p) == 2:
        axes.add_collection(LineCollection(list(sides), colors=GREY, linewidths=1, zorder=2))
    elif len(mesh.p) == 3:
        axes.add_collection3d(Poly3DCollection(sides, facecolors=GREY, alpha=0.06, linewidths=0))
    return axes


def name_rings(axes: AnyAxes, dimension: int) -> None:
    """Label the axes of a radial mesh."""
    axes.set(xlabel="r", **({"ylabel": "z"} if dimension == 2 else {}))


def field(axes: AnyAxes, mesh: Mesh, values: Floats, limit: float | None = None) -> None:
    """A node array or a cell array. With `limit` the colours run from -limit to limit."""
    on_nodes = len(values) == mesh.p.shape[1]
    points = mesh.p.T if on_nodes else centres(mesh)
    if len(mesh.p) != 2:
        samples(axes, points, values, limit)
        return
    if on_nodes:
        triangles = mesh.t if len(mesh.t) == 3 else np.hstack([mesh.t[:3], mesh.t[[0, 2, 3]]])
        shown = axes.tripcolor(
            Triangulation(mesh.p[0], mesh.p[1], triangles.T),
            values,
            shading="gouraud",
            rasterized=True,
        )
    else:
        shown = PolyCollection(
            mesh.p.T[mesh.t.T], array=values, linewidths=0, antialiased=False, rasterized=True
        )
        axes.add_collection(shown)
    colour(axes, shown, values, limit)


def outline(axes: AnyAxes, mesh: Mesh, values: Floats, colour: str = "w") -> None:
    """Lines where a cell array in 2D jumps by a tenth of its range or more."""
    if len(mesh.p) == 2 and values.shape == mesh.t.shape[1:]:
        sides, (first, second) = facets(mesh), mesh.f2t
        steep = (second >= 0) & (np.abs(values[first] - values[second]) > np.ptp(values) / 10)
        axes.add_collection(
            LineCollection(list(mesh.p.T[sides[:, steep].T]), colors=colour, linewidths=0.7)
        )


def samples(axes: AnyAxes, points: Floats, values: Floats, limit: float | None = None) -> None:
    """Values at points. In 3D, only those that stand out, so that the inside stays visible."""
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        axes.plot(points[order, 0], values[order], color=GREY)
        return
    if points.shape[1] == 2:
        shown = axes.tripcolor(*points.T, values, shading="gouraud", rasterized=True)
    else:
        strength = np.abs(values - (np.median(values) if limit is None else 0))
        chosen = np.flatnonzero(strength >= 0.4 * strength.max())
        chosen = chosen[:: len(chosen) // _MOST_DOTS + 1]
        shown = axes.scatter(*points[chosen].T, c=values[chosen], s=10, alpha=0.6, linewidths=0)
    colour(axes, shown, values, limit)


def colour(axes: AnyAxes, shown: Any, values: Floats, limit: float | None) -> None:
    """Give what is shown its colours and their bar."""
    shown.set_cmap(POSITIVE if limit is None else SIGNED)
    if wide := limit is None and 0 < 10 * values.min() < values.max():
        shown.set_norm("log")  # Or a poor conductor would look like the background.
    shown.set_clim(*((values.min(), values.max()) if limit is None else (-limit, limit)))
    if axes.name == "3d":
        axes.figure.colorbar(shown, ax=axes, shrink=0.6, pad=0.08)
    else:
        bar = axes.figure.colorbar(shown, cax=axes.inset_axes([1.03, 0, 0.04, 1]))
        if not wide:
            bar.formatter.set_powerlimits((-2, 4))
