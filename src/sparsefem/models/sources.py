"""What the models of point sources on a mesh share."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.fem.assembly import Space
from sparsefem.fem.sensors import flattened
from sparsefem.mesh.cells import spell
from sparsefem.models.core import Core
from sparsefem.models.offers import Vectors


class SourceCore(Core):
    """The data are affine in a load at the nodes of `space`. The dual variable is a node array."""

    space: Space
    balanced = False
    """Whether a source's cost should follow the size of its data, unless the user says."""
    fixed: Array | None = None
    """Marks the nodes at which a load is lost."""
    singular = False
    """Whether the field of a point grows without bound towards it."""

    def __init__(self, space: Space) -> None:
        self.space, self.mesh = space, space.mesh

    @abstractmethod
    def responses(self, loads: Sparse) -> Floats:
        """The linear part of the data `(k, *data_shape)`, for loads `(k, nodes)`."""

    def norms(self, whiten: Callable[[Array], Floats], by_sensor: bool) -> Floats | None:
        """The norm of each node's whitened response, if there is a fast way to it.

        `by_sensor` says that whitening keeps the sensors apart.
        """
        return None

    def load(self, u: object) -> Sparse:
        """The load `(1, nodes)` of spikes or of a node array."""
        if isinstance(u, Spikes):
            positions, weights = scalar_spikes("u", u, self.space.kind.dimension)
            load = weights @ self.space.locator.evaluation(positions, "source {}".format)
        elif np.asarray(u).ndim == 0:
            raise InputError(f"The unknown must be Spikes or a node array, but it is {u!r}.")
        else:
            load = self.space.mass @ self.space.node_array("The initial state", u)
        return sp.csr_array(load[None])

    def remarks(self, u: object) -> list[str]:
        """A source on a fixed boundary, or in the cell of a sensor where its field has no bound."""
        if not isinstance(u, Spikes) or self.fixed is None or not len(u):
            return []
        dimension, locator = self.space.kind.dimension, self.space.locator
        loads = locator.evaluation(positions := scalar_spikes("u", u, dimension)[0], str)
        found = [
            f"The source at {spell(place)} lies on a fixed boundary, where it has no effect. Move "
            "it inside, or state another boundary: the default is Fixed(0)."
            for place in positions[loads @ ~self.fixed < 1e-9][:1]
        ]
        if not self.singular or self.sensors is None or self.sensors.to is not None:
            return found
        points = flattened(self.sensors.points, dimension).reshape(-1, dimension)
        reader = locator.evaluation(points, str)
        shared = ((loads != 0) * 1.0 @ (reader != 0).T).toarray()
        nodes = np.minimum.outer(np.diff(loads.indptr), np.diff(reader.indptr))
        return found + [
            f"The source at {spell(positions[source])} shares its cell with "
            f"{self.sensors._describe(sensor)}, so the mesh sets that reading. Refine there, "
            "until some cells lie between them."
            for source, sensor in np.argwhere(shared >= nodes)[:1]
        ]

    def pair(self, dual: Floats, u: object) -> float:
        """⟨dual, u⟩: the sum over spikes, or the L² product with a node array."""
        return float((self.load(u) @ dual)[0])

    def sample(self, random: np.random.Generator) -> Spikes:
        """Some random spikes."""
        return Spikes(random_points(self.space, random), random.standard_normal(5))

    def as_vectors(self) -> Vectors:
        """A node array."""
        return Vectors.of_arrays((self.space.nodes,), lambda dual: self.space.mass @ dual)


def random_points(space: Space, random: np.random.Generator) -> Floats:
    """Five points on the mesh."""
    mesh = space.mesh
    corners = mesh.p[:, mesh.t[:, random.integers(space.cells, size=5)]]
    shares = random.dirichlet(np.ones(len(mesh.t)), size=5)
    return np.asarray(np.einsum("xkn,nk->nx", corners, shares))
