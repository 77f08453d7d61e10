"""The data's derivatives in the parameters, and the directions in which there are none.

The steps are large, because a model that is built anew for each value has an error that jumps with
it. Small steps take those jumps for slopes, and the standard errors come out too small.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from sparsefem.arrays import Array, Floats
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.inference.calibration.profiles import REFUSALS, Profile, Trial
from sparsefem.inference.residual.linearisation import inverse_root
from sparsefem.optimise.singular import outside, svd

_STEP = 0.01  # Of a coordinate, and at most that share of the data.
_ROUGH = 0.2  # The share of it that a one-sided difference takes.
_CLOSE = 0.02  # The share of it within which central slopes hold. Rough ones hold for a whole step.


class _Taken(NamedTuple):
    """Slopes, and where they were found."""

    point: Floats
    fitted: Array
    stretch: float | None
    slopes: Array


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

    def slopes(self, profile: Profile, trial: Trial, stretch: float | None) -> Array:
        """`(parameters, *data_shape)`: central over `stretch` steps, or for None one-sided."""
        size = np.nanstd(trial.fit.data) * np.sqrt(trial.fitted.size)
        size = max(size, 1e-6 * np.linalg.norm(trial.fitted)) or 1
        reach = _CLOSE if stretch else 1
        for old in self._taken:
            if (
                stretch in (None, old.stretch)
                and (np.abs(trial.point - old.point) <= reach * self._steps).all()
                and np.linalg.norm(trial.fitted - old.fitted) <= reach * _STEP * size
            ):
                return old.slopes
        rows = [self._fitting(profile, trial, i, stretch, size) for i in range(len(self._steps))]
        self._taken = [_Taken(trial.point, trial.fitted, stretch, np.array(rows)), *self._taken[:2]]
        return self._taken[0].slopes

    def _fitting(
        self, profile: Profile, trial: Trial, index: int, stretch: float | None, size: float
    ) -> Array:
        """The slope over a step that changes the data by about `_STEP` of their `size`."""
        row, ceiling = np.zeros_like(trial.fitted), self._longest[index]
        for _ in range(10):
            last = self._steps[index]
            if (found := self._slope(profile, trial, index, stretch)) is None:
                self._steps[index] = ceiling = last / 100
                continue
            row = found
            fitting = min(_STEP * size / max(float(np.linalg.norm(row)), 1e-200), ceiling)
            if suits := last / 3 <= fitting <= 10 * last:
                self._steps[index] = last if stretch else fitting
            else:
                self._steps[index] = np.clip(fitting, last / 100, 100 * last)
                ceiling = ceiling if fitting > last else last / 3
            if suits:
                break
        return row

    def _slope(
        self, profile: Profile, trial: Trial, index: int, stretch: float | None
    ) -> Array | None:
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
            return np.asarray((ahead - behind) / (2 * step))
        near, step = (behind, -step) if ahead is None else (ahead, step)
        if near is None:
            return None
        if stretch and (far := at(2 * step)) is not None:
            return np.asarray((4 * near - far - 3 * trial.fitted) / (2 * step))
        return np.asarray((near - trial.fitted) / step)


def beyond_causes(trial: Trial, rows: Floats) -> Floats:
    """A factor with the rows' products, once all that the causes can imitate is taken from them."""
    fit, weights = trial.fit, 1 if trial.loss.shares is None else np.sqrt(trial.loss.shares)
    factor = fit.triangle(np.vstack([fit.flat(trial.inner), rows]) * weights)
    own, others = np.hsplit(factor, [len(trial.inner)])
    return outside(others, own, 1e-10)


class Blindness(NamedTuple):
    """What the data do not fix: parameters that are `idle`, or `tied` to others or to the causes.

    With those that are `held`, the rest are fixed. `causes` marks the causes' tied numbers.
    """

    idle: Array
    tied: Array
    held: Array
    causes: Array


def blindness(trial: Trial, slopes: Array, doubt: Array, unit: float) -> Blindness:
    """From the slopes, an estimate of their error, and the misfit that χ² = 2 stands for."""
    fit, count = trial.fit, len(slopes)
    rows = fit.flat(np.concatenate([slopes, doubt]))
    sizes, errors = np.sqrt(np.diagonal(fit.products(rows, rows))).reshape(2, -1)
    idle = (sizes <= 2 * errors) | (sizes**2 < 1e-4 * unit)
    rows /= np.tile(np.where(idle, np.inf, sizes), 2)[:, None]
    factor, error = np.hsplit(beyond_causes(trial, rows), 2)
    _, values, directions = svd(np.vstack([factor, np.diag(1.0 * idle)]))
    limits = np.clip(2 * np.linalg.norm(error @ directions.T, axis=0), 1e-6, 1e-3)
    blind, held = directions[values < limits], idle.copy()
    tied, causes = np.linalg.norm(blind, axis=0) > 0.01, np.zeros(len(trial.inner), bool)
    if len(blind):
        held[linalg.qr(blind, pivoting=True)[2][: len(blind)]] = True
    if len(blind) and len(trial.inner):
        inner = fit.flat(trial.inner)
        root = inverse_root(fit.triangle(inner), range(1, len(inner)))
        shares = root.T @ root @ fit.products(inner, blind @ rows[:count])
        causes = (
            np.abs(shares).max(axis=1) * np.sqrt(np.diagonal(fit.products(inner, inner))) > 0.01
        )
    return Blindness(idle, tied, held, causes)
