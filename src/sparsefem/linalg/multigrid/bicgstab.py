"""Preconditioned BiCGStab on the compiled kernels. Its memory does not grow with the iterations."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.linalg.blocks import aligned, zeros
from sparsefem.linalg.compiled import kernels
from sparsefem.linalg.multigrid.incomplete_cycle import IncompleteCycle
from sparsefem.linalg.multigrid.iteration import Outcome, levels, ratio, unit_for
from sparsefem.linalg.multigrid.operator import Operator

_TRIAL = 30  # Cycles before the rate of convergence is judged. The first ones are erratic.
_ROUND_OFF = 1e-6  # The most that round-off may keep the true residual from falling.
_LEAST_COSINE = 0.7  # Sleijpen and van der Vorst's bound, without which flow stalls the method.


class BiCGStab:
    """In float64 and preconditioned from the right, so a float32 cycle costs no accuracy."""

    def __init__(self, operator: Operator, cycle: IncompleteCycle) -> None:
        self._operator, self.cycle = operator, cycle
        # The usual choice, the load itself, breaks down for a point load in a flow.
        self._shadow = np.random.default_rng(0).random(len(cycle.scale))

    def __str__(self) -> str:
        return levels(self.cycle.sizes)

    def solve(self, rhs: Floats, tolerance: float, slowest: float) -> Outcome:
        """Reduce every column's residual by `tolerance`, unless the rate is above `slowest`.

        The residual of the recurrence can drift from the true one, so the true one decides.
        """
        unit = unit_for(rhs, self.cycle.scale)
        x, r = zeros(rhs.shape), np.divide(rhs, unit, out=aligned(rhs.shape))
        first = last = _dot(r, r)
        goal, cycles = tolerance**2 * first, 0
        while True:
            with np.errstate(over="ignore", invalid="ignore"):
                converged, spent = self._iterate(x, r, goal, slowest)
            cycles += spent
            if not converged:
                return Outcome(None, cycles)
            np.subtract(rhs / unit, self._operator(x), out=r)
            square = _dot(r, r)
            if (met := square <= 4 * goal).all() or not (met | (square < last / 100)).all():
                x *= unit
                return Outcome(
                    x if (met | (square <= _ROUND_OFF**2 * first)).all() else None, cycles
                )
            last = square

    def _iterate(self, x: Floats, r: Floats, goal: Floats, slowest: float) -> tuple[bool, int]:
        """Improve x and its residual r. Returns whether r met the goal, and the cycles."""
        scale, work = self.cycle.scale, self.cycle.work_space(r.shape[1:])
        load, answer, _ = work[0]
        p, v, y, t = (zeros(r.shape) for _ in range(4))
        p[...] = r
        first, rho = _dot(r, r), _dot(self._shadow, r)
        square, least, cycles = first.copy(), first, 0
        zero, one = np.zeros(first.shape), np.ones(first.shape)

        def precondition(image: Floats) -> None:
            self.cycle.run(work)
            kernels.turn(scale, answer, zero, y)
            self._operator.apply(y, image, slice(0, len(y)), np.empty(first.shape))

        while (busy := ~(square <= goal)).any():
            least = np.minimum(least, square)
            slow = (cycles >= _TRIAL) & (least > first * slowest ** (2 * cycles))
            if (busy & (slow | ~(square < 1e16 * first))).any():
                return False, cycles
            kernels.rescale(scale, p, load)
            precondition(v)
            alpha = ratio(rho, _dot(self._shadow, v), busy)
            kernels.advance(alpha, (x, r, y, v), scale, load, square)
            if not (busy := ~(square <= goal)).any():
                return True, cycles + 1
            precondition(t)
            along, length = _dot(t, r), _dot(t, t)
            enough = np.maximum(np.abs(along), _LEAST_COSINE * np.sqrt(length * square))
            omega = ratio(np.copysign(enough, along), length, busy)
            kernels.advance(omega, (x, r, y, t), scale, load, square)
            before, rho = rho, _dot(self._shadow, r)
            kernels.combine(-omega, v, one, p)
            kernels.combine(one, r, ratio(rho * alpha, before * omega, busy), p)
            cycles += 2
        return True, cycles


def _dot(left: Floats, right: Floats) -> Floats:
    total = np.empty((1, *right.shape[1:]))
    kernels.dot(left, right, total)
    return total
