"""How a vector of unknowns describes regions, and what they cost."""

from abc import ABC, abstractmethod

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse


class Shape(ABC):
    """The unknowns give the `ratio` a / reference of each cell, by way of its contrast.

    The contrast is v = (ratio - 1) / (ratio + 1). Data are nearly linear in it, from an insulator
    at -1 to a perfect conductor at 1, and so Gauss-Newton steps reach far.
    """

    traces_noise = False
    """Whether noise alone gives faint regions, so that the data must first show more than that."""

    @abstractmethod
    def start(self, ratio: Floats | None) -> Floats:
        """Unknowns that give about this ratio, or else no region."""

    @abstractmethod
    def ratio(self, unknowns: Floats) -> Floats:
        """A cell array."""

    @abstractmethod
    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of log(ratio)."""

    @abstractmethod
    def cost(self, unknowns: Floats) -> float:
        """At weight 1."""

    @abstractmethod
    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """The cost's gradient and curvature, and the positive definite metric of the steps."""

    @abstractmethod
    def rounded(self, unknowns: Floats) -> tuple[Floats, Indices | None]:
        """The ratio of the answer, with the cells' labels if it has any."""

    def moved(self, old: Floats, new: Floats) -> None:
        """Note a step that was taken."""
        return


def contrast_of(ratio: Floats) -> Floats:
    """From a ratio to v."""
    return np.asarray((ratio - 1) / (ratio + 1))


def ratio_of(contrast: Floats) -> Floats:
    """From v to a ratio."""
    return np.asarray((1 + contrast) / (1 - contrast))


def blocks(parts: Floats) -> Sparse:
    """The matrix with these `(count, rows, columns)` along its diagonal."""
    starts = np.arange(len(parts) + 1, dtype=np.int32)
    return sp.bsr_array((parts, starts[:-1], starts)).tocsr()
