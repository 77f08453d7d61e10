"""Preconditioned conjugate gradients on the compiled kernels."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.linalg.blocks import aligned, zeros
from sparsefem.linalg.compiled import kernels
from sparsefem.linalg.multigrid.cycle import Cycle
from sparsefem.linalg.multigrid.iteration import Outcome, levels, ratio, unit_for
from sparsefem.linalg.multigrid.operator import Operator

_TRIAL = 12  # Iterations before the rate of convergence is judged.


class ConjugateGradients:
    """Flexible CG in float64, which tolerates the round-off of a float32 cycle."""

    def __init__(self, operator: Operator, cycle: Cycle) -> None:
        self._operator, self.cycle = operator, cycle

    def __str__(self) -> str:
        return levels(self.cycle.sizes)

    def solve(self, rhs: Floats, tolerance: float, slowest: float) -> Outcome:
        """Reduce every column's residual by `tolerance`, unless the rate is above `slowest`.

        The columns run side by side, each with its own step lengths, and one that is done rests.
        """
        lanes, scale = rhs.shape[1:], self.cycle.scale
        unit = unit_for(rhs, scale)
        r = np.divide(rhs, unit, out=aligned(rhs.shape))
        x, p, q = (zeros(rhs.shape) for _ in range(3))
        work = self.cycle.work_space(lanes)
        z = work[0]
        length, square, curvature = np.zeros((3, 1, *lanes))
        dots = np.zeros((2, *lanes))
        kernels.advance(length, (x, r, p, q), scale, z, square)
        goal = tolerance**2 * square
        iterations = 0
        while (busy := ~(square <= goal)).any():
            self.cycle.run(work)
            kernels.two_dots(scale, z, r, q, dots)
            energy = dots[:1]
            if iterations == 0:
                first_energy = energy.copy()
            slow = energy > first_energy * slowest ** (2 * iterations)
            kernels.turn(scale, z, ratio(-dots[1:], curvature, busy & (iterations > 0)), p)
            self._operator.apply(p, q, curvature)
            sound = (energy > 0) & (curvature > 0) & np.isfinite(curvature)
            if (busy & (~sound | (slow & (iterations >= _TRIAL)))).any():
                return Outcome(None, iterations)
            kernels.advance(ratio(energy, curvature, busy), (x, r, p, q), scale, z, square)
            iterations += 1
        x *= unit
        return Outcome(x, iterations)
