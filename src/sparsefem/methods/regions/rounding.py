"""From an iterate to the answer, and whether pure materials still fit as their blend did."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.fitting.reference import best_uniform
from sparsefem.fitting.step import Answer

if TYPE_CHECKING:
    from sparsefem.methods.regions.problem import Iterate, RegionProblem

_WORSE = 4.0  # Times the blend's misfit, and the noise's: what coarse cells may cost.
_AS_WELL = 1.5  # Times the misfit of a survey's image.
_RUINED, _DRIFTED = 0.5, 1.1  # Times a uniform body's residual: without a baseline, and with one.
_SHRUNK = 0.92, 0.85, 0.78, 0.7  # Factors on a level set, which draw its outlines in.


class _Trial(NamedTuple):
    left: float
    """The norm of the residual, of which no gain or offset takes a share."""
    misfit: float
    answer: Answer


class Rounding:
    """Of one iterate."""

    def __init__(self, problem: "RegionProblem", point: "Iterate") -> None:
        self._problem, self._point, self._fit = problem, point, problem.fit

    def answer(self, ratio: Floats, labels: Indices | None) -> Answer:
        """That of the rounded iterate. If it fits far worse, a better one with a flaw."""
        problem, point, fit = self._problem, self._point, self._fit
        own, blend = (
            self._trial(point.reference, ratio, labels),
            min(point.loss.value, problem.softer),
        )
        noise = (fit.noise or 0) ** 2 * fit.mean_weight() * fit.present.sum() / 2
        bearable = max(_WORSE * max(blend, noise), blend + problem.weight * (1 + point.cost))
        if labels is None or own.misfit <= bearable:
            return own.answer
        if math.isfinite(problem.softer):
            # Outlines that fit while they may cut through cells have the right materials.
            as_well = point.loss.value <= _AS_WELL * max(problem.softer, noise)
            if as_well and own.misfit <= _WORSE * bearable:
                return own.answer
        else:
            # A level set's blend also follows the model's errors and a baseline's drift.
            plain = best_uniform(fit.made_convex(), problem.core) if problem.floating else None
            empty = self._trial(
                plain or point.reference, *problem.shape.rounded(0 * point.unknowns)
            )
            most = _RUINED if problem.core.baseline is None else _DRIFTED
            if own.left < most * empty.left and (np.ptp(labels) or not noise):
                return own.answer
            shapes = (problem.shape.rounded(factor * point.unknowns) for factor in _SHRUNK)
            shrunk = (self._trial(point.reference, *shape) for shape in shapes)
            own = min(empty, own, *shrunk, key=lambda trial: trial.left)
        return own.answer._replace(
            flaw=f"the pure materials leave {math.sqrt(own.misfit / (blend or 1e-300)):.3g} times "
            "the residual of values between them, so the body holds something that is not among "
            "the values. Add it, or use Regions"
        )

    def _trial(self, reference: float, ratio: Floats, labels: Indices | None) -> _Trial:
        fit, state = self._fit, self._point.state
        if not np.array_equal(reference * ratio, state.coefficient):
            state = self._problem.core.state(reference * ratio, state)
        misfit = fit.loss(fit.target - fit.flat(state.values)).value
        left = np.linalg.norm(fit.whitening.scales * np.nan_to_num(fit.data - state.values))
        answer = Answer(state.coefficient, fitted=state.values, labels=labels, misfit=misfit)
        return _Trial(float(left), misfit, answer)
