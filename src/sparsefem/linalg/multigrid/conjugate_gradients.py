"""Preconditioned conjugate gradients on the compiled kernels."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.compiled import bands, kernels
from sparsefem.linalg.multigrid.cycle import Cycle

_TRIAL = 12  # Iterations before the rate of convergence is judged.


class Outcome(NamedTuple):
    """`solution` is None if the iteration was too slow or broke down."""

    solution: Floats | None
    iterations: int


class ConjugateGradients:
    """Flexible CG in float64, which tolerates the round-off of a float32 cycle."""

    def __init__(self, matrix: Sparse, cycle: Cycle) -> None:
        self._product: Callable[[Floats, Floats, Floats], None]
        if (diagonals := bands.banded(matrix)) is not None:
            self._product = partial(bands.product, diagonals, matrix.diagonal())
        else:
            ones = np.ones(matrix.shape[0])
            rest = kernels.pack(matrix, kernels.OFF_DIAGONAL, -ones, ones, np.float64)
            self._product = partial(kernels.product, rest, matrix.diagonal())
        self.cycle = cycle

    def solve(self, rhs: Floats, tolerance: float, slowest: float) -> Outcome:
        """Reduce every column's residual by `tolerance`, unless the rate is above `slowest`.

        The columns run side by side, each with its own step lengths, and one that is done rests.
        """
        lanes, scale = rhs.shape[1:], self.cycle.scale
        # Loads of any size must fit float32. A power of two scales them without round-off.
        unit = np.ldexp(1.0, np.frexp(_largest(rhs) * scale.max())[1])
        r = rhs / unit
        x, p, q = np.zeros(rhs.shape), np.zeros(rhs.shape), np.zeros(rhs.shape)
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
            kernels.turn(scale, z, _ratio(-dots[1:], curvature, busy & (iterations > 0)), p)
            self._product(p, q, curvature)
            sound = (energy > 0) & (curvature > 0) & np.isfinite(curvature)
            if (busy & (~sound | (slow & (iterations >= _TRIAL)))).any():
                return Outcome(None, iterations)
            kernels.advance(_ratio(energy, curvature, busy), (x, r, p, q), scale, z, square)
            iterations += 1
        x *= unit
        return Outcome(x, iterations)


def _largest(block: Floats) -> Floats:
    """The largest size in each column. NumPy reduces wide rows much faster than narrow ones."""
    whole = len(block) // 64 * 64
    wide = block[:whole].reshape(-1, 64, *block.shape[1:])
    extremes = wide.max(axis=0, initial=0), wide.min(axis=0, initial=0), block[whole:]
    largest: Floats = np.abs(np.concatenate(extremes)).max(axis=0)
    return largest


def _ratio(top: Floats, bottom: Floats, where: Floats) -> Floats:
    ratio: Floats = np.divide(top, bottom, out=np.zeros(top.shape), where=where)
    return ratio
