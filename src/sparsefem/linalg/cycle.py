"""The V-cycle that preconditions conjugate gradients."""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg import kernels
from sparsefem.linalg.hierarchy import COARSEST
from sparsefem.linalg.kernels import LOWER, UPPER, WHOLE, Rows, pack


class BreakdownError(Exception):
    """The levels are not positive definite, so they give no preconditioner."""


class Vectors(NamedTuple):
    """The work space of one level."""

    load: Floats
    solution: Floats
    residual: Floats


class Cycle:
    """One forward Gauss-Seidel sweep down, one backward sweep up, on levels with unit diagonal.

    float32 halves the memory traffic; conjugate gradients restores full accuracy. `scale` takes a
    residual into the cycle's units, and its answer back.
    """

    def __init__(self, matrices: list[Sparse], prolongations: list[Sparse]) -> None:
        if not all((matrix.diagonal() > 0).all() for matrix in matrices):
            raise BreakdownError
        scales = [1 / np.sqrt(matrix.diagonal()) for matrix in matrices]
        self.scale: Floats = scales[0]
        self.sizes = [matrix.shape[0] for matrix in matrices]
        self._parts: list[tuple[Rows, Rows]] = []
        for matrix, scale in zip(matrices, scales, strict=True):
            matrix.sort_indices()
            lower, upper = (pack(matrix, part, scale, scale, np.float32) for part in (LOWER, UPPER))
            self._parts.append((lower, upper))
        self._transfers = [
            (
                pack(prolongation.T.tocsr(), WHOLE, -coarse, 1 / fine, np.float32),
                pack(prolongation, WHOLE, -1 / fine, coarse, np.float32),
            )
            for prolongation, fine, coarse in zip(prolongations, scales, scales[1:], strict=False)
        ]
        # A large last level has no strong connections left, and sweeps are enough for it.
        small = self.sizes[-1] <= COARSEST
        self._inverse = _inverse(matrices[-1], scales[-1]) if small else None

    def work_space(self, lanes: tuple[int, ...]) -> list[Vectors]:
        """Vectors for every level, with `lanes` as their trailing shape."""
        return [Vectors(*np.zeros((3, size, *lanes), np.float32)) for size in self.sizes]

    def run(self, work: list[Vectors], level: int = 0) -> None:
        """Turn the level's load into an approximate solution."""
        load, solution, residual = work[level]
        last = level == len(self._transfers)
        if last and self._inverse is not None:
            solution[...] = self._inverse @ load
            return
        lower, upper = self._parts[level]
        kernels.subtract_product(lower, solution, load, solution)
        if not last:
            restriction, prolongation = self._transfers[level]
            # After a forward sweep from zero, only the upper part is left in the residual.
            kernels.negated_product(upper, solution, residual)
            kernels.negated_product(restriction, residual, work[level + 1].load)
            self.run(work, level + 1)
            kernels.subtract_product(prolongation, work[level + 1].solution, solution, solution)
        kernels.backward_sweep(lower, upper, load, solution)


def _inverse(matrix: Sparse, scale: Floats) -> Floats:
    try:
        factor = np.linalg.inv(np.linalg.cholesky(scale[:, None] * matrix.toarray() * scale))
    except np.linalg.LinAlgError:
        raise BreakdownError from None
    return factor.T @ factor
