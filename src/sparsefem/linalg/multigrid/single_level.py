"""Conjugate gradients without coarse levels, for the matrices of short steps in time."""

import math

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import aligned, zeros
from sparsefem.linalg.compiled import sweeps
from sparsefem.linalg.compiled.kernels import FLOOR
from sparsefem.linalg.compiled.rows import PADDING, plain
from sparsefem.linalg.multigrid.iteration import Outcome, levels, ratio, unit_for
from sparsefem.linalg.multigrid.operator import Operator

_DOMINANCE = 0.03  # The share of the diagonal that every row must sum to.
_FILL = 0.95  # Nearly keeping the row sums saves a third of the iterations on the stiffest ones.
_MARGIN = 0.6  # The residual is measured after a sweep, which shrinks its rough part most.
_REACH = 3e-7  # What one round in float32 can reduce a residual by.
_ROUND_OFF = 1e-11  # A residual that stops falling below this has met the limit of float64.
_TRIAL = 8  # Iterations before the rate of convergence is judged.


def suits(matrix: Sparse, diagonal: Floats) -> bool:
    """Whether the mass outweighs the stiffness enough that no error is smooth."""
    return bool((matrix @ np.ones(len(diagonal)) >= _DOMINANCE * diagonal).all())


class SingleLevel:
    """Incomplete Cholesky factors that differ from the matrix only in their diagonal.

    An iteration then costs two sweeps and no product. The matrix is well conditioned, so they run
    in float32, in rounds that each start from the residual in float64.
    """

    def __init__(self, operator: Operator, matrix: Sparse) -> None:
        self._operator, pivots = operator, operator.diagonal.copy()
        sweeps.find_pivots(plain(matrix), _FILL, np.zeros(len(pivots)), pivots)
        self._scale = scale = 1 / np.sqrt(pivots)
        self._excess = (2 - operator.diagonal / pivots).astype(np.float32)
        self._lower, self._upper = sweeps.triangles(matrix, operator.diagonal, scale)

    def __str__(self) -> str:
        return levels([len(self._scale)])

    def solve(self, rhs: Floats, tolerance: float, slowest: float) -> Outcome:
        """Reduce every column's residual by `tolerance`, unless the rate is above `slowest`."""
        x, margin = zeros(rhs.shape), self._upper[1][0]
        # One allocation: the allocator would hand several back to the system after each solve.
        room = aligned((7, len(rhs) + 2 * margin, *rhs.shape[1:]), np.float32)
        work, residual = room[2:], room[:2].ravel().view(float)[: rhs.size].reshape(rhs.shape)
        # The rest is written before it is read.
        work[:, : margin + PADDING] = work[:, margin + len(rhs) :] = work[1] = work[-1] = 0
        work = work[:, margin : margin + len(rhs)]
        square = np.empty((1, *rhs.shape[1:]))
        unit = unit_for(rhs, self._scale)
        sweeps.begin(self._lower, self._scale, 1 / unit, rhs, work[0], square)
        first, iterations = square.copy(), 0
        # A column of zeros holds only the floor, and must rest from the start.
        goal = np.where(first > FLOOR**1.5, (_MARGIN * tolerance) ** 2 * first, math.inf)
        while True:
            reach = np.maximum(goal, _REACH**2 * square)
            last, before = (reach == goal).all(), square.copy()
            converged, spent = self._round(work, square, reach, slowest)
            iterations += spent
            if not converged:
                return Outcome(None, iterations)
            sweeps.finish(self._scale, unit, work[-1], x)
            if last:
                return Outcome(x, iterations)
            self._operator.apply(x, residual, slice(0, len(x)), np.empty(square.shape))
            np.subtract(rhs, residual, out=residual)
            sweeps.begin(self._lower, self._scale, 1 / unit, residual, work[0], square)
            if not ((square <= goal) | (square < before / 100)).all():
                floor = np.maximum(goal, _ROUND_OFF**2 * first)
                return Outcome(x if (square <= floor).all() else None, iterations)

    def _round(
        self, work: Floats, square: Floats, goal: Floats, slowest: float
    ) -> tuple[bool, int]:
        """Whether the residual's `square` fell to `goal`, and the iterations."""
        r, p, t, w, z = work
        first, before, curvature = square.copy(), np.full(square.shape, math.inf), square.copy()
        iterations = 0
        while (busy := ~(square <= goal)).any():
            sweeps.turn(self._upper, ratio(square, before, busy).astype(np.float32), r, p, t)
            sweeps.bend(self._lower, self._excess, p, t, w, curvature)
            slow = (iterations >= _TRIAL) & (square > first * slowest ** (2 * iterations))
            if (busy & (slow | ~(curvature > 0) | ~np.isfinite(curvature))).any():
                return False, iterations
            before = square.copy()
            sweeps.advance(ratio(square, curvature, busy).astype(np.float32), t, w, z, r, square)
            iterations += 1
        return True, iterations
