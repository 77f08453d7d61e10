"""The boundary of a mesh, and the places where it touches itself."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import Floats, Indices
from sparsefem.mesh.boxes import Boxes
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.nearest import shortest_way
from sparsefem.mesh.topology import distinct

ON_FACET = 1e-4  # Relative to the facet: text files round their coordinates.


class Rim:
    """The boundary facets of a mesh in two or three dimensions.

    `vertices` is `(dimension, corners, facets)`. A point within a facet's `reach` touches it, and
    `slack` adds how far the facet is from flat.
    """

    def __init__(self, mesh: Mesh, facets: Indices, owners: Indices) -> None:
        self._mesh, self.facets, self.owners = mesh, facets, owners
        self.vertices: Floats = mesh.p.take(self.facets, axis=1)
        edges = self.vertices - np.roll(self.vertices, 1, axis=1)
        self.reach = ON_FACET * np.linalg.norm(edges, axis=0).min(axis=0)
        if len(mesh.p) == 2:
            normals = np.array([edges[1, 0], -edges[0, 0]])
        else:
            a, b, c, d = (self.vertices[:, corner] for corner in (0, 1, 2, -1))
            normals = np.cross(c - a, d - b, axis=0)
        self.normals: Floats = normals / np.maximum(np.linalg.norm(normals, axis=0), 1e-300)
        self._middles = self.vertices.mean(axis=1)
        every = np.arange(len(self.owners))
        self.slack = self.reach + np.abs(self.heights(every, every)).max(axis=0)
        low, high = self.vertices.min(axis=1), self.vertices.max(axis=1)
        self.boxes = Boxes(low - self.reach, high + self.reach)

    def heights(self, facets: Indices, others: Indices) -> Floats:
        """Those of the facets' corners over the planes of the others, `(corners, n)`."""
        offsets = self.vertices.take(facets, axis=2) - self._middles.take(others, axis=1)[:, None]
        return np.asarray(np.einsum("xkn,xn->kn", offsets, self.normals.take(others, axis=1)))

    def contacts(self) -> tuple[Indices, Indices]:
        """For each node a number that is the same where nodes coincide, and the hanging nodes."""
        mesh = self._mesh
        nodes = np.flatnonzero(np.bincount(self.facets.ravel()))
        points = mesh.p.take(nodes, axis=1)
        lowest, hanging = np.arange(mesh.p.shape[1]), [np.zeros(0, int)]
        for which, facet in Boxes(points, points).meeting(self.boxes):
            foreign = (self.facets.take(facet, axis=1) != nodes[which]).all(axis=0)
            node, facet = nodes[which[foreign]], facet[foreign]
            height = ((mesh.p[:, node] - self._middles[:, facet]) * self.normals[:, facet]).sum(0)
            close = np.abs(height) <= self.slack[facet]
            node, facet = node[close], facet[close]
            relative = (self.vertices[:, :, facet] - mesh.p[:, None, node]).T
            distances = np.linalg.norm(relative, axis=2)
            at_corner = distances.min(axis=1) <= self.reach[facet]
            twins = node[at_corner], self.facets[distances.argmin(axis=1), facet][at_corner]
            np.minimum.at(lowest, twins[0], twins[1])
            np.minimum.at(lowest, twins[1], twins[0])
            # A thin cell brings its own vertex close to its facet, and that is no fault.
            rest = ~at_corner & (mesh.t[:, self.owners[facet]] != node).all(axis=0)
            with np.errstate(all="ignore"):  # A sound cell may have a side of no size.
                ways = np.linalg.norm(shortest_way(relative[rest]), axis=1)
            hanging.append(node[rest][ways <= self.reach[facet[rest]]])
        moved = np.flatnonzero(lowest != np.arange(len(lowest)))
        return _classes(np.array([moved, lowest[moved]]), len(lowest)), np.concatenate(hanging)

    def without_cracks(self, places: Indices) -> "Rim":
        """The rim less the pairs of facets that coincide and have their cells on either side."""
        first, alike = distinct(places[self.facets])
        if len(first) == len(alike):
            return self
        inwards = self._mesh.p[:, self._mesh.t[:, self.owners]].mean(axis=1) - self._middles
        sides = np.sign((inwards * self.normals[:, first[alike]]).sum(axis=0))
        kept = ((np.bincount(alike) != 2) | (np.bincount(alike, sides) != 0))[alike]
        return Rim(self._mesh, self.facets[:, kept], self.owners[kept])

    def probed(self, places: Indices) -> Indices:
        """Facets that stand for all: one of each sheet, and any that may touch another sheet.

        A sheet is joined across the ridges that just two facets share. Unless something crosses
        or touches it, as many cells cover one place of it as any other.
        """
        count, corners = len(self.owners), len(self.facets)
        if corners == 2:
            ridges = self.facets.ravel()
        else:
            ends = [self.facets.ravel(), np.roll(self.facets, 1, axis=0).ravel()]
            ridges = distinct(np.array(ends))[1]
        plain = np.flatnonzero(np.bincount(ridges)[ridges] == 2)
        joined = plain[np.argsort(ridges[plain])].reshape(-1, 2).T % count
        chosen = np.bincount(places)[places[self.facets]].max(axis=0) > 1
        chosen[np.unique(_classes(joined, count), return_index=True)[1]] = True
        return np.flatnonzero(chosen)


def _classes(pairs: Indices, count: int) -> Indices:
    if not pairs.size:
        return np.arange(count)
    links = sp.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])
