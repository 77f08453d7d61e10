"""The V-cycle for matrices that are not symmetric."""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import zeros
from sparsefem.linalg.compiled import incomplete, kernels
from sparsefem.linalg.compiled.rows import LOWER, UPPER, WHOLE, Rows, pack
from sparsefem.linalg.multigrid.hierarchy import COARSEST, Coarsening, prolongation_for
from sparsefem.linalg.multigrid.level import BreakdownError

_SAFETY = 0.5


class _Level(NamedTuple):
    matrix: Rows
    lower: Rows
    upper: Rows


class IncompleteCycle:
    """An incomplete factorisation smooths before and after each coarse correction.

    The levels are in float32, and scaled so that their pivots are 1. `scale` takes a residual into
    those units, and the answer back.
    """

    def __init__(self, matrix: Sparse, coarsening: Coarsening) -> None:
        self._levels: list[_Level] = []
        self._transfers: list[tuple[Rows, Rows]] = []
        self.scale = fine = self._add(matrix := matrix.sorted_indices())
        self.sizes = [len(fine)]
        while (up := prolongation_for(matrix, matrix.diagonal(), coarsening)) is not None:
            down = up.T.tocsr()
            matrix = (down @ (matrix @ up)).sorted_indices()
            coarse = self._add(matrix)
            self._transfers.append(
                (
                    pack(down, WHOLE, -coarse, 1 / fine, np.float32),
                    pack(up, WHOLE, -1 / fine, coarse, np.float32),
                )
            )
            fine = coarse
            self.sizes.append(len(fine))
        self._inverse = None
        if len(fine) <= COARSEST:
            try:
                self._inverse = np.linalg.inv(fine[:, None] * matrix.toarray() * fine)
            except np.linalg.LinAlgError:
                raise BreakdownError from None

    def work_space(self, lanes: tuple[int, ...]) -> list[Floats]:
        """A load, a solution and a residual for every level."""
        return [zeros((3, size, *lanes), np.float32) for size in self.sizes]

    def run(self, work: list[Floats], level: int = 0) -> None:
        """From the level's load to an approximate solution."""
        load, x, residual = work[level]
        last = level == len(self._transfers)
        if last and self._inverse is not None:
            x[...] = self._inverse @ load
            return
        matrix, lower, upper = self._levels[level]
        x[...] = load
        kernels.forward_sweep(lower, x)
        kernels.backward_sweep(upper, x)
        if not last:
            down, up = self._transfers[level]
            coarse_load, coarse_x, _ = work[level + 1]
            kernels.subtract_product(load, matrix, x, residual)
            kernels.negated_product(down, residual, coarse_load)
            self.run(work, level + 1)
            kernels.subtract_product(x, up, coarse_x, x)
        kernels.subtract_product(load, matrix, x, residual)
        kernels.forward_sweep(lower, residual)
        kernels.backward_sweep(upper, residual)
        x += residual

    def _add(self, matrix: Sparse) -> Floats:
        """Append a level, and return its scale."""
        factors, size = matrix.copy(), matrix.shape[0]
        pivots, work = np.empty(size), np.full((2, size), -1, np.int32)
        incomplete.eliminate(factors.indptr, factors.indices, factors.data, _SAFETY, work, pivots)
        if not (np.isfinite(pivots) & (pivots > 0)).all():
            raise BreakdownError
        scale: Floats = 1 / np.sqrt(pivots)
        parts = (matrix, WHOLE), (factors, LOWER), (factors, UPPER)
        self._levels.append(_Level(*(pack(*part, scale, scale, np.float32) for part in parts)))
        return scale
