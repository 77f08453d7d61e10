"""The matrices of c ∂u/∂t + v·∇u - ∇·(K∇u) + r u, with streamline upwinding (SUPG).

Each test function φ gains τ v·∇φ, with τ = h / 2|v| · (1 - 1/Pe) where the cell Péclet number
Pe = |v|h / 2K is above 1. Here h and K are taken along the flow.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.fem.assembly import Space


class Material(NamedTuple):
    """Cell arrays. `conductivity` may be `(cells, d, d)`, and `velocity` is `(cells, d)`."""

    conductivity: Floats
    capacity: Floats
    decay: Floats
    velocity: Floats | None


class FlowTerms:
    """`mass` and `stiffness` on all nodes. `upwind`, unless it is None, stabilises a load."""

    def __init__(self, space: Space, material: Material) -> None:
        self._space, self._material = space, material
        self.mass, self.stiffness = space.weighted_mass(material.capacity), self._diffusion()
        self.upwind: Sparse | None = None
        self._leaning = np.zeros((space.kind.corners, space.cells))
        if material.decay.any():
            self.stiffness = self.stiffness + space.weighted_mass(material.decay)
        if material.velocity is not None:
            self._add_flow(material.velocity)

    def cell_load(self, density: Floats) -> Floats:
        """The load of a cell array."""
        space = self._space
        extra = np.bincount(space.mesh.t.ravel(), (self._leaning * density).ravel(), space.nodes)
        return np.asarray(space.cell_load(density) + extra)

    def _diffusion(self) -> Sparse:
        space, tensor = self._space, self._material.conductivity
        if tensor.ndim == 1 and np.ptp(tensor) == 0:
            return space.unit_stiffness * tensor[0]
        if tensor.ndim == 1:
            return space.stiffness(tensor)
        local = np.zeros((space.kind.corners, space.kind.corners, space.cells))
        for _, gradients, weights in space.at_quadrature():
            fluxes = np.einsum("nxy,jyn->jxn", tensor, gradients) * weights
            local += np.einsum("ixn,jxn->ijn", gradients, fluxes)
        return space.summed(local)

    def _add_flow(self, velocity: Floats) -> None:
        space, material = self._space, self._material
        carried, streamwise = np.zeros((2, space.kind.corners, space.kind.corners, space.cells))
        crossings = np.zeros(space.cells)
        for values, gradients, weights in space.at_quadrature():
            along = np.einsum("nx,ixn->in", velocity, gradients)
            carried += values[:, None, None] * (along * weights)
            streamwise += along[:, None] * (along * weights)
            crossings += np.abs(along).sum(axis=0) * weights / space.volumes  # 2|v| / h
        squares, tensor = (velocity**2).sum(axis=1), material.conductivity
        if tensor.ndim > 1:
            tensor = np.einsum("nx,nxy,ny->n", velocity, tensor, velocity) / (squares + 1e-300)
        moving = squares > 0
        times = np.zeros(space.cells)
        times[moving] = np.maximum(1 / crossings[moving] - tensor[moving] / squares[moving], 0)
        leaning = carried.swapaxes(0, 1) * times
        self.stiffness += space.summed(carried + streamwise * times + leaning * material.decay)
        if times.any():
            self.mass = self.mass + space.summed(leaning * material.capacity)
            self._leaning = leaning.sum(axis=1)
            # A point's load leans as its lumped density would, so the dual stays a node array.
            lumped = sp.diags_array(1 / space.cell_load(np.ones(space.cells)))
            self.upwind = (sp.eye_array(space.nodes) + space.summed(leaning) @ lumped).tocsr()
