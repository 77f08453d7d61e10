"""Delaunay's triangles of given nodes, within an outline that need not be convex."""

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.mesh.cells import TRIANGLE, Mesh

_SHEAR = 1e-3  # It decides the diagonal of each rectangle, and alike for all.
_ROUNDS = 12


def triangulated(outline: Floats, inner: Floats, stretch: float = 1.0) -> Mesh:
    """A side of the outline that is no edge is halved until it is. Nodes outside are dropped.

    The triangles are Delaunay's once all heights are multiplied by `stretch`.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import Delaunay

    # Corners far outside keep the outline off the convex hull, where points in line give slivers.
    frame = 3 * np.abs(outline).max() * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    for _ in range(_ROUNDS):
        points, count = np.vstack([outline, inner, frame]), len(outline)
        found = Delaunay(points @ [[1, 0], [_SHEAR, stretch]])
        # The edge opposite each corner, as `neighbors` has them.
        first, second = (np.roll(found.simplices, shift, axis=1) for shift in (1, 2))
        walls = (np.maximum(first, second) < count) & np.isin(abs(first - second), (1, count - 1))
        present = np.where((first + 1) % count == second, first, second)[walls]
        if not len(lacking := np.setdiff1d(np.arange(count), present)):
            break
        middles = (outline[lacking] + outline[(lacking + 1) % count]) / 2
        outline = np.insert(outline, lacking + 1, middles, axis=0)
    else:
        raise InputError(
            "The section cannot be meshed: some electrodes are far closer than the others, or the "
            "outline nearly touches itself. Check their positions, or make the mesh yourself."
        )
    cells, corners = np.nonzero(~walls & (found.neighbors >= 0))
    links = np.ones(len(cells)), (cells, found.neighbors[cells, corners])
    sides = connected_components(coo_array(links, shape=2 * (len(walls),)), directed=False)[1]
    outside = sides[(found.simplices == len(points) - 1).any(axis=1).argmax()]
    return _mesh(points, found.simplices[sides != outside])


def _mesh(points: Floats, triangles: Indices) -> Mesh:
    used, numbers = np.unique(triangles, return_inverse=True)
    return TRIANGLE.mesh(*map(np.ascontiguousarray, (points[used].T, numbers.reshape(-1, 3).T)))


def divided(gaps: Floats, ends: Floats, growth: float) -> list[Floats]:
    """For each gap the starts of its pieces, as shares of it, from halving.

    A piece is no longer than the size at either of its gap's `ends`, `(gaps, 2)`, plus `growth`
    times its distance from that end.
    """
    shares = []
    for gap, (first, last) in zip(gaps, ends, strict=True):
        edges = np.array([0.0, 1.0])
        while True:
            allowed = np.minimum(
                first / gap + growth * edges[:-1], last / gap + growth * (1 - edges[1:])
            )
            if not (long := np.diff(edges) > allowed).any():
                break
            edges = np.union1d(edges, (edges[1:] + edges[:-1])[long] / 2)
        shares.append(edges[:-1])
    return shares
