"""The five kinds of cell: their shape functions and their geometry."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import skfem

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError

Mesh: TypeAlias = Any
"""A `skfem.Mesh` of first-order cells."""

_CHUNK = 8192


@dataclass(frozen=True)
class Kind:
    """A kind of cell. `file_order` picks scikit-fem's vertices from those of VTK and Gmsh."""

    name: str
    plural: str
    dimension: int
    mesh: type[skfem.Mesh]
    element: skfem.Element
    file_order: tuple[int, ...]
    facet: str

    @property
    def corners(self) -> int:
        """The number of vertices."""
        return len(self.file_order)

    @property
    def simplex(self) -> bool:
        """Whether the map from the reference cell is affine."""
        return self.corners == self.dimension + 1

    @property
    def reference(self) -> Floats:
        """The vertices of the reference cell, `(corners, dimension)`."""
        return np.asarray(self.element.doflocs, dtype=float)

    def shapes(self, local: Floats, element: skfem.Element | None = None) -> tuple[Floats, Floats]:
        """Values `(n, corners)` and gradients `(n, corners, dimension)` at reference points."""
        if element is None:
            powers, coefficients = self._polynomials
            terms = np.where(powers, local[:, None], 1).prod(axis=2) @ coefficients
            table = terms.reshape(len(local), self.corners, 1 + self.dimension)
            return table[..., 0], table[..., 1:]
        values = np.empty((len(local), len(element.doflocs)))
        gradients = np.empty((*values.shape, self.dimension))
        for corner in range(values.shape[1]):
            values[:, corner], gradient = element.lbasis(local.T, corner)
            gradients[:, corner] = gradient.T
        return values, gradients

    @cached_property
    def _polynomials(self) -> tuple[Floats, Floats]:
        """The axes in each monomial, and its share of each shape's value and gradient."""
        powers = self.reference > 0
        values, gradients = self.shapes(self.reference, self.element)
        table = np.concatenate([values[..., None], gradients], axis=2).reshape(self.corners, -1)
        terms = np.where(powers, self.reference[:, None], 1).prod(axis=2)
        return powers, np.linalg.solve(terms, table).round()

    def quadrature(self, order: int = 2) -> tuple[Floats, Floats]:
        """Reference points and weights. By default for a product of two shape functions."""
        points, weights = skfem.quadrature.get_quadrature(self.element.refdom, order)
        return points.T, weights


LINE = Kind("line", "lines", 1, skfem.MeshLine1, skfem.ElementLineP1(), (0, 1), "vertex")
TRIANGLE = Kind("triangle", "triangles", 2, skfem.MeshTri1, skfem.ElementTriP1(), (0, 1, 2), "line")
QUAD = Kind(
    "quad", "quadrilaterals", 2, skfem.MeshQuad1, skfem.ElementQuad1(), (0, 1, 2, 3), "line"
)
TETRA = Kind(
    "tetra", "tetrahedra", 3, skfem.MeshTet1, skfem.ElementTetP1(), (0, 1, 2, 3), "triangle"
)
HEXAHEDRON = Kind(
    "hexahedron",
    "hexahedra",
    3,
    skfem.MeshHex1,
    skfem.ElementHex1(),
    (0, 4, 3, 1, 7, 5, 2, 6),
    "quad",
)
KINDS = {kind.name: kind for kind in (LINE, TRIANGLE, QUAD, TETRA, HEXAHEDRON)}


def kind_of(mesh: Mesh) -> Kind:
    """The kind of the mesh's cells."""
    for kind in KINDS.values():
        if isinstance(mesh, kind.mesh) and mesh.elem is type(kind.element):
            return kind
    raise InputError(
        "mesh must be a scikit-fem mesh of first-order lines, triangles, quadrilaterals, "
        f"tetrahedra or hexahedra, but it is a {type(mesh).__name__}. "
        "Use read_mesh(path), rectangle(cells) or box(cells)."
    )


def by_chunks(function: Callable[[slice], Floats], cells: int) -> Floats:
    """The values `(..., cells)` of a function of some cells, so few that they stay in the cache."""
    first = function(slice(0, _CHUNK))
    if cells <= _CHUNK:
        return first
    whole = np.empty((*first.shape[:-1], cells))
    whole[..., :_CHUNK] = first
    for start in range(_CHUNK, cells, _CHUNK):
        whole[..., start : start + _CHUNK] = function(slice(start, start + _CHUNK))
    return whole


def offsets(points: Floats, cells: Indices) -> Floats:
    """Each cell's vertices relative to its first, `(dimension, corners, cells)`.

    Geometry starts from these differences, so a mesh far from the origin loses no digits.
    """
    vertices = points.take(cells, axis=1)
    vertices -= vertices[:, :1].copy()
    return vertices


def centres(mesh: Mesh) -> Floats:
    """The mean of each cell's vertices, `(cells, dimension)`."""
    p, t = np.ascontiguousarray(mesh.p), mesh.t
    return by_chunks(lambda some: p.take(t[:, some], axis=1).mean(axis=1), t.shape[1]).T


def diameters(points: Floats, cells: Indices) -> Floats:
    """The largest distance between two vertices of each cell."""
    vertices = points.take(cells, axis=1)
    longest = np.zeros(cells.shape[1])
    for first, second in zip(*np.triu_indices(len(cells), 1), strict=True):
        longest = np.maximum(longest, ((vertices[:, first] - vertices[:, second]) ** 2).sum(axis=0))
    return np.sqrt(longest)


def jacobians(vertices: Floats, gradients: Floats) -> Floats:
    """dx/dξ at one reference point of every cell, `(x, ξ, cells)`, from its `offsets`."""
    return gradients.T @ vertices


def adjugates(jacobian: Floats) -> tuple[Floats, Floats]:
    """The inverses times the determinants, `(ξ, x, cells)`, and the determinants."""
    if len(jacobian) == 1:
        adjugate = np.ones_like(jacobian)
    elif len(jacobian) == 2:
        (a, b), (c, d) = jacobian
        adjugate = np.array([[d, -b], [-c, a]])
    else:
        (a, b, c), (d, e, f), (g, h, i) = jacobian
        adjugate = np.array(
            [
                [e * i - f * h, c * h - b * i, b * f - c * e],
                [f * g - d * i, a * i - c * g, c * d - a * f],
                [d * h - e * g, b * g - a * h, a * e - b * d],
            ]
        )
    return adjugate, (adjugate[0] * jacobian[:, 0]).sum(axis=0)


def determinants(kind: Kind, points: Floats, cells: Indices) -> Floats:
    """Signed Jacobian determinants times the quadrature weights, `(points, cells)`."""
    local, weights = kind.quadrature()
    if kind.simplex:
        local, weights = local[:1], weights.sum(keepdims=True)
    gradients, points = kind.shapes(local)[1], np.ascontiguousarray(points)

    def signed(some: slice) -> Floats:
        vertices = offsets(points, cells[:, some])
        return np.array([adjugates(jacobians(vertices, gradient))[1] for gradient in gradients])

    return np.asarray(weights[:, None] * by_chunks(signed, cells.shape[1]))


def volumes(mesh: Mesh) -> Floats:
    """The length, area or volume of each cell."""
    sizes: Floats = np.abs(determinants(kind_of(mesh), mesh.p, mesh.t).sum(axis=0))
    return sizes


def spell(point: Floats) -> str:
    """A point as a message shows it."""
    digits = 4 if np.abs(point).max() < 1e3 else 9
    return "(" + ", ".join(f"{coordinate:.{digits}g}" for coordinate in point) + ")"
