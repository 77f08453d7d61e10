"""Meshes of lines, rectangles and boxes."""

import math
from collections.abc import Sequence

import numpy as np
import skfem
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import HEXAHEDRON, LINE, QUAD, TETRA, TRIANGLE, Kind, Mesh
from sparsefem.mesh.topology import boundary_facets, with_names


def line(cells: int, lower: float = 0, upper: float = 1) -> Mesh:
    """A line of equal cells, with the boundaries `left` and `right`.

    >>> line(4, upper=2).p.tolist()
    [[0.0, 0.5, 1.0, 1.5, 2.0]]
    """
    ends = (
        [arguments.number(name, np.squeeze(end) if np.size(end) == 1 else end)]
        for name, end in (("lower", lower), ("upper", upper))
    )
    return _grid(LINE, arguments.count("cells", cells), *ends)


def rectangle(
    cells: int | Sequence[int],
    lower: ArrayLike = (0, 0),
    upper: ArrayLike = (1, 1),
    element: str = "triangle",
) -> Mesh:
    """A rectangle of `cells` squares a side, or a pair, as `"triangle"` or `"quad"` elements.

    The boundaries are `left` and `right` in x, and `bottom` and `top` in y.

    >>> mesh = rectangle((4, 2), upper=(2, 1))
    >>> mesh.p.shape, mesh.t.shape, list(mesh.boundaries)
    ((2, 15), (3, 16), ['left', 'right', 'bottom', 'top'])
    """
    kinds = {"triangle": TRIANGLE, "quad": QUAD}
    kind = kinds[arguments.choice("element", element, kinds)]
    return _grid(kind, cells, lower, upper)


def box(
    cells: int | Sequence[int],
    lower: ArrayLike = (0, 0, 0),
    upper: ArrayLike = (1, 1, 1),
    element: str = "tet",
) -> Mesh:
    """A box of `cells` cubes a side, or a triple, as `"tet"` or `"hex"` elements.

    The boundaries are named as in scikit-fem: `left` and `right` in x, `bottom` and `top` in y,
    and `front` and `back` in z.
    """
    kinds = {"tet": TETRA, "hex": HEXAHEDRON}
    kind = kinds[arguments.choice("element", element, kinds)]
    return _grid(kind, cells, lower, upper)


def _grid(kind: Kind, cells: int | Sequence[int], lower: ArrayLike, upper: ArrayLike) -> Mesh:
    dimension = kind.dimension
    given = np.ravel(np.array(cells, dtype=object)).tolist()
    if len(given) not in (1, dimension):
        raise InputError(f"cells must be one number or {dimension}, but it is {cells}.")
    counts = [arguments.count("cells", count) for count in given] * (dimension // len(given))
    low = arguments.array("lower", lower, (dimension,))
    high = arguments.array("upper", upper, (dimension,))
    if (high <= low).any():
        raise InputError(f"upper must be above lower on every axis, but they are {high} and {low}.")
    total = math.prod(counts) * (math.factorial(dimension) if kind.simplex else 1)
    require_memory(100.0 * kind.corners * total, f"A mesh of {total:,} cells", "Use fewer cells.")

    axes = [np.linspace(a, b, n + 1) for a, b, n in zip(low, high, counts, strict=True)]
    mesh = skfem.MeshLine(*axes) if kind is LINE else kind.mesh.init_tensor(*axes)
    outer = boundary_facets(mesh)
    vertices = mesh.p[:, mesh.facets[:, outer]]
    names = ("left", "right"), ("bottom", "top"), ("front", "back")
    sides = {
        name: outer[(vertices[axis] == end).all(axis=0)]
        for axis in range(dimension)
        for name, end in zip(names[axis], (low[axis], high[axis]), strict=True)
    }
    return with_names(mesh, sides)
