"""The V-cycle that preconditions conjugate gradients."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import Both, in_pairs, zeros
from sparsefem.linalg.multigrid.hierarchy import COARSEST, Coarsening, prolongation_for
from sparsefem.linalg.multigrid.level import BreakdownError, Level, descended, unit_scale
from sparsefem.machine import one_blas_thread


class Cycle:
    """One forward Gauss-Seidel sweep down, one backward sweep up, on levels with unit diagonal.

    For a matrix I + L + L' and a prolongation P, that is (I + L')⁻¹ (I + T C T') (I + L)⁻¹, with
    the next level's cycle C and the coupling T = L P. So no residual is ever formed, and a level
    keeps only L and T, each once.

    float32 halves the memory traffic; conjugate gradients restores full accuracy. `scale` takes a
    residual into the cycle's units, and its answer back.
    """

    def __init__(self, matrix: Sparse, diagonal: Floats, coarsening: Coarsening) -> None:
        self.scale = scale = unit_scale(diagonal)
        self.sizes = [len(scale)]
        self._levels: list[Level] = []
        with in_pairs(len(scale)) as both:
            while (up := prolongation_for(matrix, diagonal, coarsening)) is not None:
                level, matrix, diagonal = descended(matrix, scale, up, both)
                self._levels.append(level)
                self.sizes.append(len(scale := unit_scale(diagonal)))
        self._inverse = _inverse(matrix, scale) if len(scale) <= COARSEST else None
        if self._inverse is None:  # No strong connections are left, so sweeps are enough.
            self._levels.append(descended(matrix, scale, sp.csr_array((len(scale), 0)))[0])

    def work_space(self, lanes: tuple[int, ...]) -> list[Floats]:
        """A vector for every level and a spare for each coarse one, with `lanes` as their shape."""
        sizes = [*self.sizes, 0]
        return [zeros((1 + bool(i), size, *lanes), np.float32) for i, size in enumerate(sizes)]

    def run(self, work: list[Floats], both: Both) -> None:
        """Replace the load in the first vector by an approximate solution."""
        steps = list(zip(self._levels, work, work[1:], strict=False))
        for level, x, coarse in steps:
            level.descend(x[0], coarse, both)
        if self._inverse is not None:
            work[-2][0] = self._inverse @ work[-2][0]
        for level, x, coarse in reversed(steps):
            level.ascend(x[0], coarse[0], both)


def _inverse(matrix: Sparse, scale: Floats) -> Floats:
    with one_blas_thread():
        try:
            factor = np.linalg.inv(np.linalg.cholesky(scale[:, None] * matrix.toarray() * scale))
        except np.linalg.LinAlgError:
            raise BreakdownError from None
        return factor.T @ factor
