"""Small systems x' + Hx = b g(t), solved exactly in time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import get_blas_funcs

from sparsefem.arrays import Array, Floats


class Dynamics(ABC):
    """H and b. States are columns."""

    size: int

    @abstractmethod
    def onset(self, since: Floats, order: int) -> Array:
        """The states so long after an impulse (order -1), a step (0) or a ramp (1) in g."""

    @abstractmethod
    def gained(self, spans: Floats, levels: Floats, slopes: Floats) -> Array:
        """The state after each span of time from rest, under g = level + slope · t."""

    @abstractmethod
    def accumulated(self, gains: Array, spans: Floats, transposed: bool = False) -> Array:
        """The states xᵢ₊₁ = exp(-H spansᵢ) xᵢ + gainsᵢ₊₁ from x₀ = gains₀; or with Hᵀ."""

    @abstractmethod
    def rescaled(self, factor: float, shift: float) -> "Dynamics":
        """With factor · H + shift."""

    @abstractmethod
    def lagged(self, amplitudes: Array, lags: Floats) -> "Modes":
        """The quantities `amplitudes @ x`, each as a sensor with its first-order lag shows it."""


Response: TypeAlias = Callable[[Dynamics], Array]
"""The states `(size, times)` for some input g."""


class Modes(NamedTuple):
    """Quantities that are the real part of `amplitudes` `(quantities, size)` times the state."""

    dynamics: Dynamics
    amplitudes: Array

    def at(self, response: Response) -> Floats:
        """The quantities `(quantities, times)`."""
        return np.asarray((self.amplitudes @ response(self.dynamics)).real)

    def seen(self, matrix: Floats) -> "Modes":
        """Those of `matrix @ quantities`."""
        return Modes(self.dynamics, matrix @ self.amplitudes)

    def lagged(self, lags: Floats | float) -> "Modes":
        """As sensors show them, with a lag for each."""
        if not np.any(lags) or not self.amplitudes.size:
            return self
        return self.dynamics.lagged(self.amplitudes, lags * np.ones(len(self.amplitudes)))


class Diagonal(Dynamics):
    """H has the `rates` on its diagonal, and b is all ones."""

    def __init__(self, rates: Array) -> None:
        self._rates, self.size = rates, len(rates)

    def onset(self, since: Floats, order: int) -> Array:
        """In closed form."""
        z = np.outer(self._rates, since)
        if order < 0:
            return np.asarray(np.exp(-z))
        small = np.abs(z) < (1e-30, 0.01)[order]
        safe = np.where(small, 1, z)
        step = -np.expm1(-safe) / safe
        if order == 0:
            return np.asarray(np.where(small, 1, step) * since)
        series = np.polyval(
            [(-1) ** k / math.factorial(k + 2) for k in range(5, -1, -1)], z * small
        )
        return np.asarray(np.where(small, series, (1 - step) / safe) * since**2)

    def gained(self, spans: Floats, levels: Floats, slopes: Floats) -> Array:
        """An even log has few different spans."""
        spans, rows = np.unique(spans, return_inverse=True)
        gains = self.onset(spans, 0).take(rows, axis=1) * levels
        if slopes.any():
            gains += self.onset(spans, 1).take(rows, axis=1) * slopes
        return gains

    def accumulated(self, gains: Array, spans: Floats, transposed: bool = False) -> Array:
        """H is its own transpose. The recurrences of all modes are one bidiagonal system."""
        if not gains.size:
            return gains
        spans, rows = np.unique(spans, return_inverse=True)
        band = np.zeros((*gains.shape, 2), np.result_type(gains, self._rates))
        band[:, :-1, 1] = -self.onset(spans, -1).take(rows, axis=1)
        solve = get_blas_funcs("tbsv", [band])
        states = solve(1, band.reshape(-1, 2).T, gains.ravel(), lower=1, diag=1)
        return np.asarray(states.reshape(gains.shape))

    def rescaled(self, factor: float, shift: float) -> "Diagonal":
        """The rates alone change."""
        return Diagonal(factor * self._rates + shift)

    def lagged(self, amplitudes: Array, lags: Floats) -> Modes:
        """By partial fractions. Each lag adds a mode of its own."""
        rates, added, amplitudes = self._rates, [], amplitudes.copy()
        for lag in np.unique(lags[lags > 0]):
            # Two equal rates would need t·exp(-λt), which a rate that is a little off gives too.
            own = (1 + 3e-8 * (np.abs(self._rates * lag - 1) < 1e-8).any()) / lag
            amplitudes[lags == lag] *= own / (own - self._rates)
            added.append(-amplitudes.sum(axis=1) * (lags == lag))
            rates = np.append(rates, own)
        return Modes(Diagonal(rates), np.column_stack([amplitudes, *added]))
