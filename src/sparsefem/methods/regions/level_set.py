"""Regions of known materials, as the places where a smooth function passes 1 or -1."""

import numpy as np
import scipy
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.mesh.patches import patches
from sparsefem.methods.regions.domain import UnitDomain
from sparsefem.methods.regions.shape import Shape, contrast_of, ratio_of

_STEEPNESS = 5.0  # A steeper blend leaves specks, which a soft one lets fade.
_INSIDE, _WALL = 3.0, 50.0
_OUTLINE = 0.4  # Of a material's contrast. Below ½, because the cost shrinks small regions.


class LevelSet(Shape):
    """A node array φ, which costs ∫ |∇φ|² + 3 ∫ φ² + 50 ∮ φ².

    The background is the value nearest to 1. The best conductor lies where φ > 1, and the poorest
    where φ < -1: on one φ they cannot mingle, to imitate an error of the model. During the search a
    cell is a blend of the three, so that the data pull on every cell, and a milder material is a
    blend too.
    """

    def __init__(self, domain: UnitDomain, values: Floats) -> None:
        self._domain, self._values = domain, values
        self._background = int(np.abs(np.log(values)).argmin())
        self._contrasts = contrast_of(values / values[self._background])
        self._ends = np.array([self._contrasts.min(), self._contrasts.max()])
        sizes = _INSIDE * domain.inside + _WALL * domain.wall
        self._matrix = 2 * (domain.stiffness() + sp.diags_array(sizes))

    def start(self, ratio: Floats | None) -> Floats:
        """φ is ±2 in the most extreme materials, about ±1 in milder ones, and 0 elsewhere."""
        if ratio is None:
            return 0 * self._domain.inside
        contrast = contrast_of(ratio / self._values[self._background])
        nearest = self._contrasts[np.abs(contrast[:, None] - self._contrasts).argmin(axis=1)]
        ends = np.abs(self._ends[1 * (nearest > 0)])
        return self._domain.on_nodes(2 * nearest / np.where(nearest == 0, 1, ends))

    def ratio(self, unknowns: Floats) -> Floats:
        """The blend of the materials."""
        return np.asarray(self._values[self._background] * ratio_of(self._blend(unknowns)[0]))

    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of log(ratio)."""
        contrast, slopes = self._blend(unknowns)
        return sp.diags_array(2 * slopes / (1 - contrast**2)) @ self._domain.means

    def cost(self, unknowns: Floats) -> float:
        """At weight 1."""
        return float(unknowns @ (self._matrix @ unknowns)) / 2

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """The cost is a quadratic, and is its own metric."""
        return self._matrix @ unknowns, self._matrix, self._matrix

    def rounded(self, unknowns: Floats) -> tuple[Floats, Indices]:
        """Each region is of the one material that is nearest to its core."""
        blend, known = self._blend(unknowns)[0], self._contrasts
        labels = np.full(len(blend), self._background)
        for sign in -1, 1:
            if not len(side := np.flatnonzero(sign * known > 0)):
                continue
            heights, levels = sign * blend, sign * known[side]
            numbers = patches(self._domain.mesh, heights > _OUTLINE * levels.min())
            for number in range(1, numbers.max() + 1):
                own = np.flatnonzero(numbers == number)
                core = own[heights[own] > heights[own].max() / 2]
                height = np.average(heights[core], weights=self._domain.volumes[core])
                best = np.abs(levels - height).argmin()
                labels[own[heights[own] > _OUTLINE * levels[best]]] = side[best]
        return self._values[labels], labels

    def _blend(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """Each cell's contrast, and its derivative in the mean of φ there."""
        signs, trace = np.array([[-1], [1]]), scipy.special.expit(-_STEEPNESS)
        shares = scipy.special.expit(_STEEPNESS * (signs * (self._domain.means @ unknowns) - 1))
        # So that the traces of both ends at φ = 0 leave the background as it is.
        rest = -trace * self._ends.sum() / (1 - 2 * trace)
        rises = self._ends - rest
        return rest + rises @ shares, _STEEPNESS * rises @ (signs * shares * (1 - shares))
