"""Errors for a fit whose residual contradicts the noise. They trust the residual alone."""

from dataclasses import replace

import numpy as np
import scipy
from scipy.linalg import solve_banded

from sparsefem.arrays import Floats, Indices
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.noise import Noise
from sparsefem.inference.linearisation import Linearisation, entry_weight

FEW_SENSORS = 6
_ENOUGH_SENSORS, _MOST_GROUPS, _STRETCHES = 3, 40, 8


def widened(linear: Linearisation, least: float = 1e-12) -> tuple[Floats, str]:
    """The covariance with each number's widest variance, and how it was found.

    Without any one sensor, the others are taken to hold the share `least` of what is known.
    """
    places, lines, rows = linear.lines
    sensors = np.unique(lines // linear.width, return_inverse=True)[1]
    plain = linear.covariance * max(1, linear.scatter / linear.noise) ** 2
    candidates, left_out = [plain, _with_memory(linear)], []
    if sensors.max() + 1 >= _ENOUGH_SENSORS:
        candidates += _jackknife(linear, places, sensors % _MOST_GROUPS, least)
        left_out.append("one sensor")
    times = np.unique(linear.fit.whitening.times[rows], return_inverse=True)[1]
    if sensors.max() + 1 < FEW_SENSORS and times.max() > 0:
        # One stretch may rightly hold all that is known of a jump, so it cannot count as lost.
        candidates += _jackknife(linear, places, _STRETCHES * times // (times.max() + 1), 0.25)[:1]
        left_out.append(f"one stretch of {'time' if linear.fit.core.sensors else 'the readings'}")
    if (declared := linear.fit.declared) is not None and np.any(declared.drift):
        candidates.append(_without_drift(linear, declared))
    variances = np.array([np.diagonal(candidate) for candidate in candidates])
    own = np.maximum(variances[0], 1e-300)
    widest = int((variances / own).sum(axis=1).argmax())
    shape = candidates[widest] + plain
    scales = np.sqrt(variances.max(axis=0) / np.maximum(np.diagonal(shape), 1e-300))
    how = f"fits that each leave {' or '.join(left_out)} out" if left_out else "the residual"
    return shape * scales * scales[:, None], how


def _jackknife(
    linear: Linearisation, places: Indices, groups: Indices, least: float
) -> list[Floats]:
    """The covariance of one Gauss-Newton step without each group, and the weakest group's own.

    The second is for a number that rests on one group, and by luck does not move without it.
    The others are taken to hold at least the share `least` of what is known.
    """
    steps, worst = [], np.zeros(len(linear.root))
    for group in np.unique(groups):
        own = places[groups == group]
        influence = linear.influence[:, own]
        leverage = influence @ linear.unit_rows[:, own].T
        shares, directions = np.linalg.eigh((leverage + leverage.T) / 2)
        moves = linear.root.T @ directions
        others = np.maximum(1 - shares, least)
        steps.append(moves @ (influence @ linear.residual[own] @ directions / others))
        worst = np.maximum(worst, moves**2 @ (1 / others))
    apart = np.array(steps) - np.mean(steps, axis=0)
    variance = max(linear.scatter, linear.noise) ** 2 * entry_weight(linear.fit)
    # A scatter of few steps is itself unsure, by Student's law.
    unsure = (scipy.special.stdtrit(max(len(steps) - 1, 6), 0.975) / 1.96) ** 2
    return [apart.T @ apart * (1 - 1 / len(steps)) * unsure, np.diag(worst * variance)]


def _without_drift(linear: Linearisation, declared: Noise) -> Floats:
    """Errors that reach half way to the fit without drift and gains, since those are wrong too.

    A drift shifts the weight from the readings to their changes, and so to other faults of a model.
    """
    fit = linear.fit
    other = Fit(fit.core, fit.data, replace(declared, drift=0, gain=0), fit.misfit, linear.fitted)
    plain = Linearisation(other, linear.fitted, linear.slopes, linear.cuts)
    step = plain.root.T @ (plain.influence @ plain.residual)
    return np.asarray(np.outer(step, step) / 4)


def unexplained(linear: Linearisation) -> float:
    """The χ² of the residual that is not noise: by its size, or else by how smooth it is."""
    share = max(1 - (linear.noise / linear.scatter) ** 2, _alike(linear))
    return share * linear.freedom * (linear.scatter / linear.noise) ** 2


def _alike(linear: Linearisation) -> float:
    """The residual's correlation from one reading of a sensor to its next."""
    residual, linked = linear.residual[linear.lines[0]], np.diff(linear.lines[1]) == 0
    product = residual[1:] @ (linked * residual[:-1])
    return float(np.clip(product / max(residual @ residual, 1e-300), 0, 0.999))


def _with_memory(linear: Linearisation) -> Floats:
    """The covariance for errors that are as alike from one reading to the next as the residual."""
    places, lines, _ = linear.lines
    alike, linked = _alike(linear), np.diff(lines) == 0
    influence = linear.influence[:, places].T
    later = solve_banded(
        (1, 0), np.array([np.ones(len(places)), np.append(-alike * linked, 0)]), influence
    )
    spread = influence.T @ later
    spread = (spread + spread.T - influence.T @ influence) * linear.scatter**2 / linear.width
    return np.asarray(linear.root.T @ spread @ linear.root)
