"""Leaks as atoms: a node, and the edges between which it is on."""

import math

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import Leaks
from sparsefem.methods.atoms.atom_set import AtomSet, Peaks
from sparsefem.methods.atoms.leaks.costs import Costs
from sparsefem.models.leaks import LeakCore

_MANY = 10_000  # Readings.
_SHIFTS = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])


class IntervalAtoms(AtomSet):
    """An atom is a row (sign, node, first edge, last edge), at the rate that costs 1."""

    parameters = 4

    def __init__(self, core: LeakCore, weight: float, positive: bool, costs: Costs) -> None:
        self._core, self._space, self._weight, self._costs = core, core.space, weight, costs
        self._signs = (1.0,) if positive else (1.0, -1.0)
        self.brief = not core.lingers and math.prod(core.data_shape) > _MANY

    def peaks(self, dual: Floats) -> Peaks:
        """The best of all, and those above the weight that their neighbours do not better."""
        from sparsefem.methods.atoms.leaks.search import summits

        around, atoms, values = self._space.neighbours, [], []
        for sign in self._signs:
            found = self._search(dual, sign, self._weight, 4 + len(dual) // 50)
            summits(found, around.indptr, around.indices, tops := np.zeros(found.shape[:2], bool))
            nodes = np.nonzero(tops)[0]
            atoms.append(np.column_stack([np.full(len(nodes), sign), nodes, found[tops, 1:]]))
            values.append(found[tops, 0] / self._weight)
        return Peaks(np.vstack(atoms), np.concatenate(values))

    def heights(self, dual: Floats) -> list[float]:
        """The highest value alone, which is found fastest."""
        found = (self._search(dual, sign, np.inf, 1)[..., 0].max() for sign in self._signs)
        return [max(found) / self._weight]

    def portrait(self, dual: Floats) -> tuple[None, Floats]:
        """At each node the best of all intervals, over its cost, so that the weight bounds it."""
        return None, np.max([self._search(dual, s, 0.0, 1)[:, 0, 0] for s in self._signs], axis=0)

    def beside(self, atoms: Floats, dual: Floats) -> Peaks:
        """For each atom, the best next node and the best shift of its ends by one span."""
        rows, values, around = [atoms[:0]], [], self._space.neighbours
        for sign, node, first, last in atoms.astype(int):
            nodes = around.indices[around.indptr[node] : around.indptr[node + 1]]
            nodes, edges = nodes[nodes != node], np.add(_SHIFTS, [first, last])
            edges = edges[
                (edges[:, 0] >= 0) & (np.diff(edges)[:, 0] > 0) & (edges[:, 1] <= len(dual))
            ]
            moved = np.column_stack([nodes, np.tile([first, last], (len(nodes), 1))])
            shifted = np.column_stack([np.full(len(edges), node), edges])
            totals = dual[first:last, nodes].sum(axis=0), [dual[i:j, node].sum() for i, j in edges]
            for near, total in zip((moved, shifted), totals, strict=True):
                if len(near):
                    own = sign * np.array(total) / (self._weight * self._costs.of(*near.T))
                    rows.append(np.append(sign, near[own.argmax()])[None])
                    values.append(own.max())
        return Peaks(np.vstack(rows), np.array(values))

    def columns(self, atoms: Floats) -> Floats:
        """The data of each atom."""
        nodes, on, off, rates = self._parts(atoms, np.ones(len(atoms)))
        entries = rates, nodes, np.arange(len(atoms) + 1)
        loads = sp.csr_array(entries, shape=(len(atoms), self._space.nodes))
        return self._core.pulses(loads, on, off)

    def estimate(self, atoms: Floats, sizes: Floats) -> Leaks:
        """A leak at each node, in the order of their starts."""
        order = np.lexsort([-sizes, atoms[:, 2]])
        nodes, *rest = self._parts(atoms[order], sizes[order])
        return Leaks(self._space.mesh.p.T[nodes], *rest)

    def decompose(self, estimate: object) -> tuple[Floats, Floats]:
        """The nodes that carry the same loads, over the spans that are mostly on."""
        loads, leaks = self._core.loads(estimate, "initial")
        if len(self._signs) == 1 and (leaks.rates < 0).any():
            raise InputError("initial has negative rates, but the leaks are to be positive.")
        middles, entries = (self._core.starts + self._core.ends) / 2, loads.tocoo()
        first, last = np.searchsorted(middles, [leaks.on, leaks.off])[:, entries.row]
        rates = entries.data * leaks.rates[entries.row]
        sizes = np.abs(rates) * self._weight * self._costs.of(entries.col, first, last)
        kept = (last > first) & np.isfinite(sizes) & (entries.data > 1e-9)
        return np.column_stack([np.sign(rates), entries.col, first, last])[kept], sizes[kept]

    def sources(self, atoms: Floats, sizes: Floats) -> Leaks:
        """One leak for atoms of one sign that lie within two cells and share most of their time."""
        nodes, on, off, rates = self._parts(atoms, sizes)
        around = self._space.neighbours[nodes]
        shared = np.minimum.outer(off, off) - np.maximum.outer(on, on)
        alike = 2 * shared > np.maximum.outer(off, off) - np.minimum.outer(on, on)
        alike &= ((around @ around.T).toarray() != 0) & np.equal.outer(rates > 0, rates > 0)
        count, labels = connected_components(alike)
        members = np.equal.outer(np.arange(count), labels)
        shares = members * rates / (members @ rates)[:, None]
        order = np.argsort(shares @ on, kind="stable")
        shares = shares[order]
        points = self._space.mesh.p.T[nodes]
        return Leaks(shares @ points, shares @ on, shares @ off, members[order] @ rates)

    def _parts(self, atoms: Floats, sizes: Floats) -> tuple[Indices, Floats, Floats, Floats]:
        """The nodes, starts, ends and rates."""
        nodes, first, last = atoms[:, 1:].astype(int).T
        rates = atoms[:, 0] * sizes / (self._weight * self._costs.of(nodes, first, last))
        return nodes, self._core.starts[first], self._core.ends[last - 1], rates

    def _search(self, dual: Floats, sign: float, bar: float, most: int) -> Floats:
        from sparsefem.methods.atoms.leaks.search import intervals

        found = np.zeros((self._space.nodes, most, 3))
        intervals(np.ascontiguousarray(dual), sign, *self._costs, float(bar), found)
        return found
