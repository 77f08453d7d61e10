"""Solving with the factors of any library, eight right-hand sides at once."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.linalg.blocks import aligned, by_lanes

Substitution = Callable[[Floats, bool], Floats]
"""Solves for a right-hand side; with the transposed matrix if the flag is set."""


class Triangles:
    """L D U with unit triangles: `lower` by columns, and `upper` by rows or None for L'.

    `order` has the matrix's unknowns as they were eliminated. `partners` has the row that went with
    each column, unless that is always its own.
    """

    def __init__(
        self,
        lower: Sparse,
        pivots: Floats,
        order: Indices,
        upper: Sparse | None = None,
        partners: Indices | None = None,
    ) -> None:
        from sparsefem.linalg.compiled.substitution import triangle

        self._inverse_pivots, self._partners = 1 / pivots, partners
        self._lower = triangle(lower, order.astype(np.uint32))
        self._upper = self._lower if upper is None else triangle(upper, order.astype(np.uint32))

    def roughen(self) -> None:
        """Round the triangles to single precision, which halves the traffic of a solve."""
        lower, upper = self._lower, self._upper
        self._lower = self._upper = lower._replace(values=lower.values.astype(np.float32))
        if upper is not lower:
            self._upper = upper._replace(values=upper.values.astype(np.float32))

    def __call__(self, rhs: Floats, transposed: bool) -> Floats:
        """The solution for a vector or a block."""
        from sparsefem.linalg.compiled import substitution, supernodes

        first, second = (self._upper, self._lower) if transposed else (self._lower, self._upper)

        def substitute(lanes: Floats) -> Floats:
            solution = aligned(lanes.shape)
            solution[...] = lanes
            if lanes.ndim == 1:
                supernodes.forward(first, solution, room := np.empty(len(lanes)))
                supernodes.backward(second, self._inverse_pivots, solution, room)
            else:
                substitution.forward(first, solution)
                substitution.backward(second, self._inverse_pivots, solution)
            return solution

        if self._partners is None:
            return by_lanes(substitute, rhs)
        if not transposed:
            return by_lanes(substitute, rhs[self._partners])
        solution = np.empty(rhs.shape)
        solution[self._partners] = by_lanes(substitute, rhs)
        return solution
