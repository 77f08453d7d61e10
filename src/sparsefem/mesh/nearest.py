"""The nearest point of a facet, and searches among shapes of very different sizes."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from sparsefem.arrays import Floats, Indices

_PAIRS = 200_000  # About this many pairs are held at once.


class Balls:
    """Balls in classes of like size, so that a search in a graded mesh needs no more pairs."""

    def __init__(self, centres: Floats, radii: Floats) -> None:
        classes = np.frexp(radii)[1]
        groups = (np.flatnonzero(classes == size) for size in np.unique(classes))
        self._classes = [(some, tree_of(centres[some]), radii[some].max()) for some in groups]

    def pairs(self, points: Floats) -> Iterator[tuple[Indices, Indices]]:
        """In batches, every pair of a point and a ball that holds it, and some that nearly do."""
        for members, tree, radius in self._classes:
            counts = tree.query_ball_point(points, radius, return_length=True)
            if not len(near := np.flatnonzero(counts)):
                continue
            batches = np.cumsum(counts[near]) // _PAIRS
            for batch in np.split(near, np.flatnonzero(np.diff(batches)) + 1):
                found = tree.query_ball_point(points[batch], radius, return_sorted=True)
                yield np.repeat(batch, counts[batch]), members[np.fromiter(chain(*found), int)]


def tree_of(points: Floats) -> Any:
    """A k-d tree that is quick to build."""
    from scipy.spatial import KDTree

    return KDTree(points, 40, balanced_tree=False, compact_nodes=False)


def spread_out(points: Floats, count: int) -> tuple[Indices, float]:
    """Some points, each the farthest from those before it; and how far the rest are at most."""
    chosen, distances = [], np.full(len(points), np.inf)
    for _ in range(min(count, len(points))):
        chosen.append(distances.argmax())
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.array(chosen), float(distances.max())


def shortest_way(vertices: Floats) -> Floats:
    """The vector from the origin to the nearest point of each facet `(n, corners, dimension)`."""
    corners = vertices.shape[1]
    if corners == 1:
        return vertices[:, 0]
    if corners == 2:
        start, edge = vertices[:, 0], vertices[:, 1] - vertices[:, 0]
        along = np.clip(-_dot(start, edge) / _dot(edge, edge), 0, 1)
        way: Floats = start + along[:, None] * edge
        return way
    if corners == 4:
        ways = [shortest_way(vertices[:, half]) for half in ([0, 1, 2], [0, 2, 3])]
    else:
        a, b, c = vertices.swapaxes(0, 1)
        normal = np.cross(b - a, c - a)
        foot = normal * (_dot(a, normal) / _dot(normal, normal))[:, None]
        sides = [_dot(np.cross(u - foot, v - foot), normal) for u, v in ((a, b), (b, c), (c, a))]
        ways = [np.where(np.min(sides, axis=0)[:, None] >= 0, foot, np.inf)]
        ways += [shortest_way(vertices[:, ends]) for ends in ([0, 1], [1, 2], [2, 0])]
    best = np.argmin([_dot(way, way) for way in ways], axis=0)
    return np.asarray(np.choose(best[:, None], ways))


def _dot(left: Floats, right: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", left, right)
    return products
