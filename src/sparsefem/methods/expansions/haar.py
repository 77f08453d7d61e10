"""Haar wavelets on any mesh."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import hadamard

from sparsefem.arrays import Floats, Indices
from sparsefem.mesh.cells import Mesh, centres, volumes
from sparsefem.mesh.tensor import grid_places

Family = tuple[Indices, Floats, Floats]
"""Wavelets as the `(n, pieces + 1)` ends of their pieces, `(n, pieces)` values, and `(n,)` μ."""


class HaarBasis:
    """Orthogonal wavelets of maximum 1, with the paper's μ as `penalties`.

    The cells are put in the order of their tree, so that a wavelet is constant on a few runs of
    them. Both transforms are then a sparse product and a running sum, in linear time.
    """

    def __init__(self, mesh: Mesh) -> None:
        places, size = grid_places(mesh), mesh.t.shape[1]
        side = 0 if places is None else round(size ** (1 / len(places)))
        if places is not None and side.bit_count() == 1 and (places.max(axis=1) == side - 1).all():
            self._measure = np.ones(size)
            self._order, families = _on_a_grid(places, side.bit_length() - 1)
        else:
            self._measure = volumes(mesh)
            self._order, families = _on_a_tree(centres(mesh), self._measure)
        families.insert(0, (np.array([[0, size]]), np.ones((1, 1)), np.array([0.5])))
        self._rank = np.argsort(self._order)
        self.penalties: Floats = np.concatenate([penalties for *_, penalties in families])
        self._edges = sp.vstack([_rises(ends, values, size) for ends, values, _ in families], "csr")
        running = np.concatenate([[0], np.cumsum(self._measure[self._order])])
        self._squares = np.concatenate(
            [(np.diff(running[ends]) * values**2).sum(axis=1) for ends, values, _ in families]
        )

    def synthesise(self, coefficients: Floats) -> Floats:
        """The cell arrays Σ bₖ ψₖ, for `(functions,)` or columns of that."""
        cells: Floats = np.cumsum(self._edges.T @ coefficients, axis=0).take(self._rank, axis=0)
        return cells

    def analyse(self, cells: Floats) -> Floats:
        """The transpose of `synthesise`."""
        tails = np.zeros((len(cells) + 1, *cells.shape[1:]))
        np.cumsum(cells.take(self._order[::-1], axis=0), axis=0, out=tails[-2::-1])
        products: Floats = self._edges @ tails
        return products

    def expand(self, cells: Floats) -> Floats:
        """The inverse of `synthesise`, for one cell array."""
        return np.asarray(self.analyse(cells * self._measure) / self._squares)


def _rises(ends: Indices, values: Floats, size: int) -> sp.csr_array:
    """Each wavelet as its rises and falls along the ordered cells."""
    rises = np.diff(values, prepend=0, append=0)
    starts = np.arange(0, ends.size + 1, ends.shape[1])
    return sp.csr_array((rises.ravel(), ends.ravel(), starts), shape=(len(ends), size + 1))


def _on_a_grid(places: Indices, levels: int) -> tuple[Indices, list[Family]]:
    """The isotropic wavelets of the paper, with the cells in Morton's order."""
    dimension, size = places.shape
    code = np.zeros(size, int)
    for bit in range(levels):
        for axis in range(dimension):
            code |= (places[axis] >> bit & 1) << (dimension * bit + axis)
    children = 2**dimension
    families = []
    for level in range(levels):
        count = children**level
        ends = (children * np.arange(count)[:, None] + np.arange(children + 1)) * (
            size // count // children
        )
        for signs in hadamard(children, dtype=float)[1:]:
            families.append((ends, np.tile(signs, (count, 1)), np.full(count, 2.0**level)))
    return np.argsort(code), families


def _on_a_tree(points: Floats, measure: Floats) -> tuple[Indices, list[Family]]:
    """Halve each cluster along its longest side. μ doubles as the support's width halves."""
    # On a lattice, ties fall the same way in every unit and in every order of the cells.
    lattice = np.floor(
        (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1) * 1_000_003 + 0.3137
    )
    order, cuts, families = np.lexsort(lattice.T), np.array([0, len(points)]), []
    while len(cuts) <= len(points):
        placed, counts = lattice[order], np.diff(cuts)
        widths = np.maximum.reduceat(placed, cuts[:-1]) - np.minimum.reduceat(placed, cuts[:-1])
        longest = (widths >= widths.max(axis=1, keepdims=True) - 2).argmax(axis=1)
        along = placed[np.arange(len(order)), np.repeat(longest, counts)]
        order = order[
            np.argsort(np.repeat(np.arange(len(counts)), counts) * 2e6 + along, kind="stable")
        ]
        ends = np.column_stack([cuts[:-1], cuts[:-1] + counts // 2, cuts[1:]])[counts > 1]
        cuts = np.union1d(cuts, ends[:, 1])
        pieces = np.add.reduceat(measure[order], cuts[:-1])
        halves = pieces[np.searchsorted(cuts, ends[:, :2])]
        values = halves.min(axis=1, keepdims=True) / halves * [1, -1]
        families.append(
            (ends, values, (measure.sum() / halves.sum(axis=1)) ** (1 / points.shape[1]))
        )
    return order, families
