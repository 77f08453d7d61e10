"""Regions of any value, as a contrast of small total variation."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.methods.regions.domain import UnitDomain
from sparsefem.methods.regions.shape import Shape, blocks, ratio_of

_INSIDE, _WALL = 5.0, 10.0
_FLAT, _FAINT = 0.05, 0.01
_METRIC = 0.1
_POWER, _LARGEST = 8, 0.999


class Variation(Shape):
    """The contrast is a node array v. It costs ∫ |∇v| + 5 ∫ |v| + 10 ∮ |v|."""

    def __init__(self, domain: UnitDomain) -> None:
        self._domain = domain
        sizes = _INSIDE * domain.inside + _WALL * domain.wall
        self._terms = (
            _Norms(domain.slopes(), domain.volumes, _FLAT),
            _Norms(sp.eye_array(len(sizes), format="csr"), sizes, _FAINT),
        )
        self._smooth = _METRIC * (domain.stiffness() + sp.diags_array(sizes))

    def start(self, contrast: Floats) -> Floats:
        """The mean around each node."""
        return self._domain.on_nodes(contrast)

    def contrast(self, unknowns: Floats) -> Floats:
        """The mean of each cell's corners."""
        means = self._domain.means @ unknowns
        return np.asarray(_LARGEST * means * (1 + means**_POWER) ** (-1 / _POWER))

    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of the contrast."""
        factors = (1 + (self._domain.means @ unknowns) ** _POWER) ** (-1 - 1 / _POWER)
        return sp.diags_array(_LARGEST * factors) @ self._domain.means

    def cost(self, unknowns: Floats) -> float:
        """At weight 1."""
        return sum(term.cost(unknowns) for term in self._terms)

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """Where v is steep the cost hardly bends, so the metric adds a term that does."""
        (first, bends), (second, more) = (term.quadratic(unknowns) for term in self._terms)
        return first + second, bends + more, bends + more + self._smooth

    def moved(self, old: Floats, new: Floats) -> None:
        """The dual variables follow."""
        for term in self._terms:
            term.moved(old, new)

    def finished(self, unknowns: Floats) -> tuple[Floats, None]:
        """What is fainter than the rounding of |v| is the reference."""
        contrast = self.contrast(unknowns)
        return ratio_of(np.where(np.abs(contrast) < _FAINT, 0, contrast)), None


class _Norms:
    """Σ weight · |g| over groups g of the rows of a matrix, with the corner at 0 rounded.

    Newton's method fails on so sharp a corner, unless the direction g / |g| is an unknown of its
    own: the primal-dual method of Chan, Golub and Mulet.
    """

    def __init__(self, matrix: Sparse, weights: Floats, rounding: float) -> None:
        self._matrix, self._weights, self._rounding = matrix, weights, rounding
        self._duals = np.zeros((len(weights), matrix.shape[0] // len(weights)))

    def cost(self, unknowns: Floats) -> float:
        return float(self._weights @ (self._groups(unknowns)[1][:, 0] - self._rounding))

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse]:
        directions, norms = self._groups(unknowns)
        outer = self._duals[:, :, None] * directions[:, None]
        bends = np.eye(outer.shape[1]) - (outer + outer.swapaxes(1, 2)) / 2
        bends *= (self._weights[:, None] / norms)[:, None]
        gradient = self._matrix.T @ (self._weights[:, None] * directions).ravel()
        return gradient, self._matrix.T @ blocks(bends) @ self._matrix

    def moved(self, old: Floats, new: Floats) -> None:
        directions, norms = self._groups(old)
        change = (self._matrix @ (new - old)).reshape(directions.shape) / norms
        duals = directions + change - self._duals * (directions * change).sum(axis=1, keepdims=True)
        self._duals = duals / np.maximum(np.linalg.norm(duals, axis=1, keepdims=True), 1)

    def _groups(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """Each group over its rounded norm, and that norm as a column."""
        groups = (self._matrix @ unknowns).reshape(self._duals.shape)
        norms = np.sqrt((groups**2).sum(axis=1, keepdims=True) + self._rounding**2)
        return groups / norms, norms
