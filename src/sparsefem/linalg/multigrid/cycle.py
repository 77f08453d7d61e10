"""The V-cycle that preconditions conjugate gradients."""

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.compiled import kernels
from sparsefem.linalg.compiled.kernels import LOWER, UPPER, WHOLE, Rows, pack
from sparsefem.linalg.multigrid.hierarchy import COARSEST, Level


class BreakdownError(Exception):
    """The levels are not positive definite, so they give no preconditioner."""


class Cycle:
    """One forward Gauss-Seidel sweep down, one backward sweep up, on levels with unit diagonal.

    For a matrix I + L + L' and a prolongation P, that is (I + L')⁻¹ (I + T C T') (I + L)⁻¹, with
    the next level's cycle C and the coupling T = L P. So no residual is ever formed.

    float32 halves the memory traffic; conjugate gradients restores full accuracy. `scale` takes a
    residual into the cycle's units, and its answer back.
    """

    def __init__(self, levels: list[Level]) -> None:
        diagonals = [level.matrix.diagonal() for level in levels]
        if not all((diagonal > 0).all() for diagonal in diagonals):
            raise BreakdownError
        scales = [1 / np.sqrt(diagonal) for diagonal in diagonals] + [np.zeros(0)]
        self.scale: Floats = scales[0]
        self.sizes = [len(diagonal) for diagonal in diagonals]
        self._parts: list[tuple[Rows, Rows, Rows, Rows]] = [
            (
                pack(matrix, LOWER, fine, fine, np.float32),
                pack(coupling.T.tocsr(), WHOLE, coarse, fine, np.float32),
                pack(coupling, WHOLE, fine, coarse, np.float32),
                pack(matrix, UPPER, fine, fine, np.float32),
            )
            for (matrix, _, coupling), fine, coarse in zip(levels, scales, scales[1:], strict=False)
        ]
        # A large last level has no strong connections left, and sweeps are enough for it.
        small = self.sizes[-1] <= COARSEST
        self._inverse = _inverse(levels[-1].matrix, scales[-2]) if small else None

    def work_space(self, lanes: tuple[int, ...]) -> list[Floats]:
        """A vector for every level, with `lanes` as its trailing shape."""
        return [np.zeros((size, *lanes), np.float32) for size in [*self.sizes, 0]]

    def run(self, work: list[Floats], level: int = 0) -> None:
        """Replace the load in the level's vector by an approximate solution."""
        x, coarse = work[level : level + 2]
        if not len(coarse) and self._inverse is not None:
            x[...] = self._inverse @ x
            return
        lower, down, up, upper = self._parts[level]
        kernels.forward_sweep(lower, x)
        if len(coarse):
            kernels.negated_product(down, x, coarse)
            self.run(work, level + 1)
        kernels.backward_sweep(up, coarse, upper, x)


def _inverse(matrix: Sparse, scale: Floats) -> Floats:
    try:
        factor = np.linalg.inv(np.linalg.cholesky(scale[:, None] * matrix.toarray() * scale))
    except np.linalg.LinAlgError:
        raise BreakdownError from None
    return factor.T @ factor
