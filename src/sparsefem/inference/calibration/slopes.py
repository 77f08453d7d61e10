"""The data's derivatives in the parameters.

The steps are large, because a model that is built anew for each value has an error that jumps with
it. Small steps take those jumps for slopes, and the standard errors come out too small.
"""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.inference.calibration.profiles import REFUSALS, Profile, Trial
from sparsefem.optimise.singular import outside, svd

_STEP = 0.01  # Of a coordinate, and at most that share of the data.
_ROUGH = 0.2  # The share of it that a one-sided difference takes.
_CLOSE = 0.02  # The share of it within which central slopes hold. Rough ones hold for a whole step.
_FIRM = 0.02  # Beyond that, they hold while they would change no error by more than this share.
_SMOOTH = 0.2  # With less sway, slopes over a second width would tell nothing more.


class _Taken(NamedTuple):
    """Slopes, and where they were found. `bends` is what one-sided ones would have more."""

    point: Floats
    fitted: Array
    stretch: float | None
    slopes: Array
    bends: Array

    def sway(self, trial: Trial) -> float:
        """The largest share by which an error may change, if the slopes are taken a step away."""
        fit = trial.fit
        rows, bends = fit.flat(self.slopes), fit.flat(self.bends)
        sizes, bent = (np.sqrt(np.diagonal(fit.products(own, own))) for own in (rows, bends))
        if not sizes.all():
            return np.inf
        factor = beyond_causes(trial, rows / sizes[:, None])
        apart = svd(factor)[1].min() if len(factor) >= len(rows) else 0
        return float(max(2 * (bent / sizes).max(), _STEP) / max(apart, 1e-100))


class Differences:
    """Steps that adapt to how strongly each parameter acts.

    `refused` marks those for which the model did not take the last step to one side.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._parameters, self._steps = parameters, np.full(len(parameters.names), _STEP)
        spans = np.minimum((parameters.upper - parameters.lower) / 8, 1e15)
        self._longest = _STEP * np.where(parameters.linear, spans, 1)
        self.refused, self._taken = np.zeros(len(spans), bool), list[_Taken]()

    @property
    def scales(self) -> Floats:
        """A large change of each coordinate."""
        return np.where(self._parameters.linear, self._steps / _STEP, 1)

    def slopes(
        self, profile: Profile, trial: Trial, stretch: float | None, reach: float = 0.0
    ) -> Array:
        """`(parameters, *data_shape)`: central over `stretch` steps, or for None one-sided.

        They may be those of an earlier trial, up to `reach` steps away.
        """
        return self._found(profile, trial, stretch, reach).slopes

    def refined(self, profile: Profile, trial: Trial) -> tuple[Array, Array]:
        """The best slopes, and their likely error where that could hide a blind direction."""
        slopes = (taken := self._found(profile, trial, 1, 0)).slopes
        if taken.sway(trial) < _SMOOTH:
            return slopes, 0 * slopes
        far = self.slopes(profile, trial, 2)
        return (4 * slopes - far) / 3, slopes - far  # Richardson's extrapolation.

    def _found(self, profile: Profile, trial: Trial, stretch: float | None, reach: float) -> _Taken:
        size = np.nanstd(trial.fit.data) * np.sqrt(trial.fitted.size)
        size = max(size, 1e-6 * np.linalg.norm(trial.fitted)) or 1
        firm = _SMOOTH / 2 if trial.fit.core.stands_in else _FIRM  # Its own are as old.
        for old in (old for old in self._taken if stretch in (None, old.stretch)):
            way = max(
                (np.abs(trial.point - old.point) / self._steps).max(),
                np.linalg.norm(trial.fitted - old.fitted) / (_STEP * size),
            )
            if way <= max(_CLOSE if stretch else 1, reach) or (
                way < 1 and way * old.sway(trial) < firm
            ):
                return old
        if trial.fit.core.stands_in and not stretch:  # Short steps would magnify what it misses.
            trial = trial._replace(fitted=profile.data(trial.point, trial))
        pairs = [self._fitting(profile, trial, i, stretch, size) for i in range(len(self._steps))]
        new = _Taken(trial.point, trial.fitted, stretch, *np.swapaxes(pairs, 0, 1))
        self._taken = [new, *self._taken[:2]]
        return new

    def _fitting(
        self, profile: Profile, trial: Trial, index: int, stretch: float | None, size: float
    ) -> tuple[Array, Array]:
        """Slope and bend over a step that changes the data by about `_STEP` of their `size`."""
        row = bend = np.zeros_like(trial.fitted)
        ceiling = self._longest[index]
        for _ in range(10):
            last = self._steps[index]
            if (found := self._slope(profile, trial, index, stretch)) is None:
                self._steps[index] = ceiling = last / 100
                continue
            row, bend = found
            fitting = min(_STEP * size / max(float(np.linalg.norm(row)), 1e-200), ceiling)
            if suits := last / 3 <= fitting <= 10 * last:
                self._steps[index] = last if stretch else fitting
            else:
                self._steps[index] = np.clip(fitting, last / 100, 100 * last)
                ceiling = ceiling if fitting > last else last / 3
            if suits:
                break
        return row, bend

    def _slope(
        self, profile: Profile, trial: Trial, index: int, stretch: float | None
    ) -> tuple[Array, Array] | None:
        """One side cannot tell the bend, which then counts as large as the slope."""
        step, parameters = self._steps[index] * (stretch or _ROUGH), self._parameters

        def at(shift: float) -> Array | None:
            point = trial.point.copy()
            point[index] += shift
            if not parameters.lower[index] <= point[index] <= parameters.upper[index]:
                return None
            try:
                return profile.data(point, trial)
            except REFUSALS:
                self.refused[index] = True
                return None

        self.refused[index] = False
        ahead = at(step)
        behind = at(-step) if stretch or ahead is None else None
        if ahead is not None and behind is not None:
            return (ahead - behind) / (2 * step), (ahead + behind - 2 * trial.fitted) / (2 * step)
        near, step = (behind, -step) if ahead is None else (ahead, step)
        if near is None:
            return None
        slope = (near - trial.fitted) / step
        if stretch and (far := at(2 * step)) is not None:
            slope = 2 * slope - (far - trial.fitted) / (2 * step)
        return slope, slope


def beyond_causes(trial: Trial, rows: Floats) -> Floats:
    """A factor with the rows' products, once all that the causes can imitate is taken from them."""
    factor = trial.triangle(np.vstack([trial.fit.flat(trial.inner), rows]))
    own, others = np.hsplit(factor, [len(trial.inner)])
    return outside(others, own, 1e-10)
