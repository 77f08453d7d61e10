"""A fitted model to first order: all that errors and tests of the residual rest on."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.optimise.singular import column_scales, svd

OUTLIER = 3.5  # Standard deviations, beyond which a robust misfit has written a reading off.


class Linearisation:
    """The `fitted` data, and their `slopes` `(numbers, *data_shape)` in each fitted number.

    `cuts` are the indices at which the numbers' unit changes. `rows` and `residual` are the slopes
    and the residual as the fit sees them: flat, real and whitened. `shifts` are the slopes in each
    coordinate of all sources at once, which is what a sensor sees that is itself out of place.
    The `estimate` tells the model's own faults.
    """

    def __init__(
        self,
        fit: Fit,
        fitted: Array,
        slopes: Array,
        cuts: Sequence[int] = (),
        estimate: object = None,
    ) -> None:
        self.estimate = estimate
        self.fit, self.fitted, self.slopes, self.cuts = fit, fitted, slopes, list(cuts)
        self.residual = fit.target - fit.flat(fitted)
        self.shifts = slopes[:0]
        self._shares = fit.loss(self.residual).shares
        self.width = len(fit.target) // fit.data.size
        """The real entries of one reading."""
        self.freedom = freedom(fit, len(slopes))
        self.scatter = scatter(fit, self.residual, len(slopes))
        self.noise = fit.noise or self.scatter

    @cached_property
    def rows(self) -> Floats:
        """A few at a time, since whitening takes several copies."""
        rows = np.empty((len(self.slopes), len(self.residual)))
        for first in range(0, len(rows), step := max(2**21 // len(self.residual), 1)):
            rows[first : first + step] = self.fit.flat(self.slopes[first : first + step])
        return rows

    @cached_property
    def root(self) -> Floats:
        """R with orthonormal `R @ rows`. What the data cannot see is huge in it."""
        if not len(self.rows):
            return np.zeros((0, 0))
        weighted = self.rows if self._shares is None else self.rows * np.sqrt(self._shares)
        return inverse_root(self.fit.triangle(weighted), self.cuts)

    @cached_property
    def unit_rows(self) -> Floats:
        """`root @ rows`."""
        return np.asarray(self.root @ self.rows)

    @cached_property
    def influence(self) -> Floats:
        """How each entry moves the numbers: by `root.T @ influence`."""
        rows = self.unit_rows
        return self.fit.weighed(rows if self._shares is None else rows * self._shares)

    @cached_property
    def covariance(self) -> Floats:
        """That of the numbers, if the model and the noise are right."""
        # The noise is independent from entry to entry, whatever product the fit uses.
        spread = self.influence @ self.influence.T / self.width
        weight = entry_weight(self.fit)
        blind = np.flatnonzero(np.diagonal(spread) < 1e-4 * weight)
        spread[blind, blind] = weight
        return np.asarray(self.noise**2 * (self.root.T @ spread @ self.root))

    @cached_property
    def counted(self) -> Array:
        """Which readings count: those that are present, and that no robust misfit writes off."""
        fit = self.fit
        if fit.misfit is None:
            return fit.present
        return np.asarray(
            fit.present & (np.abs(fit.shaped(self.residual)) <= OUTLIER * self.scatter)
        )

    @property
    def excess(self) -> float:
        """The residual's sum of squares, less what a declared noise makes of it."""
        return max(self.scatter**2 - (self.fit.noise or 0) ** 2, 0) * self.freedom

    def step(self, change: Floats) -> Floats:
        """How the numbers move with a flat change of the data."""
        return np.asarray(self.root.T @ (self.influence @ change))

    def squares(self, change: Array) -> float:
        """The χ² of a change of the readings."""
        flat = self.fit.flat(np.where(self.counted, change, 0))
        return float(self.width * (flat @ flat) / self.noise**2)

    def under(self, fit: Fit) -> "Linearisation":
        """The same model, with other data or another noise."""
        return self if fit is self.fit else self._twin(fit.of(self.fit.core), self.fitted)

    def moved(self, step: Floats) -> "Linearisation":
        """At other numbers, to first order."""
        return self._twin(self.fit, self.fitted + np.tensordot(step, self.slopes, 1))

    def _twin(self, fit: Fit, fitted: Array) -> "Linearisation":
        twin = Linearisation(fit, fitted, self.slopes, self.cuts, self.estimate)
        twin.shifts = self.shifts
        return twin


def inverse_root(factor: Floats, cuts: Sequence[int]) -> Floats:
    """R with RᵀR = (factorᵀ factor)⁻¹. Numbers of one unit are no round-off to those of another."""
    scales = np.concatenate([*map(column_scales, np.hsplit(factor, list(cuts)))])
    _, values, right = svd(factor / scales, full=True)
    values = np.maximum(np.pad(values, (0, len(right) - len(values))), 1e-13)
    return np.asarray(right / values[:, None] / scales)


def freedom(fit: Fit, numbers: int) -> int:
    """The real entries of the data that are left over, with so many numbers fitted."""
    width = len(fit.target) // fit.data.size
    return width * (int(fit.present.sum()) - fit.whitening.lost) - numbers


def scatter(fit: Fit, residual: Floats, numbers: int) -> float:
    """The standard deviation of one reading's residual; by its median, if there are outliers."""
    entries, left = fit.shaped(residual)[fit.present].view(float), freedom(fit, numbers)
    if left <= 0 and fit.noise is None:
        raise InputError(
            "The estimate has as many numbers as there are readings, so the residual cannot tell "
            "the noise. Pass noise=."
        )
    size = (
        np.sqrt(np.mean(entries**2)) if fit.misfit is None else 1.4826 * np.median(np.abs(entries))
    )
    size *= len(entries) / math.sqrt(max(left, 1) * fit.present.sum())
    return float(max(size, 1e-12 * np.abs(fit.target - residual).max(), 1e-300))


def beyond_chance(size: float, noise: float, freedom: int) -> bool:
    """Whether the residual is four standard deviations above what the noise makes of it."""
    return size > noise * (1 + 4 / math.sqrt(2 * max(freedom, 1)))


def misfit_unit(fit: Fit, noise: float) -> float:
    """The misfit that a rise of χ² by 2 stands for, at this noise.

    A robust misfit with the slope ψ rises by E ψ² / E ψ′, where a square rises by the variance.
    """
    if fit.misfit is None:
        return noise**2 * entry_weight(fit)
    sizes = noise * scipy.special.ndtri(np.linspace(0.5, 1, 401)[1::2])
    slopes = fit.misfit._terms(sizes)[1] * sizes
    return float(noise**2 * entry_weight(fit) * (slopes @ slopes) / (slopes @ sizes))


def entry_weight(fit: Fit) -> float:
    """What one real entry of a smooth signal counts in the inner product, per unit of variance."""
    return fit.mean_weight() * fit.data.size / len(fit.target)
