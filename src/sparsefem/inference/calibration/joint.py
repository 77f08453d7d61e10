"""Causes and parameters in turn, from the strongest causes down to those at the noise."""

from collections.abc import Callable
from typing import Any, TypeAlias

from sparsefem.arrays import Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Start
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference.calibration.profiles import Build, Moving, Trial
from sparsefem.inference.calibration.search import Search, unit_of
from sparsefem.inference.parts.inquiry import Inquiry, form_of
from sparsefem.inference.parts.least_squares import LeastSquares
from sparsefem.inference.parts.pruning import LEAST_EVIDENCE
from sparsefem.inference.residual.linearisation import misfit_unit, scatter
from sparsefem.models.door import core_of

Solve: TypeAlias = Callable[[Any, Any], Record]
"""From a model and a regulariser to the result."""

_MOST_ROUNDS = 10


class Joint:
    """With wrong parameters, many false causes make up for them, and then hide the right values.

    So each round takes the last residual for the noise, until no more is gained.
    """

    def __init__(self, build: Build, fit: Fit, search: Search, solve: Solve) -> None:
        self._build, self._fit, self._search, self._solve = build, fit, search, solve

    def best(self, penalty: Penalty, origin: Floats) -> tuple[Moving, Trial]:
        """The profile of the parts that are kept, and its minimum."""
        form = form_of(penalty, self._fit)
        profile = Moving(self._build, LeastSquares(self._fit, form), penalty, form.nothing(), 0)
        best, final = profile.at(origin, None), False
        for number in range(_MOST_ROUNDS):
            final |= number == _MOST_ROUNDS - 1
            other, trial = self._round(penalty, best, final, number == 0)
            gain = _score(best, unit := min(unit_of(best), unit_of(trial))) - _score(trial, unit)
            if gain > 0:
                profile, best = other, trial
            if gain < LEAST_EVIDENCE / 4 * unit:
                if final:
                    break
                final = True
        return profile, best

    def _round(
        self, penalty: Penalty, last: Trial, final: bool, first: bool
    ) -> tuple[Moving, Trial]:
        model, cause = self._build(last.point)
        penalty = cause if isinstance(cause, Penalty) else penalty
        fit = self._fit.of(core_of(model).condensed())
        level = scatter(fit, last.residual, len(last.point) + len(last.inner))
        level = (fit.noise or level / 2) if final else max(level, fit.noise or 0)
        for _ in range(6):
            own = final and not penalty._wants_weight
            weighted = penalty if own else penalty._for_fit(fit)._for_noise(fit, level)
            result = self._solve(model, weighted)
            starts = form_of(penalty, fit).starts(result.estimate, result.sources)
            if len(starts[0].weights) or final or level < 2 * (fit.noise or 0):
                break
            level /= 2
        if first:
            method = LeastSquares(fit, form_of(penalty, fit))
            profile = Moving(self._build, method, penalty, starts[0].parts, unit_of(last))
            return profile, self._search.best(profile, last.point)
        return self._supported(penalty, last._replace(fit=fit), starts)

    def _supported(
        self, penalty: Penalty, last: Trial, starts: list[Start]
    ) -> tuple[Moving, Trial]:
        """The parts that are needed even though the parameters may change."""
        fit = last.fit
        plain = LeastSquares(fit, form_of(penalty, fit))
        profile = Moving(self._build, plain, penalty, starts[0].parts, 0)
        slopes = self._search.differences.slopes(profile, last, None)
        inquiry = Inquiry(fit, penalty, starts[0].parts, last.reshaping(slopes))
        parts, pruning = inquiry.pruned(starts).parts, inquiry.plain
        profile = Moving(self._build, pruning.method, penalty, parts, pruning.unit)
        return profile, self._search.descended(profile, profile.at(last.point, None), None)


def _score(trial: Trial, unit: float) -> float:
    """The misfit, with the price of each part."""
    assert trial.parts is not None
    if trial.fit.noise is not None:
        unit = max(unit, misfit_unit(trial.fit, trial.fit.noise))
    return trial.loss.value + LEAST_EVIDENCE / 2 * unit * len(trial.parts.kinds)
