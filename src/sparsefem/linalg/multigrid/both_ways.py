"""Multigrid for a matrix that is not symmetric, and for its transpose."""

import threading

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.assembled import Assembled
from sparsefem.linalg.multigrid.ladder import Ladder

_BUILDING = threading.Lock()


class BothWays(Assembled):
    """Interpolation follows the flow, so each direction has its own ladder, made on first use."""

    iterative = True

    def __init__(self, matrix: Sparse) -> None:
        super().__init__(matrix)
        self._ladders: dict[bool, Ladder] = {}

    def __str__(self) -> str:
        return f"not symmetric, {self._ladder(set(self._ladders) == {True})}"

    def climb(self, transposed: bool = False) -> bool:
        """Move to something stronger, if there is anything."""
        return self._ladder(transposed).climb()

    def solve(self, rhs: Floats, tolerance: float, transposed: bool = False) -> tuple[Floats, int]:
        """The solution to a relative residual of `tolerance`, and the cycles that it took."""
        return self._ladder(transposed).solve(rhs, tolerance)

    def _ladder(self, transposed: bool) -> Ladder:
        if transposed not in self._ladders:
            with _BUILDING:
                if transposed not in self._ladders:
                    matrix = self._matrix.T.tocsr() if transposed else self._matrix
                    self._ladders[transposed] = Ladder(matrix, symmetric=False)
        return self._ladders[transposed]
