"""Levenberg and Marquardt's method on the parameters, with other starts if it ends badly."""

from collections.abc import Callable, Iterator

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import ConvergenceError
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.inference.calibration.profiles import REFUSALS, Profile, Trial
from sparsefem.inference.calibration.slopes import Differences, beyond_causes
from sparsefem.inference.residual.linearisation import misfit_unit
from sparsefem.optimise.marquardt import Marquardt

_LONGEST = 1.5  # A step in any coordinate. Beyond it, a model's response may have died away.
_FAR = 3.5  # How far off a guess may be: a factor of 33.
_POOR = 0.1  # The share of the data's variation that a fit may leave without raising suspicion.
_LOST = 0.5  # With more left, the search has found nothing.
_KINKED = 0.003  # Units by which the misfit is rough, where parts move over the cells of a mesh.
_SHORT = 8  # The units of misfit that a step of four standard errors gains.
_MOST_STEPS = 100


class Search:
    """`show` gets every better trial. `settled` says whether the last descent came to an end."""

    def __init__(self, parameters: Parameters, show: Callable[[Trial], None]) -> None:
        self._parameters, self._show, self.settled = parameters, show, True
        self.differences, self._idle = Differences(parameters), False

    def best(self, profile: Profile, origin: Floats) -> Trial:
        """A rough minimum: from the guess, and if that is poor, from the best points around."""
        best, failure = None, None
        try:
            best = self.descended(profile, profile.at(origin, None), None)
        except ConvergenceError as error:  # The guess itself may ask too much of the model.
            failure = error
        for number, points in enumerate(self._around(origin)):
            if best is not None and not (
                _poor(best, _LOST if number else _POOR) or (self._idle and not number)
            ):
                break
            for start in _promising(profile, points):
                other = self.descended(profile, profile.at(start, None), None)
                best = other if best is None or other.cost < best.cost - best.unit else best
                if best is other and not (self._idle or _poor(best, _POOR)):
                    break
        if best is None:
            raise ConvergenceError(f"The model fails at the guess, and all around it. {failure}")
        return best

    def lost(self, best: Trial) -> bool:
        """Whether the last descent ended where the model explains little, and hardly responds."""
        return self._idle and _poor(best, _LOST)

    def _around(self, origin: Floats) -> Iterator[Floats]:
        """Ever more points, along the axes and then evenly spread."""
        count, lower, upper = len(origin), self._parameters.lower, self._parameters.upper
        reach = np.where(
            self._parameters.linear & (upper - lower < np.inf),
            (upper - lower) / 8,
            self.differences.scales,
        )
        axes = np.concatenate([np.eye(count) * share for share in (1, -1, 0.5, -0.5)])
        # Multiples of these numbers fill a cube evenly, as those of the golden ratio fill a line.
        strides = np.roots([1, *[0] * (count - 1), -1, -1]).real.max() ** -np.arange(1.0, count + 1)
        spread = 2 * ((0.5 + np.outer(np.arange(1, 54 * count), strides)) % 1) - 1
        first, second, third = np.split(spread, [6 * (count - 1), 22 * count])
        for batch in np.vstack([axes, first]), second, third:
            yield np.clip(origin + _FAR * reach * batch, lower, upper)

    def descended(self, profile: Profile, best: Trial, stretch: float | None) -> Trial:
        """The local minimum, by `Differences.slopes` of this `stretch`."""
        marquardt, self.settled = Marquardt(_LONGEST), True
        for _ in range(_MOST_STEPS):
            self._show(best)
            enough = (1e-4 if stretch else 0.05) * best.unit
            if (found := self._step(marquardt, profile, best, stretch, enough)) is None:
                return best
            gained, (best, promise) = best.cost - found[0].cost, found
            # After a short step that kept its promise, too little is left for dear trials.
            most = _KINKED if stretch else _SHORT
            short = gained < min(most * best.unit, best.cost / 10)
            kept = best.fit.core.stands_in and abs(gained - promise) < promise / 4
            if gained <= enough or (short and kept):
                return best
        self.settled = False
        return best

    def _step(
        self,
        marquardt: Marquardt,
        profile: Profile,
        best: Trial,
        stretch: float | None,
        enough: float,
    ) -> tuple[Trial, float] | None:
        """A trial that is no worse, and what its step promised."""
        lower, upper = self._parameters.lower, self._parameters.upper
        slopes = best.fit.flat(self.differences.slopes(profile, best, stretch))
        scales = self.differences.scales
        factor = beyond_causes(best, np.vstack([slopes * scales[:, None], best.residual]))
        columns, residual = factor[:, :-1], factor[:, -1]
        self._idle = bool(((columns**2).sum(axis=0) < best.unit).any())
        loose = np.where(residual @ columns > 0, best.point < upper, best.point > lower)

        def attempt(step: Floats, promise: float) -> tuple[Trial, float] | None:
            trial = _tried(profile, np.clip(best.point + step * scales, lower, upper), best)
            if trial is not None and trial.cost < best.cost:
                return trial, promise
            kinked = trial is not None and len(best.inner) and promise < _KINKED * best.unit
            return (best, promise) if kinked else None

        least = 1e-20 * float((columns**2).sum())
        return marquardt.step(columns * loose, residual, max(enough, least), attempt)


def _promising(profile: Profile, points: Floats) -> Floats:
    """Those with the least cost, and those whose readings have the data's shape at any size.

    By cost alone, a pulse at a slightly wrong time would lose to no pulse at all.
    """
    scores = np.full((len(points), 2), np.inf)
    for score, point in zip(scores, points, strict=True):
        if (trial := _tried(profile, point, None)) is not None:
            own = trial.fit.flat(trial.fitted / (np.abs(trial.fitted).max() or 1))
            score[:] = trial.cost, -(own @ trial.fit.target) / (np.linalg.norm(own) or 1)
    chosen = list(dict.fromkeys(np.argsort(scores, axis=0)[:2].ravel().tolist()))
    return np.asarray(points[chosen][np.isfinite(scores[chosen, 0])])


def _tried(profile: Profile, point: Floats, near: Trial | None) -> Trial | None:
    try:
        return profile.at(point, near)
    except REFUSALS:
        return None


def _poor(trial: Trial, share: float) -> bool:
    fit = trial.fit
    if fit.noise is not None and trial.unit < misfit_unit(fit, 1.4 * fit.noise):
        return False
    level = np.full_like(fit.data, np.median(fit.data[fit.present].real))
    return trial.loss.value > share * fit.loss(fit.target - fit.flat(level)).value
