"""How much a residual costs."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats


@dataclass(frozen=True)
class Huber:
    """For outliers: each entry costs r²/2 up to `threshold`, and grows linearly beyond it.

    The problem stays convex, so there is a gap. A threshold of 1.5 to 3 times the noise is usual.
    """

    threshold: float
    _convex: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", arguments.positive("threshold", self.threshold))

    @property
    def _width(self) -> float:
        return self.threshold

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
    _convex: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "scale", arguments.positive("scale", self.scale))

    @property
    def _width(self) -> float:
        return self.scale

    def _terms(self, sizes: Floats) -> tuple[Floats, Floats, Floats]:
        """At each |r|: the cost, its slope divided by |r|, and its curvature where positive."""
        far = 1e50 * self.scale  # Beyond this the square could overflow, and the 1 is lost in it.
        squares = (np.minimum(sizes, far) / self.scale) ** 2
        shares, logs = 1 / (1 + squares), np.log1p(squares) / 2
        if sizes.max() > far:
            logs += np.log(np.maximum(sizes, far)) - np.log(far)
        return self.scale**2 * logs, shares, np.maximum(1 - squares, 0) * shares**2


Misfit = Huber | Cauchy
