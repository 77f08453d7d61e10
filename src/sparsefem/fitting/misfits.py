"""How much a residual costs."""

from dataclasses import dataclass

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats


@dataclass(frozen=True)
class Huber:
    """For outliers: each entry costs r²/2 up to `threshold`, and grows linearly beyond it.

    The problem stays convex, so there is a gap. A threshold of 1.5 to 3 times the noise is usual.
    """

    threshold: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", arguments.positive("threshold", self.threshold))

    def _terms(self, sizes: Floats) -> tuple[Floats, Floats, Floats]:
        """At each |r|: the cost, its slope divided by |r|, and its curvature."""
        capped = np.minimum(sizes, self.threshold)
        shares = self.threshold / np.maximum(sizes, self.threshold)
        return capped * (sizes - capped / 2), shares, 1.0 * (sizes <= self.threshold)


@dataclass(frozen=True)
class Cauchy:
    """For wild outliers: each entry costs `scale²/2 · log(1 + r²/scale²)`.

    The problem is not convex, so `solve` finds a stationary point and reports no gap.
    """

    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", arguments.positive("scale", self.scale))

    def _terms(self, sizes: Floats) -> tuple[Floats, Floats, Floats]:
        """At each |r|: the cost, its slope divided by |r|, and its curvature where positive."""
        squares = (sizes / self.scale) ** 2
        shares = 1 / (1 + squares)
        return self.scale**2 / 2 * np.log1p(squares), shares, np.maximum(1 - squares, 0) * shares**2


Misfit = Huber | Cauchy
