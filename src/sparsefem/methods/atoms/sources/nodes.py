"""Spikes on a mesh. The dual variable is largest at a node, so the nodes are all the atoms."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.methods.atoms.atom_set import AtomSet, Peaks
from sparsefem.methods.atoms.sources.clusters import clustered, highest_around, within_cells
from sparsefem.models.sources import SourceCore

_FINE = 1000  # With fewer nodes, the peaks reach a source's cell in a step or two.


class NodeAtoms(AtomSet):
    """An atom is a row (sign, node): the spike sign · δ(node) / (weight · the node's cost).

    Where no source may be, the cost is infinite.
    """

    parameters = 2

    def __init__(self, core: SourceCore, weight: float, positive: bool, costs: Floats) -> None:
        self._core, self._space, self._positive = core, core.space, positive
        self._costs, self._prices = costs, weight * costs

    def portrait(self, dual: Floats) -> tuple[None, Floats]:
        """Over the costs, so that the weight bounds it."""
        return None, dual / self._costs

    def peaks(self, dual: Floats) -> Peaks:
        """The highest node, and every local peak above the weight."""
        heights = self._heights(dual)
        high = heights > 1
        high[heights.argmax()] = True
        nodes = highest_around(self._space, heights, np.flatnonzero(high))
        signs = np.where(self._positive | (dual[nodes] >= 0), 1.0, -1.0)
        return Peaks(np.column_stack([signs, nodes]), heights[nodes])

    def heights(self, dual: Floats) -> list[float]:
        """That of the highest node."""
        return [float(self._heights(dual).max())]

    def beside(self, atoms: Floats, dual: Floats) -> Peaks:
        """The nodes that share a cell with one of the atoms, with that atom's sign."""
        if self._space.nodes < _FINE:
            return super().beside(atoms, dual)
        own = atoms[:, 1].astype(int)
        around = self._space.neighbours[own]
        rows = np.column_stack([np.repeat(atoms[:, 0], np.diff(around.indptr)), around.indices])
        rows = np.unique(rows[~np.isin(around.indices, own)], axis=0)
        nodes = rows[:, 1].astype(int)
        return Peaks(rows, rows[:, 0] * dual[nodes] / self._prices[nodes])

    def columns(self, atoms: Floats) -> Floats:
        """The data of each atom."""
        nodes = atoms[:, 1].astype(int)
        entries = atoms[:, 0] / self._prices[nodes], nodes, np.arange(len(atoms) + 1)
        return self._core.responses(sp.csr_array(entries, shape=(len(atoms), self._space.nodes)))

    def estimate(self, atoms: Floats, sizes: Floats) -> Spikes:
        """A spike at each node."""
        nodes, weights = self._loads(atoms, sizes)
        return Spikes(self._space.mesh.p.T[nodes], weights)

    def answer(self, atoms: Floats, sizes: Floats, free: Floats, tidy: bool) -> Spikes:
        """If `tidy`, the same load and cost from fewer spikes, inside the cells."""
        if not tidy:
            return self.estimate(atoms, sizes)
        return within_cells(self._space, *self._loads(atoms, sizes))

    def decompose(self, estimate: object) -> tuple[Floats, Floats]:
        """The nodes that carry the same load."""
        positions, weights = scalar_spikes(
            "initial", estimate, self._space.kind.dimension, self._positive
        )
        load = weights @ self._space.locator.evaluation(positions, "initial source {}".format)
        nodes = np.flatnonzero(load * np.isfinite(self._prices))
        sizes = np.abs(load[nodes]) * self._prices[nodes]
        return np.column_stack([np.sign(load[nodes]), nodes]), sizes

    def sources(self, atoms: Floats, sizes: Floats) -> Spikes:
        """One source for each cluster of neighbouring nodes of one sign."""
        return clustered(self._core, *self._loads(atoms, sizes))

    def _heights(self, dual: Floats) -> Floats:
        heights: Floats = (dual if self._positive else np.abs(dual)) / self._prices
        heights[np.isinf(self._prices)] = -np.inf
        return heights

    def _loads(self, atoms: Floats, sizes: Floats) -> tuple[Indices, Floats]:
        order = np.argsort(-sizes, kind="stable")
        signs, nodes = atoms[order].T
        return nodes.astype(int), signs * sizes[order] / self._prices[nodes.astype(int)]
