"""What the Krylov methods share. They run the columns of a block side by side."""

from typing import NamedTuple, Protocol

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.linalg.compiled import kernels


class Outcome(NamedTuple):
    """`solution` is None if the iteration was too slow or broke down."""

    solution: Floats | None
    iterations: int


class Iteration(Protocol):
    """A rung of the ladder."""

    def solve(self, rhs: Floats, tolerance: float, slowest: float) -> Outcome:
        """Reduce every column's residual by `tolerance`, unless the rate is above `slowest`."""


def levels(sizes: list[int]) -> str:
    """A hierarchy in words."""
    return "levels of " + ", ".join(f"{size:,}" for size in sizes)


def unit_for(rhs: Floats, scale: Floats) -> Floats:
    """For each column, a power of two that makes the load fit float32 without round-off."""
    kernels.dot(rhs, rhs, square := np.empty((1, *rhs.shape[1:])))
    largest = np.sqrt(square)
    if not ((square > 1e-200) & (square < 1e200)).all():
        largest = np.abs(rhs).max(axis=0, keepdims=True)
    unit: Floats = np.ldexp(1.0, np.frexp(largest * scale.max())[1])
    return unit


def ratio(top: Floats, bottom: Floats, where: Floats) -> Floats:
    """A step length for each column, which is zero for those that rest."""
    lengths: Floats = np.divide(top, bottom, out=np.zeros(top.shape), where=where & (bottom != 0))
    return lengths
