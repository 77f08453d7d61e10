"""Levenberg and Marquardt's method on the parameters, with other starts if it ends badly."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.inference.calibration.profiles import REFUSALS, Profile, Trial
from sparsefem.inference.calibration.slopes import Differences, beyond_causes
from sparsefem.inference.linearisation import misfit_unit, scatter
from sparsefem.optimise.singular import svd

_LONGEST = 1.5  # A step in any coordinate. Beyond it, a model's response may have died away.
_FAR = 3.5  # How far off a guess may be: a factor of 33.
_POOR = 0.1  # The share of the data's variation that a fit may leave without raising suspicion.
_MOST_STEPS = 100


class Search:
    """`show` gets every better trial. `settled` says whether the last descent came to an end."""

    def __init__(self, parameters: Parameters, show: Callable[[Trial], None]) -> None:
        self._parameters, self._show, self.settled = parameters, show, True
        self.differences, self._idle = Differences(parameters), False

    def best(self, profile: Profile, start: Trial) -> Trial:
        """A rough minimum: from the start, and if that is poor, from the best points around."""
        best = self.descended(profile, start, None)
        if not (self._idle or _poor(best)):
            return best
        count, lower, upper = len(start.point), self._parameters.lower, self._parameters.upper
        axes = np.concatenate([np.eye(count) * share for share in (1, -1, 0.5, -0.5)])
        mixed = np.random.default_rng(0).uniform(-1, 1, (6 * (count - 1), count))
        points = np.clip(start.point + _FAR * np.vstack([axes, mixed]), lower, upper)
        costs = [np.inf if (t := _tried(profile, p, start)) is None else t.cost for p in points]
        for index in np.argsort(costs)[:3]:
            if (trial := _tried(profile, points[index], start)) is not None:
                other = self.descended(profile, trial, None)
                best = other if other.cost < best.cost - unit_of(best) else best
                if best is other and not (self._idle or _poor(best)):
                    break
        return best

    def descended(self, profile: Profile, best: Trial, stretch: float | None) -> Trial:
        """The local minimum, by `Differences.slopes` of this `stretch`."""
        damping, lower, upper = 1e-6, self._parameters.lower, self._parameters.upper
        for _ in range(_MOST_STEPS):
            self._show(best)
            slopes = best.fit.flat(self.differences.slopes(profile, best, stretch))
            factor = beyond_causes(best, np.vstack([slopes, best.residual]))
            columns, residual, unit = factor[:, :-1], factor[:, -1], unit_of(best)
            self._idle = bool(((columns**2).sum(axis=0) < unit).any())
            loose = np.where(residual @ columns > 0, best.point < upper, best.point > lower)
            left, values, right = svd(columns * loose)
            pulls, enough = residual @ left, (1e-4 if stretch else 0.05) * unit
            damping = min(damping, 1e-3)
            while True:
                step, gain = _step(values, pulls, right, damping)
                if gain <= enough or np.abs(step).max() < 1e-10:
                    self.settled = True
                    return best
                trial = _tried(profile, np.clip(best.point + step, lower, upper), best)
                if trial is not None and trial.cost < best.cost:
                    break
                while (
                    np.abs(_step(values, pulls, right, damping)[0]).max() > np.abs(step).max() / 3
                ):
                    damping *= 3
            gained, best, damping = best.cost - trial.cost, trial, max(damping / 30, 1e-14)
            if gained <= enough:
                self.settled = True
                return best
        self.settled = False
        return best


def unit_of(trial: Trial) -> float:
    """The misfit that a rise of χ² by 2 stands for, by the residual."""
    numbers = len(trial.point) + len(trial.inner)
    return misfit_unit(trial.fit, scatter(trial.fit, trial.residual, numbers))


def _step(values: Floats, pulls: Floats, right: Floats, damping: float) -> tuple[Floats, float]:
    """The step and its promise, with as much more damping as its length needs."""
    added = damping * values.max() ** 2 + 1e-300
    while np.abs(step := (pulls * values / (values**2 + added)) @ right).max() > _LONGEST:
        added *= 1.5
    shares = values**2 / (values**2 + added)
    return step, float(pulls**2 @ (shares - shares**2 / 2))


def _tried(profile: Profile, point: Floats, near: Trial) -> Trial | None:
    try:
        return profile.at(point, near)
    except REFUSALS:
        return None


def _poor(trial: Trial) -> bool:
    fit = trial.fit
    if fit.noise is not None and unit_of(trial) < misfit_unit(fit, 1.4 * fit.noise):
        return False
    level = np.full_like(fit.data, np.median(fit.data[fit.present].real))
    return trial.loss.value > _POOR * fit.loss(fit.target - fit.flat(level)).value
