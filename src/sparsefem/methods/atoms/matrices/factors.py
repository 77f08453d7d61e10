"""Newton's method on the factor V of U = V V*, after Burer and Monteiro."""

import math

import numpy as np

from sparsefem.arrays import EPSILON, Array
from sparsefem.fitting.fit import Fit
from sparsefem.models.maps.factors import FactorCore

_THOROUGH, _ROUGH = (60, 200, 1e-12), (12, 12, 1e-3)  # Steps, products a step, and tolerance.


def best_factor(core: FactorCore, fit: Fit, weight: float, factor: Array, rough: bool) -> Array:
    """A local minimiser of misfit(V V*) + weight · ‖V‖², by truncated Newton steps."""
    if not factor.size:
        return factor
    point = _Point(core, fit, weight, factor)
    first = point.steepness
    steps, products, tolerance = _ROUGH if rough else _THOROUGH
    for _ in range(steps):
        if point.steepness <= tolerance * weight * np.linalg.norm(point.factor):
            break
        step = point.newton_step(min(0.1, math.sqrt(point.steepness / first)), products)
        for length in 0.5 ** np.arange(20):
            trial = _Point(core, fit, weight, point.factor + length * step)
            # The gap is of first order in the gradient, so go on below the value's round-off.
            level = abs(trial.value - point.value) <= 100 * EPSILON * point.blur
            if trial.steepness < point.steepness / 2 if level else trial.value < point.value:
                break
            if level:
                return point.factor
        else:
            break
        point = trial
    return point.factor


class _Point:
    """A factor with its value and half its gradient. `blur` scales the value's round-off."""

    def __init__(self, core: FactorCore, fit: Fit, weight: float, factor: Array) -> None:
        self._core, self._fit, self._weight, self.factor = core, fit, weight, factor
        self._sketch = core.sketch(factor)
        self._readings = fit.flat(core.crossed(self._sketch, self._sketch))
        self._loss = fit.loss(fit.target - self._readings)
        self._pull = fit.spread(self._loss.pull)
        self.value = self._loss.value + weight * _dot(factor, factor)
        self.blur = self.value + float(np.abs(self._loss.pull) @ np.abs(fit.target)) / 10
        self._gradient = weight * factor - core.pulled([self._pull], [self._sketch])
        self.steepness = float(np.linalg.norm(self._gradient))

    def newton_step(self, tolerance: float, products: int) -> Array:
        """Conjugate gradients, scaled by V* V, and stopped where the curvature turns negative."""
        gram = self.factor.conj().T @ self.factor
        # A faint column is held by the weight, and a strong one by the misfit.
        stiffness = self._fit.inner(self._readings, self._readings) / _dot(gram, gram)
        faint = self._weight / (3 * stiffness + 1e-300) + 1e-12 * np.trace(gram)
        scaling = np.linalg.inv(gram / faint + np.eye(len(gram)))
        step, residual = np.zeros_like(self.factor), -self._gradient
        direction = residual @ scaling
        energy = _dot(residual, direction)
        for count in range(products):
            image = self._bent(direction)
            if (curvature := _dot(direction, image)) <= 0:
                reach = 0.3 * np.linalg.norm(self.factor) / np.linalg.norm(direction)
                return step if count else np.asarray(reach * direction)
            step, residual = (
                step + energy / curvature * direction,
                residual - energy / curvature * image,
            )
            if np.linalg.norm(residual) <= tolerance * self.steepness:
                break
            last, energy = energy, _dot(residual, residual @ scaling)
            direction = residual @ scaling + energy / last * direction
        return step

    def _bent(self, direction: Array) -> Array:
        core, fit, sketch = self._core, self._fit, self._core.sketch(direction)
        change = 2 * fit.flat(core.crossed(self._sketch, sketch))
        change = fit.spread(change if self._loss.bends is None else change * self._loss.bends)
        return np.asarray(
            self._weight * direction + core.pulled([change, -self._pull], [self._sketch, sketch])
        )


def _dot(left: Array, right: Array) -> float:
    return float(np.vdot(left, right).real)
