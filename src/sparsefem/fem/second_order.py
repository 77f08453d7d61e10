"""Second-order elements on the same mesh, which tell the error of the first-order ones."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
import skfem

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import KINDS, Kind, adjugates, jacobians, offsets
from sparsefem.mesh.locate import Locator
from sparsefem.mesh.topology import facets

_ORDER = 5  # Of the quadrature. On a tetrahedron, that of order 4 has a negative weight.
_ELEMENTS = {
    "line": skfem.ElementLineP2(),
    "triangle": skfem.ElementTriP2(),
    "quad": skfem.ElementQuad2(),
    "tetra": skfem.ElementTetP2(),
    "hexahedron": skfem.ElementHex2(),
}


def unknowns(space: Space) -> int:
    """About how many nodes the second order has."""
    return int(space.nodes * 2**space.kind.dimension)


class SecondOrder(Space):
    """The mesh's vertices keep their numbers, and the other nodes follow them.

    A coefficient is a cell array, or has a value at each of the `samples`. At those, `values` and
    `gradients` are the matrices that read a node array, so an integral is a product of them.
    """

    def __init__(self, first: Space) -> None:
        self.kind, self.mesh, self.cells, self.first = first.kind, first.mesh, first.cells, first
        self.volumes, self.element = first.volumes, _ELEMENTS[first.kind.name]
        # A node is known by the sum of the random marks of the vertices that it lies between.
        self._marks = np.random.default_rng(0).integers(2**59, size=first.nodes)
        keys = self._keys(self.kind, self.mesh.t)
        self._known = np.append(self._marks, np.setdiff1d(keys, self._marks))
        self._sorter = np.argsort(self._known)
        self.nodes, self.cell_nodes = len(self._known), self._numbers(keys)
        self.locator = _Locator(first.locator, self)
        self._local, weights = self.kind.quadrature(_ORDER)
        vertices = offsets(self.mesh.p, self.mesh.t)
        maps = [adjugates(jacobians(vertices, g)) for g in self.kind.shapes(self._local)[1]]
        self._inverses = np.array([adjugate / size for adjugate, size in maps])
        self.weights: Floats = (weights[:, None] * np.abs([size for _, size in maps])).ravel()
        self.radial = first.radial
        if self.radial:
            self.weights *= 2 * np.pi * self.samples[0][:, 0]

    @cached_property
    def points(self) -> Floats:
        """The nodes `(nodes, dimension)`."""
        return np.asarray(self._from_vertices @ self.mesh.p.T)

    @cached_property
    def samples(self) -> tuple[Floats, Indices]:
        """The points of the quadrature, and the cell of each."""
        owners = np.tile(np.arange(self.cells), len(self._local))
        return self.values @ self.points, owners

    @cached_property
    def neighbours(self) -> Sparse:
        """The pairs of nodes that share a cell."""
        marks = self._matrix(np.ones((1, len(self.cell_nodes), self.cells), bool))
        return (marks.T.tocsr() @ marks).sorted_indices()

    @cached_property
    def values(self) -> Sparse:
        """`(samples, nodes)`."""
        return self._matrix(_shapes(self.kind, self._local)[0][..., None] * np.ones(self.cells))

    def gradients(self, shift: Floats | float = 0.0) -> list[Sparse]:
        """One such matrix for each axis, with the reference points moved by `shift`."""
        return [self._matrix(own) for own in self._gradients(shift).swapaxes(0, 1)]

    def along(self, vectors: Floats) -> Sparse:
        """One such matrix for the derivative along vectors `(samples, d)`."""
        own = vectors.reshape(len(self._local), self.cells, -1).swapaxes(1, 2)
        local = np.einsum("qrxn,qxn->qrn", self._inverses, own)
        return self._matrix(_shapes(self.kind, self._local)[1] @ local)

    def divergence(self, tensor: Floats) -> Sparse:
        """K : ∇∇ for `(samples, d, d)`. The curvature of a cell's own map is left out."""
        inverses = self._inverses.transpose(1, 2, 0, 3).reshape(*tensor.shape[1:], -1)
        total = sp.csr_array(self.values.shape)
        for step, inverse in zip(np.eye(self.kind.dimension) / 2, inverses, strict=True):
            factors = np.einsum("sxy,ys->xs", tensor, inverse)
            for own, a, b in zip(factors, self.gradients(step), self.gradients(-step), strict=True):
                total += sp.diags_array(own) @ (a - b)
        if self.radial:
            for own, gradient in zip(tensor[:, 0].T, self.gradients(), strict=True):
                total += sp.diags_array(own / self.samples[0][:, 0]) @ gradient
        return total

    def sampled(self, coefficient: Floats | float) -> Floats:
        """A number or a cell array, at the samples."""
        values = np.asarray(coefficient, float)
        if not values.ndim:
            return np.full(len(self.weights), values)
        return values[self.samples[1]] if len(values) == self.cells else values

    def integral(self, tested: Sparse, coefficient: Floats | float, trial: Sparse) -> Sparse:
        """∫ c (tested φᵢ) (trial φⱼ)."""
        weights = self.weights * self.sampled(coefficient)
        if not all(np.array_equal(own.indices, self._columns) for own in (tested, trial)):
            return (tested.T.tocsr() @ (sp.diags_array(weights) @ trial)).sorted_indices()
        # Straight from `_matrix`, they can be summed within each cell first.
        nodes, shape = self.cell_nodes.T.astype(np.int32), (-1, *self.cell_nodes.T.shape)
        left = (tested.data.reshape(len(weights), -1) * weights[:, None]).reshape(shape)
        local = left.transpose(1, 2, 0) @ trial.data.reshape(shape).swapaxes(0, 1)
        rows, columns = (
            own.ravel() for own in np.broadcast_arrays(nodes[..., None], nodes[:, None])
        )
        return sp.csr_array((local.ravel(), (rows, columns)), shape=(self.nodes, self.nodes))

    def weighted_mass(self, coefficient: Floats | float) -> Sparse:
        """∫ c φᵢ φⱼ."""
        return self.integral(self.values, coefficient, self.values)

    def stiffness(self, coefficient: Floats) -> Sparse:
        """∫ ∇φᵢ · a ∇φⱼ, where a may be a tensor."""
        gradients = self.gradients()
        if coefficient.ndim == 1:
            return sum(self.integral(own, coefficient, own) for own in gradients)
        pairs = np.argwhere(coefficient.any(axis=0))
        return sum(
            self.integral(gradients[x], coefficient[:, x, y], gradients[y]) for x, y in pairs
        )

    def local_stiffness(self) -> Floats:
        """Each cell's stiffness matrix for a = 1."""
        gradients, weights = self._gradients(0.0), self.weights.reshape(-1, self.cells)
        return np.asarray(
            np.einsum("qxin,qxjn->ijn", gradients * weights[:, None, None], gradients)
        )

    def local_mass(self, coefficient: Floats | float = 1.0) -> Floats:
        """Each cell's mass matrix."""
        values, weights = _shapes(self.kind, self._local)[0], self.weights.reshape(-1, self.cells)
        return np.asarray(np.einsum("qi,qj->ijq", values, values) @ (weights * coefficient))

    def cell_load(self, density: Floats) -> Floats:
        """∫ f φᵢ."""
        return np.asarray(self.values.T @ (self.weights * self.sampled(density)))

    def cell_means(self, coefficient: Floats) -> Floats:
        """A cell array."""
        sums = np.bincount(self.samples[1], self.weights * self.sampled(coefficient))
        return np.asarray(sums / np.bincount(self.samples[1], self.weights))

    def node_array(self, name: str, values: object) -> Floats:
        """From a user's values at the vertices."""
        return np.asarray(self._from_vertices @ arguments.array(name, values, (len(self._marks),)))

    def facet_nodes(self, chosen: Indices) -> Indices:
        """`(nodes of one facet, facets)`."""
        corners = facets(self.mesh)[:, chosen]
        if self.kind.dimension == 1:
            return corners
        return self._numbers(self._keys(KINDS[self.kind.facet], corners))

    def _on_facets(self, kind: Kind) -> tuple[Floats, Floats, Floats]:
        points, weights = kind.quadrature(_ORDER)
        return points, weights, _shapes(kind, points)[0]

    def _gradients(self, shift: Floats | float) -> Floats:
        """`(points, x, nodes of a cell, cells)`."""
        local = _shapes(self.kind, self._local + shift)[1]
        return np.asarray(local[:, None] @ self._inverses.swapaxes(1, 2))

    def _matrix(self, entries: Floats, cells: Indices | slice = slice(None)) -> Sparse:
        """From `(points, nodes of a cell, cells)`, with a row for each point in each cell."""
        width, columns = (
            entries.shape[1],
            np.tile(self.cell_nodes[:, cells].T.ravel(), len(entries)),
        )
        parts = entries.swapaxes(1, 2).ravel(), columns, np.arange(0, len(columns) + 1, width)
        return sp.csr_array(parts, shape=(len(columns) // width, self.nodes))

    @cached_property
    def _columns(self) -> Indices:
        return np.tile(self.cell_nodes.T.ravel(), len(self._local))

    def _keys(self, kind: Kind, corners: Indices) -> Indices:
        between = kind.shapes(_ELEMENTS[kind.name].doflocs)[0] > 0.01
        return np.asarray(between.astype(np.int64) @ self._marks[corners])

    def _numbers(self, keys: Indices) -> Indices:
        return self._sorter[np.searchsorted(self._known, keys, sorter=self._sorter)]

    @cached_property
    def _from_vertices(self) -> Sparse:
        place, cells = np.divmod(np.unique(self.cell_nodes, return_index=True)[1], self.cells)
        shares, corners = self.kind.shapes(self.element.doflocs)[0][place], self.mesh.t[:, cells].T
        starts = np.arange(0, shares.size + 1, self.kind.corners)
        return sp.csr_array((shares.ravel(), corners.ravel(), starts))


class _Locator(Locator):
    """It shares the trees of the first order."""

    def __init__(self, first: Locator, space: SecondOrder) -> None:
        vars(self).update(vars(first))
        self._space = space

    def _interpolation(self, cells: Indices, weights: Floats) -> Sparse:
        values = _shapes(self._kind, weights @ self._kind.reference)[0]
        return self._space._matrix(np.where(np.abs(values) > 1e-14, values, 0).T[None], cells)


def _shapes(kind: Kind, local: Floats) -> tuple[Floats, Floats]:
    return kind.shapes(local, _ELEMENTS[kind.name])
