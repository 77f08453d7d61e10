"""A fitted model to first order: all that errors and tests of the residual rest on."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.optimise.singular import column_scales, svd

_OUTLIER = 3.5  # Standard deviations, beyond which a robust misfit has written a reading off.


class Linearisation:
    """The `fitted` data, and their `slopes` `(numbers, *data_shape)` in each fitted number.

    `cuts` are the indices at which the numbers' unit changes. `rows` and `residual` are the slopes
    and the residual as the fit sees them: flat, real and whitened. `shifts` are the slopes in each
    coordinate of all sources at once, which is what a sensor sees that is itself out of place.
    """

    def __init__(self, fit: Fit, fitted: Array, slopes: Array, cuts: Sequence[int] = ()) -> None:
        self.fit, self.fitted, self.slopes, self.cuts = fit, fitted, slopes, list(cuts)
        self.rows, self.residual = fit.flat(slopes), fit.target - fit.flat(fitted)
        self.shifts = slopes[:0]
        self._shares = fit.loss(self.residual).shares
        self.width = len(fit.target) // fit.data.size
        """The real entries of one reading."""
        self.freedom = freedom(fit, len(slopes))
        self.scatter = scatter(fit, self.residual, len(slopes))
        self.noise = fit.noise or self.scatter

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
    def lines(self) -> tuple[Indices, Indices, Indices]:
        """The entries that count, by sensor and then in time: their places, lines and times.

        A sensor has a line of real parts, and then one of imaginary parts. Times are row numbers.
        """
        fit, (count, _) = self.fit, self.fit.whitening.table
        kept = np.repeat(fit.present.ravel(), self.width)
        if fit.misfit is not None:
            kept &= np.abs(self.residual) <= _OUTLIER * self.scatter / math.sqrt(self.width)
        table, order = kept.reshape(count, -1), np.argsort(fit.whitening.times, kind="stable")
        lines, ranks = np.nonzero(table[order].T)
        return order[ranks] * table.shape[1] + lines, lines, order[ranks]

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal rows on the `lines`, which span what the fit has taken from the residual."""
        rows = self.unit_rows[:, self.lines[0]]
        values, vectors = np.linalg.eigh(rows @ rows.T)
        seen = values > 1e-6 * values.max(initial=0)
        return np.asarray((vectors[:, seen] / np.sqrt(values[seen])).T @ rows)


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
