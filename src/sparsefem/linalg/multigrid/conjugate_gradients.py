"""Preconditioned conjugate gradients on the compiled kernels."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.linalg.blocks import Both, aligned, halves, in_pairs
from sparsefem.linalg.compiled import kernels
from sparsefem.linalg.multigrid.cycle import Cycle
from sparsefem.linalg.multigrid.iteration import Outcome, levels, ratio, unit_for
from sparsefem.linalg.multigrid.operator import Operator
from sparsefem.machine import one_blas_thread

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
        with one_blas_thread(), in_pairs(len(rhs)) as both:
            return self._solve(rhs, tolerance, slowest, both)

    def _solve(self, rhs: Floats, tolerance: float, slowest: float, both: Both) -> Outcome:
        lanes, scale = rhs.shape[1:], self.cycle.scale
        unit, work = unit_for(rhs, scale), self.cycle.work_space(lanes)
        x, r, p, q = (aligned(rhs.shape) for _ in range(4))
        z, parts = work[0][0], halves(len(rhs))

        def summed(step: Callable[[slice, Floats], None], count: int = 1) -> Floats:
            """Take a step on all rows, and add up the `count` sums that each part gives."""
            sums = np.zeros((2, count, *lanes))
            if len(parts) == 1:
                step(parts[0], sums[0])
            else:
                both(partial(step, parts[0], sums[0]), partial(step, parts[1], sums[1]))
            total: Floats = sums[0] + sums[1]
            return total

        def begin(own: slice, square: Floats) -> None:
            x[own] = p[own] = q[own] = 0
            np.divide(rhs[own], unit, out=r[own])
            advance(own, square)

        def advance(own: slice, square: Floats) -> None:
            kernels.advance(length, (x[own], r[own], p[own], q[own]), scale[own], z[own], square)

        def measure(own: slice, dots: Floats) -> None:
            kernels.two_dots(scale[own], z[own], r[own], q[own], dots)

        def turn(own: slice, _: Floats) -> None:
            kernels.turn(scale[own], z[own], memory, p[own])

        length = curvature = np.zeros((1, *lanes))
        square, iterations = summed(begin), 0
        goal = tolerance**2 * square
        while (busy := ~(square <= goal)).any():
            self.cycle.run(work, both)
            energy, overlap = summed(measure, 2)[:, None]
            if iterations == 0:
                first_energy = energy
            slow = energy > first_energy * slowest ** (2 * iterations)
            memory = ratio(-overlap, curvature, busy & (iterations > 0))
            summed(turn)
            curvature = summed(partial(self._operator.apply, p, q))
            sound = (energy > 0) & (curvature > 0) & np.isfinite(curvature)
            if (busy & (~sound | (slow & (iterations >= _TRIAL)))).any():
                return Outcome(None, iterations)
            length = ratio(energy, curvature, busy)
            square, iterations = summed(advance), iterations + 1
        x *= unit
        return Outcome(x, iterations)
