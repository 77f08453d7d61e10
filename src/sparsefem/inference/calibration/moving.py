"""The misfit as a function of the parameters, with some parts at their best places."""

import copy
import math

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Parts
from sparsefem.fitting.penalty import Penalty
from sparsefem.inference.calibration.profiles import Build, Profile, Trial
from sparsefem.inference.parts.inquiry import form_of
from sparsefem.inference.parts.least_squares import LeastSquares
from sparsefem.models.core import Core
from sparsefem.models.door import core_of

_ROUGH, _FINE = 0.2, 0.005  # The share of the parts' readings by which a stand-in may be corrected.
_TURNS = 4


class Moving(Profile):
    """Some parts, whose weights and positions are fitted anew at each point.

    To move them, a model is condensed, which may cost a run for each sensor. So an earlier one,
    or a sketch, stands in for it, corrected by runs from the parts alone. The share by which it is
    corrected moves the minimum by about that share of a standard error.
    """

    def __init__(
        self,
        build: Build,
        fit: Fit,
        penalty: Penalty,
        parts: Parts,
        unit: float = 0.0,
        stiffness: Floats | None = None,
    ) -> None:
        super().__init__(build, fit)
        self._penalty, self._stiffness = penalty, np.zeros(2) if stiffness is None else stiffness
        self._parts, self._unit, self._reach = parts, unit, _ROUGH

    def at(self, point: Floats, near: Trial | None) -> Trial:
        """From the parts of the trial nearby."""
        model, cause = self.build(point)
        core, penalty = core_of(model), cause if isinstance(cause, Penalty) else self._penalty
        parts = self._parts if near is None or near.parts is None else near.parts
        rough, found = self._reach == _ROUGH, None
        if near is not None and (rough or (point != near.point).any()):
            found = self._beside(point, core, penalty, near)
        if found is None and rough and (sketch := core.sketched()).stands_in:
            found = self.moved(point, sketch, penalty, parts)
            found = self._beside(point, core, penalty, found) if len(parts.kinds) else found
        return found or self.moved(point, core.condensed(), penalty, parts)

    def data(self, point: Floats, near: Trial) -> Array:
        """Of the trial's estimate."""
        return self._forward(self.build(point)[0], near.estimate)

    def finely(self) -> "Moving":
        """With stand-ins too close to show in the answer. A trial that is repeated gets none."""
        twin = copy.copy(self)
        twin._reach = _FINE
        return twin

    def moved(self, point: Floats, core: Core, penalty: Penalty, parts: Parts) -> Trial:
        """From these parts, in a condensed model."""
        fit = self.fit.of(core)
        method = LeastSquares(fit, form_of(penalty, fit)).restrained(self._stiffness)
        start = method.at(Parts(np.clip(parts.positions, *method.form.box), parts.kinds))
        best = method.moved(start, 1e-4 * self._unit, 12)
        found = method.estimate(best), method.fitted(best), best.residual, best.loss, best.cost
        weights = method.weights(best.coefficients)
        return Trial(point, fit, *found, method.slopes(best), best.parts, weights)

    def _beside(self, point: Floats, core: Core, penalty: Penalty, near: Trial) -> Trial | None:
        """By a stand-in, which is corrected again wherever the parts go. None if it is too poor."""
        trial = near
        for _ in range(_TURNS * bool(near.start.weights.size)):
            if (other := core.condensed_from(near.fit.core, trial.estimate)) is None:
                break
            exact, zero = other.forward(trial.estimate), form_of(penalty, trial.fit).zero()
            base = other.forward(zero)
            if self._size(base - core.once(zero)) > self._reach * self._size(exact - base):
                break
            missed = self._size(exact - trial.fitted)
            trial = self.moved(point, other, penalty, trial.start.parts)
            if missed < self._reach * math.sqrt(trial.unit):
                return trial
        return None

    def _size(self, readings: Array) -> float:
        flat = self.fit.flat(readings)
        return math.sqrt(self.fit.inner(flat, flat))
