"""The connected patches of cells of one kind."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import Floats, Indices
from sparsefem.mesh.cells import Mesh, volumes


def patches(mesh: Mesh, kinds: Indices) -> Indices:
    """Each cell's patch, from 1 for the largest. Cells of the kind 0 belong to none, and get 0.

    A shared corner joins two cells, so that a jagged outline sheds no patches of its own.
    """
    cells, numbers = np.flatnonzero(kinds), np.zeros(len(kinds), int)
    if not len(cells):
        return numbers
    copies = mesh.t[:, cells] + mesh.p.shape[1] * np.unique(kinds[cells], return_inverse=True)[1]
    first, size = np.broadcast_to(copies[0], copies.shape), copies.max() + 1
    links = sp.csr_array((np.ones(copies.size), (first.ravel(), copies.ravel())), (size, size))
    found = np.unique(connected_components(links)[1][copies[0]], return_inverse=True)[1]
    order = np.argsort(-np.bincount(found, volumes(mesh)[cells]), kind="stable")
    numbers[cells] = 1 + np.argsort(order)[found]
    return numbers


def commonest(mesh: Mesh, values: Floats, sizes: Floats | None = None) -> float:
    """The median of a cell array over the domain: its background, if patches fill under half."""
    order = np.argsort(values)
    filled = np.cumsum((volumes(mesh) if sizes is None else sizes)[order])
    return float(values[order[np.searchsorted(filled, filled[-1] / 2)]])
