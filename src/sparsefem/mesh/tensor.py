"""Recognising a rectangular grid, whatever the order of its cells."""

import numpy as np

from sparsefem.arrays import EPSILON, Indices
from sparsefem.mesh.cells import Mesh, kind_of


def grid_places(mesh: Mesh) -> Indices | None:
    """Each cell's index along each axis, `(dimension, cells)`; None if they form no full grid."""
    kind = kind_of(mesh)
    if kind.corners != 2**kind.dimension:
        return None
    places = []
    for coordinates in mesh.p:
        order = np.argsort(coordinates)
        noise = 1e-9 * np.ptp(coordinates) + 8 * EPSILON * np.abs(coordinates).max()
        lines = np.zeros(len(order), int)
        lines[order[1:]] = np.cumsum(np.diff(coordinates[order]) > noise)
        corners = lines[mesh.t]
        if ((corners - corners.min(axis=0)).sum(axis=0) != kind.corners // 2).any() or (
            np.ptp(corners, axis=0) != 1
        ).any():
            return None
        places.append(corners.min(axis=0))
    shape = np.max(places, axis=1) + 1
    full = np.prod(shape, dtype=float) == mesh.t.shape[1]
    return np.array(places) if full else None
