"""The matrices of c ∂u/∂t + v·∇u - ∇·(K∇u) + r u, with streamline upwinding (SUPG).

Each test function φ gains τ v·∇φ, with τ = h / 2|v| · (1 - 1/Pe) where the cell Péclet number
Pe = |v|h / 2K is above 1. Here h and K are taken along the flow.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.fem.second_order import SecondOrder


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
        self._leaning: Floats | None = None
        if material.decay.any():
            self.stiffness = self.stiffness + space.weighted_mass(material.decay)
        if material.velocity is not None:
            self._add_flow(material.velocity)

    def cell_load(self, density: Floats) -> Floats:
        """The load of a cell array."""
        space = self._space
        if self._leaning is None:
            return space.cell_load(density)
        extra = (self._leaning.sum(axis=1) * density).ravel()
        return space.cell_load(density) + np.bincount(space.mesh.t.ravel(), extra, space.nodes)

    def weighted_mass(self, coefficient: Floats) -> Sparse:
        """The stabilised matrix of a term c u, for a cell array c."""
        mass = self._space.weighted_mass(coefficient)
        if self._leaning is None:
            return mass
        return mass + self._space.summed(self._leaning * coefficient)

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
        for values, along, weights in (points := _along(space, velocity)):
            carried += values[:, None, None] * (along * weights)
            streamwise += along[:, None] * (along * weights)
        squares, tensor = (velocity**2).sum(axis=1), material.conductivity
        if tensor.ndim > 1:
            tensor = np.einsum("nx,nxy,ny->n", velocity, tensor, velocity) / (squares + 1e-300)
        times = _delays(_crossings(points), squares, tensor)
        leaning = carried.swapaxes(0, 1) * times
        self.stiffness += space.summed(carried + streamwise * times + leaning * material.decay)
        if times.any():
            self.mass = self.mass + space.summed(leaning * material.capacity)
            self._leaning = leaning
            # A point's load leans as its lumped density would, so the dual stays a node array.
            lumped = sp.diags_array(1 / space.cell_load(np.ones(space.cells)))
            self.upwind = (sp.eye_array(space.nodes) + space.summed(leaning) @ lumped).tocsr()


class _SecondOrderTerms(FlowTerms):
    """Each cell counts as half as wide. The residual that is tested now has its diffusion too."""

    _space: SecondOrder

    def __init__(self, space: SecondOrder, material: Material) -> None:
        self._tested = space.values
        super().__init__(space, material)

    def cell_load(self, density: Floats) -> Floats:
        return np.asarray(self._tested.T @ (self._space.weights * self._space.sampled(density)))

    def weighted_mass(self, coefficient: Floats) -> Sparse:
        return self._space.integral(self._tested, coefficient, self._space.values)

    def _diffusion(self) -> Sparse:
        return self._space.stiffness(self._material.conductivity)

    def _add_flow(self, velocity: Floats) -> None:
        space, material = self._space, self._material
        velocity, tensor = space.sampled(velocity), space.sampled(material.conductivity)
        if tensor.ndim == 1:
            tensor = tensor[:, None, None] * np.eye(space.kind.dimension)
        along = space.along(velocity)
        self.stiffness += space.integral(space.values, 1.0, along)
        means = np.column_stack([space.cell_means(part) for part in velocity.T])
        crossings = space.sampled(2 * _crossings(_along(space.first, means)))
        spread = np.einsum("nx,nxy,ny->n", velocity, tensor, velocity)
        squares = (velocity**2).sum(axis=1)
        if not (times := _delays(crossings, squares, spread / (squares + 1e-300))).any():
            return
        leaning = sp.diags_array(times) @ along
        self.mass += space.integral(leaning, material.capacity, space.values)
        self.stiffness += space.integral(leaning, 1.0, along - space.divergence(tensor))
        self.stiffness += space.integral(leaning, material.decay, space.values)
        self._tested, near = space.values + leaning, space.values.power(2)
        lumped = sp.diags_array(1 / (near.T @ space.weights))
        leans = space.integral(leaning, 1.0, near) @ lumped
        self.upwind = (sp.eye_array(space.nodes) + leans).tocsr()


def flow_terms(space: Space, material: Material) -> FlowTerms:
    """Those of the space's order."""
    if isinstance(space, SecondOrder):
        return _SecondOrderTerms(space, material)
    return FlowTerms(space, material)


def _along(space: Space, velocity: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """At each point of the quadrature the shapes φ, v·∇φ `(corners, cells)` and the weights."""
    return [
        (values, np.einsum("nx,ixn->in", velocity, gradients), weights)
        for values, gradients, weights in space.at_quadrature()
    ]


def _crossings(points: list[tuple[Floats, Floats, Floats]]) -> Floats:
    """2|v| / h in each cell, from `_along`."""
    total = sum(np.abs(along).sum(axis=0) * weights for _, along, weights in points)
    return np.asarray(total / sum(weights for *_, weights in points))


def _delays(crossings: Floats, squares: Floats, conductivity: Floats) -> Floats:
    """τ, from |v|² and the conductivity along the flow."""
    moving, times = (squares > 0) & (crossings > 0), np.zeros(len(squares))
    times[moving] = np.maximum(1 / crossings[moving] - conductivity[moving] / squares[moving], 0)
    return times
