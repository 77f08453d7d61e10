"""Fewer spikes for the same loads at the nodes."""

from itertools import combinations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import Floats, Indices
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.assembly import Space
from sparsefem.models.sources import SourceCore

_ALIKE = 0.6  # The cosine between the readings of two nodes that may be one source.


def within_cells(space: Space, nodes: Indices, weights: Floats) -> Spikes:
    """Merge the nodes of a cell that share a sign into the point that has the same load.

    In a simplex there always is one. In a quadrilateral or hexahedron there is one for the two
    ends of an edge, but seldom for more nodes.
    """
    t = space.mesh.t
    member = np.full(space.nodes, -1)
    member[nodes] = np.arange(len(nodes))
    members = member[t]
    candidates = []
    for cell in np.flatnonzero((members >= 0).sum(axis=0) > 1):
        present = members[members[:, cell] >= 0, cell]
        for sign in (1, -1):
            alike = present[sign * weights[present] > 0]
            subsets = [alike, *map(np.array, combinations(alike, 2))] if len(alike) > 1 else []
            candidates += [(subset, cell) for subset in subsets]
    candidates.sort(key=lambda entry: (-len(entry[0]), -np.abs(weights[entry[0]]).sum()))
    labels, taken = np.arange(len(nodes)), np.zeros(len(nodes), bool)
    for subset, cell in candidates:
        if not taken[subset].any():
            shares = (members[:, cell, None] == subset) @ weights[subset] / weights[subset].sum()
            shapes = space.kind.shapes(shares[None] @ space.kind.reference)[0]
            if np.abs(shapes - shares).max() < 1e-13:
                labels[subset], taken[subset] = subset[0], True
    return centres_of_weight(space.mesh.p.T[nodes], weights, labels)


def highest_around(space: Space, heights: Floats, nodes: Indices) -> Indices:
    """Those of the nodes at which a node array is at least as high as at all neighbours."""
    if not len(nodes):
        return nodes
    around = space.neighbours[nodes]
    highest = np.maximum.reduceat(heights[around.indices], around.indptr[:-1])
    return np.asarray(nodes[heights[nodes] >= highest])


def clustered(core: SourceCore, nodes: Indices, weights: Floats) -> Spikes:
    """Join nodes of one sign at their centre of weight: in one cell, or two apart and read alike.

    Where the cells are large, the sensors can well tell sources two cells apart from each other.
    """
    space, same = core.space, np.equal.outer(weights > 0, weights > 0)
    around = space.neighbours[nodes]
    count, close = connected_components((around[:, nodes].toarray() != 0) & same)
    members = np.equal.outer(np.arange(count), close)
    near = members @ (((around @ around.T).toarray() != 0) & same) @ members.T
    if core.sensors is not None and len(asked := np.flatnonzero(near.sum(axis=1) > 1)):
        loads = sp.csr_array(members[asked] * weights) @ sp.eye_array(space.nodes).tocsr()[nodes]
        rows = core.responses(loads).reshape(len(asked), -1)
        rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
        near[np.ix_(asked, asked)] &= rows @ rows.T > _ALIKE
    return centres_of_weight(space.mesh.p.T[nodes], weights, connected_components(near)[1][close])


def centres_of_weight(points: Floats, weights: Floats, labels: Indices) -> Spikes:
    """Each group's total at its centre of weight, the strongest first."""
    _, first, labels = np.unique(labels, return_index=True, return_inverse=True)
    totals = np.bincount(labels, weights)
    shifts = np.zeros((len(first), points.shape[1]))
    np.add.at(
        shifts, labels, (points - points[first[labels]]) * (weights / totals[labels])[:, None]
    )
    order = np.argsort(-np.abs(totals), kind="stable")
    return Spikes((points[first] + shifts)[order], totals[order])


def centre_of_pairs(first: Floats, second: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The centre of weight and the total of each pair of rows with `sizes` `(pairs, 2)`."""
    totals = sizes.sum(axis=1)
    return first + (second - first) * (sizes[:, 1] / totals)[:, None], totals
