"""An observation that is too large to tabulate, kept for the nodes that have been asked for."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.linalg.blocks import WIDTH
from sparsefem.models.evolution.observation import Observation

_LOCAL = 16  # The most nodes in a load of one point, or of the difference of two.


class ByNodes:
    """A point's data mix those of its cell's nodes, so moving it a little costs no new solve.

    `neighbours` has the pattern of the mesh. The data of at most `most` nodes are kept. All are
    solved in full blocks, so that their bits do not depend on what was asked before.
    """

    def __init__(self, fresh: Observation, neighbours: Sparse, most: int) -> None:
        self._fresh, self._neighbours, self._most = fresh, neighbours, most
        self._known: dict[int, Floats] = {}

    def apply(self, loads: Sparse) -> Floats:
        """From loads `(k, nodes)` to `(k, outputs, sensors)`."""
        nodes = np.unique(loads.indices)
        if not 0 < len(nodes) <= self._most or np.diff(loads.indptr).max() > _LOCAL:
            return self._fresh.apply(loads)
        known = self._including(nodes)
        data = np.zeros((loads.shape[0], *known[nodes[0]].shape))
        rows = np.repeat(np.arange(loads.shape[0]), np.diff(loads.indptr))
        for row, node, share in zip(rows, loads.indices, loads.data, strict=True):
            data[row] += share * known[node]
        return data

    def transposed(self, values: Floats) -> Floats:
        """From `(k, outputs, sensors)` to `(k, nodes)`."""
        return self._fresh.transposed(values)

    def _including(self, nodes: Indices) -> dict[int, Floats]:
        """What is known, with these nodes as the latest. Other threads keep their own view."""
        known = dict(self._known)
        if missing := [node for node in nodes.tolist() if node not in known]:
            missing += self._likely(missing, {*known, *missing}, -len(missing) % WIDTH)
            shape = len(missing), self._neighbours.shape[0]
            units = sp.csr_array((np.ones(shape[0]), missing, np.arange(shape[0] + 1)), shape)
            known |= zip(missing, map(np.copy, self._fresh.apply(units)), strict=True)
        for node in nodes.tolist():
            known[node] = known.pop(node)
        self._known = dict(list(known.items())[-self._most :])
        return known

    def _likely(self, new: list[int], taken: set[int], count: int) -> list[int]:
        """Nodes for a block's spare columns: those beside the `new` with most `taken` around."""
        starts, indices = self._neighbours.indptr, self._neighbours.indices

        def around(node: int) -> list[int]:
            return list(indices[starts[node] : starts[node + 1]].tolist())

        beside = {other for node in new for other in around(node)} - taken
        ranked = sorted(beside, key=lambda node: (-len(taken.intersection(around(node))), node))
        return (ranked + count * new[:1])[:count]
