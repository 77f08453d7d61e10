"""How far off each reading may be.

A model of a plume errs in proportion to the plume, by far more than any sensor. So each reading's
variance is raised to that of the residual around its time. Where the model is right, none is.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from sparsefem.arrays import Array, Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.whitening import Whitening
from sparsefem.inference.residual.contest import chosen
from sparsefem.inference.residual.likelihood import PRICE, Likelihood
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.rivals import rivals_of
from sparsefem.models.offers import Pattern

_AROUND, _BRIEF = 20.0, 3.0  # Records: the standard deviations of two windows.
_CHANCE = 1.5  # A mean square that noise alone seldom reaches.
_MAIN = 0.3  # The share of the misfit above the noise that a fault must explain.
_QUIETEST = 0.03  # The share of the declared variance below which quiet readings are not believed.


class Levels(NamedTuple):
    """The variances `(times, sensors)`: as `declared`, as `quiet` times show them, and in `all`.

    The correlated parts of `noise`, and the model's `faults`, come on top. Shares are of `fitted`.
    """

    declared: Floats
    quiet: Floats
    all: Floats
    noise: Noise
    faults: list[Pattern]
    fitted: Floats

    def applied(self, fit: Fit, records: slice = slice(None)) -> Fit:
        """The fit of some records, under these errors."""
        faults = [own._replace(readings=own.readings[:, records]) for own in self.faults]
        noise, fitted = self.floored(records), self.fitted[records]
        return fit.whitened(Whitening(noise, fit.core, fit.present, fitted, faults))

    def floored(self, records: slice = slice(None)) -> Noise:
        """The noise of some records, with these levels for its floor."""
        return replace(self.noise, floor=np.sqrt(self.all[records]), relative=0)

    def white(self, fit: Fit, residual: Floats) -> Floats:
        """What is left of a residual without its most likely background."""
        own = self._replace(faults=[]).applied(fit)
        assert own.noise is not None
        return np.asarray(self.all * own.spread(own.flat(residual)) / own.noise**2)

    def cautious(self) -> "Levels":
        """Nowhere below what was declared."""
        return self._replace(all=np.maximum(self.all, self.declared))


def levels_of(fit: Fit, estimate: object, before: Levels | None) -> Levels:
    """For the residual of an estimate. They and a drifting background depend on each other."""
    present, fitted = fit.present, fit.core.forward(estimate)
    residual = np.where(present, fit.data - fitted, 0)
    noise = fit.declared or Noise(_rough_size(fit.data - fitted, fitted))
    floor = np.where(present, noise.floor**2, 1.0)
    declared = floor + (noise.relative * fitted) ** 2
    start = declared if before is None else before.all
    levels = _with_offset(Levels(declared, declared, start, noise, [], fitted), fit)
    for _ in range((6 if before is None else 2) if levels.noise._correlated else 1):
        squares = levels.white(fit, residual) ** 2
        brief = _means(squares / floor, present, _BRIEF)[present.any(axis=1)]
        quiet = declared - floor * (1 - np.clip(4 * np.quantile(brief, 0.1), _QUIETEST, 1))
        excess = np.maximum(_means(squares / quiet, present, _AROUND) - _CHANCE, 0)
        levels = levels._replace(quiet=quiet, all=quiet * (1 + excess[:, None]))
    return levels


def _with_offset(levels: Levels, fit: Fit) -> Levels:
    """False leaks would make up for a background that nobody has declared."""
    if np.isinf(levels.noise.offset).all():
        return levels
    own = Fit(fit.core, fit.data, levels.floored(), None, levels.fitted)
    linear = Linearisation(own, levels.fitted, levels.fitted[None][:0])
    likelihood = Likelihood(
        linear, None, {k: v for k, v in rivals_of(linear).items() if k == "offset"}
    )
    best = chosen(likelihood)
    offset = likelihood.noise(best.sizes, best.scale, 1.0).offset
    return levels._replace(noise=replace(levels.noise, offset=offset))


def with_faults(levels: Levels, fit: Fit, estimate: object, slopes: Floats) -> Levels:
    """The same for the model's own faults, such as a wind that is off, which also move the leaks.

    Each window then sizes the fault anew, at a cost to its places. So it must be the main error.
    """
    own, kept = levels._replace(faults=[]).applied(fit), []
    assert own.noise is not None
    rows, residual = own.flat(slopes), own.target - own.flat(levels.fitted)
    rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
    inverse = np.linalg.pinv(rows @ rows.T, hermitian=True)
    left = (residual - rows @ residual @ inverse @ rows) / own.noise
    excess = left @ left - (fit.present * levels.quiet / levels.all).sum()
    for fault in fit.core.faults(estimate).values():
        seen = own.flat(fault.readings) / own.noise
        seen -= seen @ rows.T @ inverse @ rows
        sizes = np.linalg.lstsq(seen.T, left, rcond=None)[0]
        if sizes @ seen @ left > max(PRICE, _MAIN * excess):
            kept.append(fault._replace(readings=fault.readings * 3 * np.abs(sizes).max()))
    return levels._replace(faults=kept)


def _rough_size(residual: Floats, fitted: Floats) -> float:
    """From the steps between readings, of which most hold nothing but noise."""
    steps = np.abs(np.diff(residual, axis=0) if len(residual) > 1 else residual)
    usual = np.median(steps[~np.isnan(steps)]) if not np.isnan(steps).all() else 0.0
    return float(max(1.048 * usual, 1e-7 * np.abs(fitted).max(), 1e-100))


def _means(values: Floats, present: Array, width: float) -> Floats:
    """Around each time, of all sensors. With levels of their own, a fit could ignore a sensor."""
    both = np.array([values * present, present], float).sum(axis=2)
    sums, counts = scipy.ndimage.gaussian_filter1d(both, width, axis=1)
    return np.asarray(sums / (counts + 1e-9))
