"""Regions of known materials, as the places where smooth functions exceed 1."""

import numpy as np
import scipy.sparse as sp
from scipy.special import softmax

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.methods.regions.domain import UnitDomain
from sparsefem.methods.regions.shape import Shape, blocks, contrast_of

_STEEPNESS = 5.0  # A steeper blend leaves specks, which a soft one lets fade.
_INSIDE, _WALL = 3.0, 50.0


class LevelSets(Shape):
    """A node array φ for each material but the background. It costs ∫ |∇φ|² + 3 ∫ φ² + 50 ∮ φ².

    A cell belongs to the material whose φ is largest, if that exceeds 1. During the search it is a
    blend of them all, so that the data pull on every cell.
    """

    def __init__(self, domain: UnitDomain, values: Floats) -> None:
        self._domain, self._values = domain, values
        self._contrasts = contrast_of(values)
        order = np.argsort(values)
        background = int(np.abs(np.log(values[order])).argmin())
        lower, higher = order[:background], order[:background:-1]
        self._owners = np.zeros((max(len(lower), len(higher)), len(values)))
        self._owners[np.arange(len(lower)), lower] = -1
        self._owners[np.arange(len(higher)), higher] = 1
        self._offsets = np.abs(self._owners).sum(axis=0)
        one = domain.stiffness() + sp.diags_array(_INSIDE * domain.inside + _WALL * domain.wall)
        self._matrix = sp.kron(2 * one, np.eye(len(self._owners)), "csr")
        self._matrix.eliminate_zeros()
        self._means = sp.kron(domain.means, sp.eye_array(len(self._owners)), "csr")

    def start(self, contrast: Floats) -> Floats:
        """Each φ is 2 within its material, and 0 elsewhere."""
        labels = np.abs(contrast[:, None] - self._contrasts).argmin(axis=1)
        return self._domain.on_nodes(2 * self._owners.T[labels]).ravel()

    def contrast(self, unknowns: Floats) -> Floats:
        """The blend of the materials."""
        return np.asarray(self._shares(unknowns) @ self._contrasts)

    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of the contrast."""
        shares = self._shares(unknowns)
        parts = shares * (self._contrasts - (shares @ self._contrasts)[:, None])
        return blocks(_STEEPNESS * (parts @ self._owners.T)[:, None]) @ self._means

    def cost(self, unknowns: Floats) -> float:
        """At weight 1."""
        return float(unknowns @ (self._matrix @ unknowns)) / 2

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """The cost is a quadratic, and is its own metric."""
        return self._matrix @ unknowns, self._matrix, self._matrix

    def finished(self, unknowns: Floats) -> tuple[Floats, Indices]:
        """Each cell is wholly of its main material."""
        labels = self._shares(unknowns).argmax(axis=1)
        return self._values[labels], labels

    def _shares(self, unknowns: Floats) -> Floats:
        heights = (self._means @ unknowns).reshape(-1, len(self._owners)) @ self._owners
        return np.asarray(softmax(_STEEPNESS * (heights - self._offsets), axis=1))
