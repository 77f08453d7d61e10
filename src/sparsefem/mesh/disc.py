"""The mesh of a disc."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import TRIANGLE, Mesh
from sparsefem.mesh.topology import boundary_facets, with_names


def disc(cells: int, radius: float = 1, centre: ArrayLike = (0, 0)) -> Mesh:
    """A disc of well-shaped triangles, about `cells` across. The boundary is `rim`.

    The nodes are the centre, and rings of 6, 12, 18, … that each start on the x axis.

    >>> mesh = disc(4, radius=10)
    >>> mesh.p.shape, mesh.t.shape, list(mesh.boundaries)
    ((2, 19), (3, 24), ['rim'])
    """
    from scipy.spatial import Delaunay

    rings = (arguments.count("cells", cells) + 1) // 2
    radius, middle = arguments.positive("radius", radius), arguments.array("centre", centre, (2,))
    require_memory(3e3 * rings**2, f"A mesh of {6 * rings**2:,} cells", "Use fewer cells.")
    circles = [k * np.exp(1j * np.pi / 3 * np.arange(6 * k) / k) for k in range(1, rings + 1)]
    unit = np.concatenate([[0], *circles]).view(float).reshape(-1, 2) / rings
    points, triangles = (middle + radius * unit).T, Delaunay(unit).simplices.T
    mesh = TRIANGLE.mesh(np.ascontiguousarray(points), np.ascontiguousarray(triangles))
    return with_names(mesh, {"rim": boundary_facets(mesh)})
