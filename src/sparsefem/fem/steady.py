"""The steady diffusion problem, as a function of a coefficient that changes at every step."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.errors import InputError
from sparsefem.fem.assembly import Space
from sparsefem.fem.boundary import BoundaryTerms


class SteadySystem:
    """Experiments that share one matrix, whose values are a fixed sparse map of the coefficient.

    `values` and `loads` are `(nodes, experiments)`.
    """

    def __init__(self, space: Space, terms: Sequence[BoundaryTerms], sources: Floats) -> None:
        first = terms[0]
        for index, other in enumerate(terms):
            if (other.fixed != first.fixed).any() or (other.exchange != first.exchange).nnz:
                raise InputError(
                    f"Experiment {index} fixes other nodes than experiment 0, or has other "
                    "coefficients of Exchange. Experiments share one matrix: only sources, fixed "
                    "values, fluxes and ambient values may differ. An experiment's boundary "
                    "replaces the model's, so repeat the fixed parts in it."
                )
        self.space, self.free = space, first.free
        self.values = np.column_stack([term.values for term in terms])
        self.loads = sources + np.column_stack([term.load for term in terms])
        self.loads -= first.exchange @ self.values
        self._local = np.ascontiguousarray(space.local_stiffness().transpose(2, 0, 1))

        numbered = space.on_pattern(np.arange(1, space.neighbours.nnz + 1))
        self._pattern = numbered[self.free][:, self.free].sorted_indices()
        starts = np.arange(0, self._local.size + 1, len(space.cell_nodes) ** 2)
        entries = self._local.ravel(), space.slots.transpose(2, 0, 1).ravel(), starts
        whole = sp.csc_array(entries, shape=(space.neighbours.nnz, space.cells))
        self._map = whole.tocsr()[self._pattern.data - 1]
        self._map.indices, self._map.indptr = (
            part.astype(np.int32) for part in (self._map.indices, self._map.indptr)
        )
        exchange, places = first.exchange[self.free][:, self.free], self._pattern.tocoo()
        self._exchange = exchange[places.row, places.col] if exchange.nnz else 0.0
        self._lifts = (
            [self.sensitivity(column) for column in self.values.T] if self.values.any() else []
        )

    def matrix(self, coefficient: Floats) -> Sparse:
        """The matrix on the free nodes."""
        values, pattern = self._map @ coefficient + self._exchange, self._pattern
        return sp.csr_array((values, pattern.indices, pattern.indptr), shape=pattern.shape)

    def right_hand_sides(self, coefficient: Floats) -> Floats:
        """The loads `(free nodes, experiments)`."""
        loads: Floats = self.loads[self.free]
        for index, lift in enumerate(self._lifts):
            loads[:, index] -= lift @ coefficient
        return loads

    def sensitivity(self, state: Floats) -> Sparse:
        """The matrix `(free nodes, cells)` from a coefficient to its stiffness times `state`."""
        space = self.space
        corners = space.cell_nodes.T
        fluxes = np.einsum("nij,nj->ni", self._local, state[corners])
        rows = self._rows
        entries = (fluxes * (rows >= 0)).ravel(), np.maximum(rows, 0).ravel(), self._starts
        return sp.csc_array(entries, shape=(len(self.free), space.cells))

    @cached_property
    def _rows(self) -> Indices:
        """The number of each cell's corners among the free nodes, or -1."""
        numbers = np.full(self.space.nodes, -1, np.int32)
        numbers[self.free] = np.arange(len(self.free))
        return np.ascontiguousarray(numbers[self.space.cell_nodes.T])

    @cached_property
    def _starts(self) -> Indices:
        return np.arange(0, self._rows.size + 1, self._rows.shape[1], dtype=np.int32)
