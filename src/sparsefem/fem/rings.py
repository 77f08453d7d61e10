"""Bodies of revolution: the first coordinate is the distance r from an axis."""

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.mesh.cells import Kind, Mesh, adjugates, jacobians, offsets
from sparsefem.mesh.topology import facets

_ROUND_OFF = 1e-12  # Of the largest radius.


def ring_weights(kind: Kind, points: Floats, cells: Indices, rule: tuple[Floats, Floats]) -> Floats:
    """The volumes `(points, cells)` of the rings that the points of a quadrature stand for."""
    if kind.dimension == 3:
        raise InputError(
            f"radial=True takes a line of r, or a flat mesh of (r, z), not {kind.plural}."
        )
    if points[0].min() < -_ROUND_OFF * points[0].max():
        raise InputError(
            "With radial=True the first coordinate is a radius, which cannot be negative, but the "
            f"mesh reaches {points[0].min():g}. Let it begin at the axis, or at the well's radius."
        )
    (values, gradients), vertices = kind.shapes(rule[0]), offsets(points, cells)
    sizes = np.abs([adjugates(jacobians(vertices, gradient))[1] for gradient in gradients])
    return np.asarray(rule[1][:, None] * sizes * circumferences(values, points, cells))


def circumferences(values: Floats, points: Floats, cells: Indices) -> Floats:
    """2πr `(places, cells)`, where the shape functions have the `values` `(places, corners)`."""
    return np.asarray(2 * np.pi * values @ points[0][cells])


def on_axis(mesh: Mesh, chosen: Indices) -> Indices:
    """Whether each of some facets lies on the axis, where the body has no surface."""
    radii = mesh.p[0]
    return np.asarray((radii[facets(mesh)[:, chosen]] <= _ROUND_OFF * radii.max()).all(axis=0))
