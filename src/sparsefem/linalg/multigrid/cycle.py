"""The V-cycle that preconditions conjugate gradients."""

from functools import partial

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import beside, zeros
from sparsefem.linalg.compiled import galerkin, kernels
from sparsefem.linalg.compiled.rows import LOWER, WHOLE, Rows, pack, room
from sparsefem.linalg.multigrid.hierarchy import COARSEST, Coarsening, prolongation_for


class BreakdownError(Exception):
    """The levels are not positive definite, so they give no preconditioner."""


class Cycle:
    """One forward Gauss-Seidel sweep down, one backward sweep up, on levels with unit diagonal.

    For a matrix I + L + L' and a prolongation P, that is (I + L')⁻¹ (I + T C T') (I + L)⁻¹, with
    the next level's cycle C and the coupling T = L P. So no residual is ever formed, and a level
    keeps only L and T, each once.

    float32 halves the memory traffic; conjugate gradients restores full accuracy. `scale` takes a
    residual into the cycle's units, and its answer back.
    """

    def __init__(self, matrix: Sparse, diagonal: Floats, coarsening: Coarsening) -> None:
        self.scale = fine = _scale(diagonal)
        self.sizes = [len(fine)]
        jobs = []
        with beside(len(fine)) as start:
            while (prolongation := prolongation_for(matrix, diagonal, coarsening)) is not None:
                lower = start(partial(pack, matrix, LOWER, fine, fine, np.float32))
                coupling, matrix = galerkin.descended(matrix, diagonal, prolongation)
                coarse = _scale(diagonal := matrix.diagonal())
                jobs.append(
                    (lower, start(partial(pack, coupling, WHOLE, fine, coarse, np.float32)))
                )
                self.sizes.append(len(fine := coarse))
        self._levels: list[tuple[Rows, Rows]] = [(first(), second()) for first, second in jobs]
        self._inverse = _inverse(matrix, fine) if len(fine) <= COARSEST else None
        if self._inverse is None:  # No strong connections are left, so sweeps are enough.
            last = pack(matrix, LOWER, fine, fine, np.float32)
            self._levels.append((last, room(len(fine), 0, np.float32)))

    def work_space(self, lanes: tuple[int, ...]) -> list[Floats]:
        """A vector for every level, with `lanes` as its trailing shape."""
        return [zeros((size, *lanes), np.float32) for size in [*self.sizes, 0]]

    def run(self, work: list[Floats]) -> None:
        """Replace the load in the first vector by an approximate solution."""
        steps = list(zip(self._levels, work, work[1:], strict=False))
        for level, x, coarse in steps:
            coarse.fill(0)
            kernels.descend(*level, x, coarse)
        if self._inverse is not None:
            work[-2][...] = self._inverse @ work[-2]
        for level, x, coarse in reversed(steps):
            kernels.ascend(*level, x, coarse)


def _scale(diagonal: Floats) -> Floats:
    if not (diagonal > 0).all():
        raise BreakdownError
    scale: Floats = 1 / np.sqrt(diagonal)
    return scale


def _inverse(matrix: Sparse, scale: Floats) -> Floats:
    try:
        factor = np.linalg.inv(np.linalg.cholesky(scale[:, None] * matrix.toarray() * scale))
    except np.linalg.LinAlgError:
        raise BreakdownError from None
    return factor.T @ factor
