"""The errors under the rivals, and what widens them where the model may be wrong."""

import math
from dataclasses import replace

import numpy as np
import scipy

from sparsefem.arrays import Floats
from sparsefem.fitting.whitening import Whitening
from sparsefem.inference.residual.contest import challengers, without
from sparsefem.inference.residual.likelihood import MEMORY, Likelihood, Weighing
from sparsefem.inference.residual.linearisation import Linearisation, entry_weight

_FEW = 30  # With more degrees of freedom, Student's factor is below 1.04.
_WINDOW = 5.0  # An explanation that is worse by more than this χ² has no say in the errors.
_CAUTION = 3.0  # A rival is so much cheaper for the errors than for the verdict.
_LEAST = 1e-3  # The share of what is known that the others hold, without any one sensor.


def under_rivals(likelihood: Likelihood, best: Weighing, actual: Linearisation) -> Floats:
    """That under the best explanation, with the 95% intervals of all that are nearly as good."""
    linear = likelihood.linear
    if not len(linear.rows):
        return linear.covariance
    student, family = _student(linear.freedom), _nearly_as_good(likelihood, best)
    if len(family) == 1 and not best.sizes:
        scale = 1.0 if linear.fit.declared is None else best.scale
        return linear.covariance * (1 if scale < 1 or not best.estimated else scale * student) ** 2
    weights = np.array([actual.fit.spread(row) for row in actual.root.T @ actual.influence])
    sizes = [
        np.linalg.norm(likelihood.spread(own, weights), axis=1) * (student if own.estimated else 1)
        for own, _ in family
    ]
    chances = np.exp(-(np.array([value for _, value in family]) - best.value) / 2)
    errors = _half_widths(chances / chances.sum(), np.array(sizes)) / 1.96
    # What the data cannot see keeps its huge error, and a declared noise is never lowered.
    least = np.sqrt(np.diagonal(linear.covariance)) * (
        1 if linear.fit.noise else best.scale / linear.noise
    )
    root = likelihood.spread(best, weights)
    return with_errors(root @ root.T + linear.covariance, np.maximum(errors, least))


def _nearly_as_good(likelihood: Likelihood, best: Weighing) -> list[tuple[Weighing, float]]:
    """The best rivals, those with one more, and those with one changed: each over its sizes."""
    bases = [best.sizes, *(without(best.sizes, name) for name in best.sizes if name != MEMORY)]
    family = [] if best.sizes else [(best, best.value + _CAUTION)]
    for base in bases[:2] if len(bases) < 3 else bases[:1]:
        for other in challengers(likelihood, base):
            if other.value < best.value + _WINDOW:
                (name,) = other.sizes.keys() - base.keys() - {MEMORY}
                # Of few sensors the size is itself unsure, which gives Student's law.
                width = min(0.7 / math.sqrt(likelihood.rivals[name].rank), 0.4)
                logs = other.sizes[name] + width * np.arange(-3, 7)
                trials = [likelihood.at({**other.sizes, name: log}) for log in logs.tolist()]
                family += [(own, own.value - 2 * math.log(width)) for own in trials]
    return family or [(best, best.value)]


def _half_widths(chances: Floats, sizes: Floats) -> Floats:
    """Of the intervals that hold 95% of a mixture of normal laws, by bisection."""
    sizes = np.maximum(sizes, 1e-300)
    low, high = np.log(sizes.min(axis=0)), np.log(2 * sizes.max(axis=0))
    for _ in range(16):
        missed = chances @ scipy.special.ndtr(-np.exp(middle := (low + high) / 2) / sizes)
        low, high = np.where(missed > 0.025, (middle, high), (low, middle))
    return np.asarray(np.exp(high))


def _student(freedom: int) -> float:
    """By how much a 95% interval grows, if its error is itself estimated."""
    return float(scipy.special.stdtrit(max(freedom, 1), 0.975) / 1.96) if freedom < _FEW else 1.0


def with_errors(covariance: Floats, errors: Floats) -> Floats:
    """The same correlations, with these errors."""
    scales = errors / np.maximum(np.sqrt(np.diagonal(covariance)), 1e-300)
    return np.asarray(covariance * scales * scales[:, None])


def without_drift(linear: Linearisation) -> Floats:
    """The way to the fit without a declared drift, which is as good once that is contradicted.

    A drift shifts the weight from the readings to their changes, and so to other faults of a model.
    """
    fit = linear.fit
    assert fit.declared is not None
    plain = Whitening(replace(fit.declared, drift=0), fit.core, fit.present, linear.fitted)
    other = linear.under(fit.whitened(plain))
    return other.step(other.residual)


def without_each_sensor(linear: Linearisation) -> Floats:
    """The jackknife's errors, from one Gauss-Newton step without each sensor.

    A number may rest on one sensor, and by luck not move without it. So no error is below that of
    the fit which lacks the sensor that matters most.
    """
    sensors, steps = linear.fit.whitening.table[1], []
    entries, worst = np.arange(len(linear.residual)) // linear.width % sensors, 0.0
    for own in np.argsort(entries, kind="stable").reshape(sensors, -1):
        influence = linear.influence[:, own]
        leverage = influence @ linear.unit_rows[:, own].T
        shares, directions = np.linalg.eigh((leverage + leverage.T) / 2)
        moves, others = linear.root.T @ directions, np.maximum(1 - shares, _LEAST)
        steps.append(moves @ (influence @ linear.residual[own] @ directions / others))
        worst = np.maximum(worst, moves**2 @ (1 / others))
    scatter = np.std(steps, axis=0) * math.sqrt(sensors - 1) * _student(max(sensors - 1, 6))
    size = max(linear.scatter, linear.noise) ** 2 * entry_weight(linear.fit)
    return np.asarray(np.maximum(scatter, np.sqrt(worst * size)))
