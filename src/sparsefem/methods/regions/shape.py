"""How a vector of unknowns describes regions, and what they cost."""

from abc import ABC, abstractmethod

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse


class Shape(ABC):
    """The unknowns give the contrast v = (a - reference) / (a + reference) of each cell.

    Data are nearly linear in v, from an insulator at -1 to a perfect conductor at 1.
    """

    @abstractmethod
    def start(self, contrast: Floats) -> Floats:
        """Unknowns that give about this contrast."""

    @abstractmethod
    def contrast(self, unknowns: Floats) -> Floats:
        """A cell array."""

    @abstractmethod
    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of the contrast."""

    @abstractmethod
    def cost(self, unknowns: Floats) -> float:
        """At weight 1."""

    @abstractmethod
    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """The cost's gradient and curvature, and the positive definite metric of the steps."""

    def moved(self, old: Floats, new: Floats) -> None:
        """Note a step that was taken."""
        return

    @abstractmethod
    def finished(self, unknowns: Floats) -> tuple[Floats, Indices | None]:
        """The answer as a / reference, with the cells' labels if it has any."""


def contrast_of(ratio: Floats) -> Floats:
    """From a / reference to v."""
    return (ratio - 1) / (ratio + 1)


def ratio_of(contrast: Floats) -> Floats:
    """From v to a / reference."""
    return (1 + contrast) / (1 - contrast)


def blocks(parts: Floats) -> Sparse:
    """The matrix with these `(count, rows, columns)` along its diagonal."""
    return sp.bsr_array((parts, np.arange(len(parts)), np.arange(len(parts) + 1))).tocsr()
