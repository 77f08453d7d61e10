"""Integrals of node arrays over the domain, scaled to a volume of 1."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.topology import boundary_facets, incidence


class UnitDomain:
    """`volumes` of the cells; each node's share of the `inside` and of the `wall`.

    `means` takes a node array to the mean of each cell's corners.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self._space = mesh, (space := Space(mesh))
        total, dimension = space.volumes.sum(), space.kind.dimension
        self._length = total ** (1 / dimension)
        self.volumes: Floats = space.volumes / total
        self.inside: Floats = space.cell_load(np.full(space.cells, 1 / total))
        self.wall: Floats = space.facet_mass(boundary_facets(mesh)).sum(axis=1)
        self.wall *= self._length / total
        self.means: Sparse = incidence(mesh.t, space.nodes) / space.kind.corners

    def stiffness(self) -> Sparse:
        """∫ ∇φᵢ · ∇φⱼ."""
        return self._space.stiffness(self._length**2 * self.volumes / self._space.volumes)

    def slopes(self) -> Sparse:
        """A few rows for each cell, whose squares add up to the mean of |∇u|² there."""
        space = self._space
        local = (space.local_stiffness() * self._length**2 / space.volumes).transpose(2, 0, 1)
        values, vectors = np.linalg.eigh(local)  # The first belongs to the constants.
        rows = (vectors * np.sqrt(np.abs(values))[:, None])[:, :, 1:].transpose(0, 2, 1)
        columns = np.broadcast_to(space.mesh.t.T[:, None], rows.shape)
        starts = np.arange(0, rows.size + 1, space.kind.corners)
        return sp.csr_array((rows.ravel(), columns.ravel(), starts), (len(starts) - 1, space.nodes))

    def on_nodes(self, cells: Floats) -> Floats:
        """The mean of a cell array, or of columns of them, around each node."""
        weights = self.means.T * self.volumes
        return np.asarray(((weights @ cells).T / weights.sum(axis=1)).T)
