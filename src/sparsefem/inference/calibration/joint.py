"""Causes and parameters in turn, from the strongest causes down to those at the noise."""

from collections.abc import Callable
from typing import TypeAlias

from sparsefem.arrays import Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Start
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference.calibration.moving import Moving
from sparsefem.inference.calibration.profiles import Build, Trial
from sparsefem.inference.calibration.search import Search
from sparsefem.inference.parts.inquiry import Inquiry, form_of
from sparsefem.inference.parts.pruning import LEAST_EVIDENCE
from sparsefem.inference.residual.linearisation import misfit_unit
from sparsefem.models.base import with_core

Solve: TypeAlias = Callable[[object, object], Record]
"""From a model and a regulariser to the result."""

_MOST_ROUNDS = 10
_FAR = 20  # Steps over which slopes still tell what the parameters can imitate.


class Joint:
    """With wrong parameters, many false causes make up for them, and then hide the right values.

    So each round takes the last residual for the noise, until no more is gained.
    """

    def __init__(self, build: Build, fit: Fit, search: Search, solve: Solve) -> None:
        self._build, self._fit, self._search, self._solve = build, fit, search, solve

    def best(self, penalty: Penalty, origin: Floats) -> tuple[Moving, Trial]:
        """The profile of the parts that are kept, and its minimum."""
        profile = Moving(self._build, self._fit, penalty, form_of(penalty, self._fit).nothing())
        best, final = profile.at(origin, None), False
        left = _MOST_ROUNDS
        for number in range(3 * _MOST_ROUNDS):
            final |= left == 1 or number == 3 * _MOST_ROUNDS - 1
            other, trial = self._round(penalty, best, final, number == 0)
            gain = _score(best, unit := min(best.unit, trial.unit)) - _score(trial, unit)
            doubtful = best.fit.core.stands_in and len(trial.inner) != len(best.inner)
            left -= trial.cost > best.cost / 2  # Precise readings take many that halve the misfit.
            if gain > 0:
                profile, best = other, trial
            if (settled := gain < LEAST_EVIDENCE / 4 * unit) and final:
                if not doubtful:
                    break
                best = profile.finely().at(best.point, best)  # A stand-in may only confirm.
            at_noise = penalty._wants_weight and best.scatter < 1.05 * (self._fit.noise or 0)
            final |= settled or at_noise
            if not left:
                break
        return profile, best

    def _round(
        self, penalty: Penalty, last: Trial, final: bool, first: bool
    ) -> tuple[Moving, Trial]:
        model, cause = self._build(last.point)
        penalty = cause if isinstance(cause, Penalty) else penalty
        fit = self._fit.of(last.fit.core)
        solved = with_core(model, fit.core) if fit.core.stands_in else model
        level = (fit.noise or last.scatter / 2) if final else max(last.scatter, fit.noise or 0)
        for _ in range(6):
            own = final and not penalty._wants_weight
            weighted = penalty if own else penalty._for_fit(fit)._for_noise(fit, level)
            result = self._solve(solved, weighted)
            starts = form_of(penalty, fit).starts(result.estimate, result.sources)
            if len(starts[0].weights) or final or level < 2 * (fit.noise or 0):
                break
            level /= 2
        if first:
            profile = Moving(self._build, fit, penalty, starts[0].parts, last.unit)
            return profile, self._search.best(profile, last.point)
        return self._supported(penalty, last, fit, starts)

    def _supported(
        self, penalty: Penalty, last: Trial, fit: Fit, starts: list[Start]
    ) -> tuple[Moving, Trial]:
        """The parts that are needed even though the parameters may change."""
        profile = Moving(self._build, self._fit, penalty, starts[0].parts)
        slopes = self._search.differences.slopes(profile, last, None, _FAR * fit.core.stands_in)
        inquiry = Inquiry(fit, penalty, starts[0].parts, last.reshaping(slopes))
        parts, pruning = inquiry.pruned(starts).parts, inquiry.plain
        stiffness = pruning.method.stiffness
        profile = Moving(self._build, self._fit, penalty, parts, pruning.unit, stiffness)
        start = profile.moved(last.point, fit.core, penalty, parts)
        if fit.core.stands_in:
            start = profile.at(last.point, start)
            if len(start.inner) == len(last.inner) and abs(start.cost - last.cost) < pruning.unit:
                return profile, start  # The last descent has been here.
        return profile, self._search.descended(profile, start, None)


def _score(trial: Trial, unit: float) -> float:
    """The misfit, with the price of each part."""
    assert trial.parts is not None
    if trial.fit.noise is not None:
        unit = max(unit, misfit_unit(trial.fit, trial.fit.noise))
    return trial.loss.value + LEAST_EVIDENCE / 2 * unit * len(trial.parts.kinds)
