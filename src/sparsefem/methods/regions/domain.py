"""Integrals of node arrays over the domain, in a unit of length that suits the readings."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.estimates.survey import Survey
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.nearest import tree_of
from sparsefem.mesh.topology import boundary_facets, incidence

_NEARNESS = 0.75  # The power of the distance from the electrodes, by which a length counts less.
_BESIDE = 5.0  # How much more a change along the line costs beyond its ends.
_BACKGROUND = 0.01  # How much a survey's ground is drawn to the reference, against a body's.


class UnitDomain:
    """The domain, scaled to a volume of 1.

    It has the `volumes` of the cells, and each node's share of the `inside` and of the `wall`.
    `means` takes a node array to the mean of each cell's corners.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self._space = mesh, (space := Space(mesh))
        self._scales = self._stretches() * np.ones((space.kind.dimension, space.cells))
        self.volumes: Floats = space.volumes * self._scales.prod(axis=0)
        self.inside: Floats = space.cell_load(self.volumes / space.volumes)
        self.wall = self._wall()
        self.means: Sparse = incidence(mesh.t, space.nodes) / space.kind.corners

    def stiffness(self) -> Sparse:
        """∫ ∇φᵢ · ∇φⱼ."""
        return self._space.summed(self._squares() * self.volumes)

    def slopes(self) -> Sparse:
        """A few rows for each cell, whose squares add up to the mean of |∇u|² there."""
        space = self._space
        # The first eigenvalue belongs to the constants.
        values, vectors = np.linalg.eigh(self._squares().transpose(2, 0, 1))
        rows = (vectors * np.sqrt(np.abs(values))[:, None])[:, :, 1:].transpose(0, 2, 1)
        columns = np.broadcast_to(space.mesh.t.T[:, None], rows.shape)
        starts = np.arange(0, rows.size + 1, space.kind.corners, dtype=columns.dtype)
        return sp.csr_array((rows.ravel(), columns.ravel(), starts), (len(starts) - 1, space.nodes))

    def on_nodes(self, cells: Floats) -> Floats:
        """The mean of a cell array, or of columns of them, around each node."""
        weights = self.means.T * self.volumes
        return np.asarray(((weights @ cells).T / weights.sum(axis=1)).T)

    def _stretches(self) -> Floats | float:
        """What a unit of length counts, `(axes, cells)`."""
        return float(self._space.volumes.sum() ** (-1 / self._space.kind.dimension))

    def _wall(self) -> Floats:
        sizes: Floats = self._space.facet_mass(boundary_facets(self.mesh)).sum(axis=1)
        return sizes * float(self._scales[0, 0]) ** (len(self._scales) - 1)

    def _squares(self) -> Floats:
        """The mean of ∇φᵢ · ∇φⱼ in each cell, `(corners, corners, cells)`."""
        total = sum(
            np.einsum("ixn,jxn->ijn", gradients * (weights / self._scales**2), gradients)
            for _, gradients, weights in self._space.at_quadrature()
        )
        return np.asarray(total / self._space.volumes)


class SurveyDomain(UnitDomain):
    """The domain as a survey sees it, whatever the mesh's size. Its wall costs nothing.

    A length counts more near the electrodes, where the readings resolve more. Beyond the line's
    ends the ground is squeezed into a thin margin, and a change along the line costs more. So a
    layer runs on to the mesh's edge, which is cheaper than to end.
    """

    def __init__(self, mesh: Mesh, survey: Survey) -> None:
        self.survey, self._tree = survey, tree_of(survey.points)
        super().__init__(mesh)
        self.inside *= _BACKGROUND

    def roughness(self) -> Sparse:
        """∫ ∇φᵢ · ∇φⱼ, within about half a gap of an electrode."""
        distances = self._tree.query(self._space.samples[0])[0]
        close = np.exp(-((2 * distances / self.survey.gap) ** 2))
        return self._space.summed(self._squares() * self.volumes * close)

    def _stretches(self) -> Floats:
        survey, centres = self.survey, self._space.samples[0]
        low, high, unit = survey.points.min(axis=0), survey.points.max(axis=0), survey.span / 4
        along = high - low > (high - low).max() / 2
        along[-1] = False  # The last axis is the height.
        room = np.where(along, 0, survey.span)
        beyond = centres - (within := np.clip(centres, low - room, high + room))
        squeezed = (1 + np.abs(beyond) / (unit / 4 + room)) ** -2
        beside = 1 - np.exp(-np.linalg.norm(beyond[:, along], axis=1) / survey.gap)
        squeezed[:, ~along] *= 1 + _BESIDE * beside[:, None]
        nearness = unit / (survey.gap / 2 + self._tree.query(within)[0])
        return np.asarray(squeezed.T * nearness**_NEARNESS / unit)

    def _wall(self) -> Floats:
        return np.zeros(self._space.nodes)
