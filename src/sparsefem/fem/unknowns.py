"""The state of a mesh with stores: the values at the nodes, and then those of the stores."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.fem.store import Block
from sparsefem.mesh.cells import diameters
from sparsefem.mesh.nearest import shortest_way
from sparsefem.mesh.topology import facets

_CORNER = 1.1  # Facets that meet at a larger angle do not stand for a curve.


class Unknowns:
    """Of the `size` values, the `free` ones are solved for. The rest are fixed, or tied to another.

    A store without resistance is such a tie, so it needs no large number in the matrix.
    """

    def __init__(self, space: Space, fixed: Indices, blocks: list[Block]) -> None:
        self._space, self._blocks, nodes = space, blocks, space.nodes
        ends = np.cumsum([nodes] + [block.share.shape[1] for block in blocks]).tolist()
        self._rows = list(map(slice, ends, ends[1:]))
        self.size: int = ends[-1]
        self._fed, tied = np.arange(nodes), np.arange(self.size)
        for block, rows in zip(blocks, self._rows, strict=True):
            own, values = block.share.nonzero()
            if block.surface is not None:
                self._fed[own := own[~fixed[own]]] = rows.start
            if block.exchange is None and block.surface is not None:
                tied[own] = rows.start
            elif block.exchange is None:
                tied[rows.start + values] = own
        self.tied: Indices = tied[tied]
        """For each value, the one that it equals."""
        every = np.arange(self.size)
        self.free: Indices = np.flatnonzero((self.tied == every) & (self.padded(fixed) == 0))
        self._fold = _units(self.tied, self.size)
        self._gather = self._fold[:, self.free].T.tocsr()
        self._inside = ~fixed & (self._fed == every[:nodes])

    def padded(self, values: Floats) -> Floats:
        """A node array, with zeros for the stores."""
        return np.append(values, np.zeros(self.size - len(values)))

    def matrices(self, mass: Sparse, stiffness: Sparse) -> tuple[Sparse, Sparse]:
        """Those of the whole state, from the mesh's own."""
        if not self._blocks:
            return mass.tocsr(), stiffness.tocsr()
        mass = sp.block_diag([mass, *(block.capacity for block in self._blocks)], format="csr")
        stiffness = sp.block_diag([stiffness, sp.csr_array((self.size - stiffness.shape[0],) * 2)])
        every = sp.eye_array(self.size, format="csr")
        field = every[: self._space.nodes]
        for block, rows in zip(self._blocks, self._rows, strict=True):
            if block.exchange is not None:
                held = block.share @ every[rows]
                loss = field.T @ block.exchange[0] - held.T @ block.exchange[1]
                stiffness = stiffness + (flow := loss @ (field - held))
                mass = mass + block.lag * flow if block.lag else mass
        return sp.csr_array(mass), sp.csr_array(stiffness)

    def restricted(self, matrix: Sparse) -> Sparse:
        """A matrix of the whole state, on the free values."""
        if self._blocks:
            return (self._gather @ matrix @ self._gather.T).tocsr()
        return matrix if len(self.free) == self.size else matrix[self.free][:, self.free]

    def gathered(self, load: Floats) -> Floats:
        """A load on the whole state or on the nodes, on the free values."""
        return np.asarray(self._gather @ self.padded(load))

    def whole(self, values: Floats) -> Floats:
        """The states `(..., size)` with these free values, and zero where they are fixed."""
        states = np.zeros((*values.shape[:-1], self.size))
        states[..., self.free] = values
        return states[..., self.tied] if self._blocks else states

    def level_with(self, field: Floats) -> Floats:
        """The state in which every store is level with a node array."""
        return np.concatenate([field, *(block.mean @ field for block in self._blocks)])

    def started(self, state: Floats) -> tuple[Floats, Floats]:
        """The state with the stores' own starts, and the load of what they hold on top of it."""
        state, content = state.copy(), np.zeros(self.size)
        for block, rows in zip(self._blocks, self._rows, strict=True):
            if block.start is not None:
                state[rows], content[rows] = block.start, block.content
        return state, content

    def spread(self, upwind: Sparse | None) -> Sparse:
        """From point loads on the nodes to the free values. Those on a store's nodes feed it."""
        spread = _units(self._fed, self.size).T
        if upwind is not None:
            leaning = upwind - sp.eye_array(len(self._fed))
            spread = spread + sp.eye_array(*spread.shape) @ (leaning * self._inside)
        return (self._gather @ spread).tocsr()

    def reader(self, points: Sparse) -> Sparse:
        """From the matrix that reads a node array, that which reads the whole state."""
        if not self._blocks:
            return points
        nodes = self._nodes_of_stores(points)
        reader = (points * (nodes < 0)[:, None]) @ self._fold[: len(self._fed)]
        return (reader + _units(np.where(nodes < 0, -1, self._fed[nodes]), self.size)).tocsr()

    def snapped(self, points: Sparse) -> Sparse:
        """Unit loads `(points, nodes)`, with those on a store's boundary moved onto its nodes."""
        if not self._blocks:
            return points
        nodes = self._nodes_of_stores(points)
        return (points * (nodes < 0)[:, None] + _units(nodes, len(self._fed))).tocsr()

    def _nodes_of_stores(self, points: Sparse) -> Indices:
        """For each point on a store's boundary a node of that store, and for the others -1."""
        found, mesh = np.full(points.shape[0], -1), self._space.mesh
        for block, rows in zip(self._blocks, self._rows, strict=True):
            own = self._fed == rows.start
            for index in np.flatnonzero(points @ own > 0.5):
                span = slice(*points.indptr[index : index + 2])
                nodes, shares = points.indices[span], points.data[span]
                around = self._space.points[nodes]
                place = around[0] + shares @ (around - around[0])
                corners = facets(mesh)[:, block.surface]
                if _touches(mesh.p, corners, place, 1e-6 * np.ptp(around, axis=0).max()):
                    found[index] = nodes[np.argmax(shares * own[nodes])]
        return found


def _units(columns: Indices, width: int) -> Sparse:
    """A row for each, with a one in that column, or empty for -1."""
    starts, used = np.append(0, np.cumsum(columns >= 0)), columns[columns >= 0]
    return sp.csr_array((np.ones(len(used)), used, starts), shape=(len(columns), width))


def _touches(points: Floats, corners: Indices, place: Floats, slack: float) -> bool:
    """Whether a place lies on some facets, or on the curve of which they are the chords."""
    vertices = points.T[corners.T] - place
    distances = np.linalg.norm(shortest_way(vertices), axis=1)
    nearest = distances.argmin()
    if distances[nearest] <= slack or len(points) == 1:
        return bool(distances[nearest] <= slack)
    beside = vertices[[nearest, *np.flatnonzero(np.isin(corners, corners[:, nearest]).any(axis=0))]]
    normals = np.linalg.svd(beside - beside.mean(axis=1, keepdims=True))[2][:, -1]
    turns = np.arccos(np.minimum(np.abs(normals @ normals[0]), 1))
    bulge = diameters(points, corners[:, [nearest]])[0] * turns[turns < _CORNER].max() / 6
    return bool(distances[nearest] <= bulge)
