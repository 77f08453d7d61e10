"""Means along straight paths through a mesh."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import diameters

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_PIECES = 6  # For each cell that a path crosses.


def quadrature(
    space: Space, first: Floats, last: Floats, describe: Callable[[int], str]
) -> tuple[Floats, Sparse]:
    """Points, and the weights `(paths, points)` that give the means. A path may be one point."""
    for ends in first, last:
        space.locator.locate(ends, describe)
    lengths, found = np.linalg.norm(last - first, axis=1), []
    owners, starts, share = np.arange(len(first)), np.zeros(len(first)), 1.0
    while len(owners):  # Halve each piece until it is short beside its cells.
        along = (starts[:, None] + share * _GAUSS).ravel()
        both = np.repeat(owners, 2)
        points = first[both] + along[:, None] * (last - first)[both]
        cells = space.locator.locate(points, _naming(describe, both.tolist()))[0]
        sizes = diameters(space.mesh.p, space.mesh.t[:, cells]).reshape(-1, 2).min(axis=1)
        long = _PIECES * share * lengths[owners] > sizes
        done = np.repeat(~long, 2)
        found.append((points[done], both[done], np.full(done.sum(), share / 2)))
        share /= 2
        owners, starts = np.tile(owners[long], 2), np.append(starts[long], starts[long] + share)
    points, rows, weights = map(np.concatenate, zip(*found, strict=True))
    entries = weights, (rows, np.arange(len(points)))
    return points, sp.csr_array(entries, shape=(len(first), len(points)))


def _naming(describe: Callable[[int], str], owners: list[int]) -> Callable[[int], str]:
    return lambda point: describe(owners[point])
