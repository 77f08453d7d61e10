"""Regions of any value, as a contrast of small total variation."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.methods.regions.domain import SurveyDomain, UnitDomain
from sparsefem.methods.regions.shape import Shape, blocks, contrast_of, ratio_of

_INSIDE, _WALL = 5.0, 10.0
_FLAT, _FAINT = 0.05, 0.01  # Below these, the corners of |∇v| and of |v| are rounded.
_METRIC = 3.0
_POWER, _LARGEST = 8, 0.999


class Variation(Shape):
    """A node array v, which costs ∫ |∇v| + 5 ∫ |v| + 10 ∮ |v|.

    It is the contrast, but that bends away from ±1 smoothly: within 2% up to 0.8. Hard bounds would
    cut the steps, and what is left of a step fits the data badly.
    """

    traces_noise = True

    def __init__(self, domain: UnitDomain) -> None:
        self._domain = domain
        sizes = _INSIDE * domain.inside + _WALL * domain.wall
        self._terms = (
            _Norms(domain.slopes(), domain.volumes, _FLAT),
            _Norms(sp.eye_array(len(sizes), format="csr"), sizes, _FAINT),
        )
        self._smooth = _METRIC * (domain.stiffness() + sp.diags_array(sizes))

    def start(self, ratio: Floats | None) -> Floats:
        """The mean contrast around each node."""
        domain = self._domain
        return 0 * domain.inside if ratio is None else domain.on_nodes(contrast_of(ratio))

    def ratio(self, unknowns: Floats) -> Floats:
        """From the mean of each cell's corners."""
        return ratio_of(self._contrast(unknowns)[0])

    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of log(ratio)."""
        contrast, slopes = self._contrast(unknowns)
        return sp.diags_array(2 * slopes / (1 - contrast**2)) @ self._domain.means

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

    def rounded(self, unknowns: Floats) -> tuple[Floats, None]:
        """What is faint would be zero without the rounded corner, so it is the reference."""
        contrast = self._contrast(unknowns)[0]
        faint = np.abs(contrast) < min(_FAINT, np.abs(contrast).max() / 10)
        return ratio_of(np.where(faint, 0, contrast)), None

    def _contrast(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """That of each cell, and its derivative in the mean of the corners."""
        means = self._domain.means @ unknowns
        bent = 1 + means**_POWER
        factors = _LARGEST * bent ** (-1 / _POWER)
        return factors * means, factors / bent


class LogVariation(Variation):
    """The same cost for v = log(ratio) / 2, which is the contrast while that is small.

    Ground spans several powers of ten, and near ±1 a contrast would make all further change free.
    Close to the electrodes it adds ∫ |∇v|², without which a small, strong speck would be cheap.
    """

    def __init__(self, domain: SurveyDomain) -> None:
        super().__init__(domain)
        self._rough = 2 * domain.roughness()

    def cost(self, unknowns: Floats) -> float:
        """At weight 1."""
        return super().cost(unknowns) + float(unknowns @ (self._rough @ unknowns)) / 2

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """The cost's gradient and curvature, and the metric."""
        gradient, curvature, metric = super().quadratic(unknowns)
        return gradient + self._rough @ unknowns, curvature + self._rough, metric + self._rough

    def start(self, ratio: Floats | None) -> Floats:
        """The mean of v around each node."""
        domain = self._domain
        return 0 * domain.inside if ratio is None else domain.on_nodes(np.log(ratio) / 2)

    def ratio(self, unknowns: Floats) -> Floats:
        """From the mean of each cell's corners."""
        return np.asarray(np.exp(2 * (self._domain.means @ unknowns)))

    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of log(ratio)."""
        return 2 * self._domain.means

    def rounded(self, unknowns: Floats) -> tuple[Floats, None]:
        """Nothing is rounded: the ground need not equal the reference anywhere."""
        return self.ratio(unknowns), None


class _Norms:
    """Σ weight · |g| over groups g of the rows of a matrix, with the corner at 0 rounded.

    Newton's method fails on so sharp a corner, unless the direction g / |g| is an unknown of its
    own: the primal-dual method of Chan, Golub and Mulet.
    """

    def __init__(self, matrix: Sparse, weights: Floats, rounding: float) -> None:
        self._matrix, self._weights, self._rounding = matrix, weights, rounding
        self._transposed = matrix.T.tocsr()
        self._duals = np.zeros((len(weights), matrix.shape[0] // len(weights)))

    def cost(self, unknowns: Floats) -> float:
        return float(self._weights @ (self._groups(unknowns)[1][:, 0] - self._rounding))

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse]:
        directions, norms = self._groups(unknowns)
        outer = self._duals[:, :, None] * directions[:, None]
        bends = np.eye(outer.shape[1]) - (outer + outer.swapaxes(1, 2)) / 2
        bends *= (self._weights[:, None] / norms)[:, None]
        gradient = self._transposed @ (self._weights[:, None] * directions).ravel()
        return gradient, self._transposed @ (blocks(bends) @ self._matrix)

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
