"""Mass and stiffness matrices of first-order elements, all on one sparsity pattern.

The shape functions and the quadrature are scikit-fem's. The sums are done here, because its
general assembly takes several times as long as a whole inversion on the same mesh.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.fem.rings import circumferences, ring_weights
from sparsefem.linalg.blocks import in_pairs
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import (
    KINDS,
    Kind,
    Mesh,
    adjugates,
    by_chunks,
    centres,
    jacobians,
    kind_of,
    offsets,
)
from sparsefem.mesh.groups import snapshot
from sparsefem.mesh.locate import Locator
from sparsefem.mesh.topology import facets, neighbours
from sparsefem.mesh.validity import check_cells


class Space:
    """The continuous, piecewise linear (or multilinear) functions on a mesh.

    If it is `radial`, the first coordinate is the distance r from an axis, and integrals carry 2πr.
    """

    def __init__(self, mesh: Mesh, radial: bool = False) -> None:
        self.kind, self.radial = kind_of(mesh), radial
        self.nodes, self.cells = mesh.p.shape[1], mesh.t.shape[1]
        require_memory(
            80.0 * self.kind.corners**2 * self.cells,
            f"A model on {self.cells:,} cells",
            "Use a coarser mesh.",
        )
        signed = check_cells(mesh)
        self.mesh = snapshot(mesh)  # Most of the work is done later, on first use.
        self.element, self.cell_nodes = self.kind.element, self.mesh.t
        self.locator = Locator(self.mesh)
        self._rule = self.kind.quadrature(4 if radial else 2)
        self._centred = self.kind.simplex and not radial  # Then one weight serves a whole cell.
        if radial:
            self._weights = ring_weights(self.kind, mesh.p, mesh.t, self._rule)
        else:
            self._weights = np.abs(signed)
        self.volumes: Floats = self._weights.sum(axis=0)

    @cached_property
    def points(self) -> Floats:
        """The nodes `(nodes, dimension)`."""
        return np.asarray(self.mesh.p.T)

    @cached_property
    def samples(self) -> tuple[Floats, Indices]:
        """The points at which a coefficient is taken, and the cell of each."""
        return centres(self.mesh), np.arange(self.cells)

    @cached_property
    def neighbours(self) -> Sparse:
        """The pairs of nodes that share a cell."""
        return neighbours(self.mesh)

    def cell_means(self, coefficient: Floats) -> Floats:
        """From the `samples` to a cell array."""
        return coefficient

    def node_array(self, name: str, values: object) -> Floats:
        """From a user's values at the mesh's vertices."""
        return arguments.array(name, values, (self.nodes,))

    def facet_nodes(self, chosen: Indices) -> Indices:
        """`(nodes of one facet, facets)`."""
        return facets(self.mesh)[:, chosen]

    @cached_property
    def mass(self) -> Sparse:
        """∫ φᵢ φⱼ."""
        return self.weighted_mass(1.0)

    def weighted_mass(self, coefficient: Floats | float) -> Sparse:
        """∫ c φᵢ φⱼ, for a cell array c."""
        if np.ndim(coefficient) and np.ptp(coefficient) == 0:
            return self.mass * np.max(coefficient)
        return self.summed(self.local_mass(coefficient))

    def local_mass(self, coefficient: Floats | float = 1.0) -> Floats:
        """Each cell's mass matrix, `(corners, corners, cells)`."""
        local, weights = self._rule
        values = self.kind.shapes(local)[0]
        products = np.einsum("qi,qj->ijq", values, values)
        if self._centred:
            products = (products @ weights / weights.sum())[..., None]
        return np.asarray(products @ (self._weights * coefficient))

    def at_quadrature(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """The shapes' values `(corners,)` and gradients `(corners, x, cells)`, and the weights.

        A plain simplex has its centre alone, which is exact for a gradient times a value.
        """
        kind, vertices = self.kind, offsets(self.mesh.p, self.mesh.t)
        local = kind.reference.mean(axis=0)[None] if self._centred else self._rule[0]
        for values, gradient, weights in zip(*kind.shapes(local), self._weights, strict=True):
            adjugate, determinant = adjugates(jacobians(vertices, gradient))
            yield values, np.tensordot(gradient, adjugate / determinant, 1), weights

    @cached_property
    def unit_stiffness(self) -> Sparse:
        """∫ ∇φᵢ · ∇φⱼ."""
        return self.summed(self.local_stiffness())

    def stiffness(self, coefficient: Floats) -> Sparse:
        """∫ a ∇φᵢ · ∇φⱼ, for a cell array a."""
        with in_pairs(self.nodes) as both:
            _, local = both(lambda: self.slots, self.local_stiffness)
        local *= coefficient
        return self.summed(local)

    def local_stiffness(self) -> Floats:
        """Each cell's stiffness matrix for a = 1, `(corners, corners, cells)`."""
        kind, points = self.kind, np.ascontiguousarray(self.mesh.p)
        gradients = kind.shapes(self._rule[0][: len(self._weights)])[1]
        pairs = np.hstack([np.kron(gradient, gradient) for gradient in gradients])

        def matrices(some: slice) -> Floats:
            vertices, metrics = offsets(points, self.mesh.t[:, some]), []
            for gradient, weights in zip(gradients, self._weights[:, some], strict=True):
                adjugate, determinant = adjugates(jacobians(vertices, gradient))
                metric = np.einsum("rxn,sxn->rsn", adjugate, adjugate)
                metrics.append(metric * (weights / determinant**2))
            return np.asarray(pairs @ np.reshape(metrics, (pairs.shape[1], -1)))

        return by_chunks(matrices, self.cells).reshape(kind.corners, kind.corners, self.cells)

    def cell_load(self, density: Floats) -> Floats:
        """∫ f φᵢ, for a cell array f."""
        values = self.kind.shapes(self._rule[0])[0]
        shares = values.mean(axis=0, keepdims=True) if self._centred else values
        parts = shares.T @ (self._weights * density)
        return np.bincount(self.mesh.t.ravel(), parts.ravel(), self.nodes).astype(float)

    def facet_mass(self, chosen: Indices, coefficient: Floats | float = 1.0) -> Sparse:
        """∫ c φᵢ φⱼ over some facets, with c constant on each."""
        corners = facets(self.mesh)[:, chosen]
        if self.kind.dimension == 1:
            values, weights, areas = np.ones((1, 1)), np.ones(1), np.ones((1, len(chosen)))
            linear = values
        else:
            kind = KINDS[self.kind.facet]
            points, weights, values = self._on_facets(kind)
            linear, gradients = kind.shapes(points)
            vertices = offsets(self.mesh.p, corners)
            tangents = np.array([jacobians(vertices, gradient) for gradient in gradients])
            areas = np.sqrt(np.linalg.det(np.einsum("qxrn,qxsn->qnrs", tangents, tangents)))
        if self.radial:
            areas = areas * circumferences(linear, self.mesh.p, corners)
        local = np.einsum("q,qi,qj,qn->ijn", weights, values, values, areas)
        nodes = self.facet_nodes(chosen)
        rows, columns = np.broadcast_arrays(nodes[:, None], nodes[None])
        entries = (local * coefficient).ravel(), (rows.ravel(), columns.ravel())
        return sp.csr_array(entries, shape=(self.nodes, self.nodes))

    def _on_facets(self, kind: Kind) -> tuple[Floats, Floats, Floats]:
        """The reference points and weights of a facet's quadrature, and the shapes there."""
        points, weights = kind.quadrature(4 if self.radial else 2)
        return points, weights, kind.shapes(points)[0]

    @cached_property
    def slots(self) -> Indices:
        """Where each entry of the cells' matrices goes among the values of the pattern."""
        numbered = self.on_pattern(np.arange(self.neighbours.nnz, dtype=np.int32))
        t = self.cell_nodes
        return np.array([[numbered[row, column] for column in t] for row in t])

    def on_pattern(self, values: Floats | Indices) -> Sparse:
        """The matrix with these values on the pairs of neighbours."""
        pattern = self.neighbours
        return sp.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)

    def summed(self, local: Floats) -> Sparse:
        """The matrix from the cells' own, `(corners, corners, cells)`."""
        return self.on_pattern(np.bincount(self.slots.ravel(), local.ravel(), self.neighbours.nnz))
