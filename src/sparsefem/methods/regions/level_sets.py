"""Regions of known materials, as the places where smooth functions pass 1 or -1."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.methods.regions.domain import UnitDomain
from sparsefem.methods.regions.shape import Shape, blocks, contrast_of, ratio_of

_STEEPNESS = 5.0  # A steeper blend leaves specks, which a soft one lets fade.
_INSIDE, _WALL = 3.0, 50.0
_BACKGROUND = 0.6  # Its least share of a cell. Above ½, because the cost shrinks small regions.


class LevelSets(Shape):
    """Node arrays φ, each of which costs ∫ |∇φ|² + 3 ∫ φ² + 50 ∮ φ².

    The background is the value nearest to 1. Each φ marks a better conductor above 1, and a poorer
    one below -1. Two materials on one φ cannot mingle, to imitate an error of the model.
    During the search a cell is a blend of all materials, so that the data pull on every cell.
    """

    def __init__(self, domain: UnitDomain, values: Floats) -> None:
        self._domain, self._values, order = domain, values, np.argsort(values)
        rank = int(np.abs(np.log(values[order])).argmin())
        lower, self._background, higher = order[:rank], order[rank], order[:rank:-1]
        self._signs = np.zeros((max(len(lower), len(higher)), len(values)))
        self._signs[np.arange(len(lower)), lower] = -1
        self._signs[np.arange(len(higher)), higher] = 1
        self._contrasts = contrast_of(values / values[self._background])
        # So that the traces of the others at φ = 0 leave the background as it is.
        self._contrasts[self._background] = -np.exp(-_STEEPNESS) * self._contrasts.sum()
        one = domain.stiffness() + sp.diags_array(_INSIDE * domain.inside + _WALL * domain.wall)
        each = sp.eye_array(len(self._signs))
        self._matrix, self._means = (sp.kron(m, each, "csr") for m in (2 * one, domain.means))

    def start(self, ratio: Floats | None) -> Floats:
        """Each φ is ±2 within its materials, and 0 elsewhere."""
        if ratio is None:
            return np.zeros(self._matrix.shape[0])
        contrast = contrast_of(ratio / self._values[self._background])
        labels = np.abs(contrast[:, None] - self._contrasts).argmin(axis=1)
        return self._domain.on_nodes(2 * self._signs.T[labels]).ravel()

    def ratio(self, unknowns: Floats) -> Floats:
        """The blend of the materials."""
        blend = ratio_of(self._contrasts @ self._shares(unknowns))
        return np.asarray(self._values[self._background] * blend)

    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of log(ratio)."""
        shares = self._shares(unknowns)
        contrast = self._contrasts @ shares
        parts = self._signs @ (shares * (self._contrasts[:, None] - contrast))
        return blocks((2 * _STEEPNESS * parts / (1 - contrast**2)).T[:, None]) @ self._means

    def cost(self, unknowns: Floats) -> float:
        """At weight 1."""
        return float(unknowns @ (self._matrix @ unknowns)) / 2

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """The cost is a quadratic, and is its own metric."""
        return self._matrix @ unknowns, self._matrix, self._matrix

    def rounded(self, unknowns: Floats) -> tuple[Floats, Indices]:
        """Each cell is wholly of its main material."""
        shares = self._shares(unknowns)
        shares[self._background] = shares[self._background] >= _BACKGROUND
        labels = shares.argmax(axis=0)
        return self._values[labels], labels

    def _shares(self, unknowns: Floats) -> Floats:
        """`(materials, cells)`."""
        heights = self._signs.T @ (self._means @ unknowns).reshape(-1, len(self._signs)).T - 1
        heights[self._background] = 0
        odds = np.exp(_STEEPNESS * (heights - heights.max(axis=0)))
        return np.asarray(odds / odds.sum(axis=0))
