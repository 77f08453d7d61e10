"""From a regularised estimate to the parts that the data support, at their best places."""

import math

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.form import Start
from sparsefem.inference.parts.least_squares import Candidate, LeastSquares
from sparsefem.inference.residual.linearisation import (
    Linearisation,
    beyond_chance,
    entry_weight,
    freedom,
    misfit_unit,
    scatter,
)

LEAST_EVIDENCE = 16.0  # The rise of χ² below which a part is dropped: four standard errors.
_PLAUSIBLE = 3.0  # The spread that is expected of a weight, over the estimate's largest.
_SHORT = 8  # Steps that tell whether the others can make up for a part.


class Pruning:
    """Least squares by `method`, judged by the noise and the readings of the `whole` one.

    The first may be a compression of the second.
    """

    def __init__(self, method: LeastSquares, whole: LeastSquares) -> None:
        self._plain, self.whole, self.method = method, whole, method
        self._limits = np.full(2, np.inf)
        numbers = len(whole.form.box[0]) + whole.form.channels
        self.price = max(LEAST_EVIDENCE, numbers * math.log(whole.fit.present.sum()))
        """Of a part, in χ², by Schwarz's criterion."""
        self.unit = 0.0
        """The misfit that a rise of χ² by 2 stands for."""

    def supported(self, start: Start, steps: int = 60, least: float = 0.0) -> Candidate:
        """Drop each part whose loss the others can make up for. Its neighbour then takes it in.

        The parts are moved by at most so many `steps` at a time. One that prevents a rise of the
        misfit by less than `least` is dropped at any noise.
        """
        best = self.begun(start)
        for _ in range(min(steps, 2)):  # The residual, and with it the restraint, falls meanwhile.
            best = self.method.moved(self._busy(best), 1e-3 * self.unit, min(steps, _SHORT))
            best = self._judged(best)
        while (fewer := self._fewer(best := self._busy(best), least)) is not None:
            best = fewer
        return self.method.moved(best, 1e-5 * self.unit, steps - 1)

    def begun(self, start: Start) -> Candidate:
        """The best weights at the start, which sets the unit and the restraint."""
        best = self._plain.at(start.parts)
        self._limits = _plausible_weights(self._plain, best, start.weights)
        return self._judged(best)

    @property
    def evidence(self) -> float:
        """The rise of the misfit that a part must prevent."""
        return self.price * self.unit / 2

    def loosened(self, start: Candidate) -> Candidate:
        """The nearest minimum, with all its parts."""
        return self.method.moved(start, 1e-2 * self.unit, 2 * _SHORT)

    def linearised(self, best: Candidate) -> Linearisation:
        """On the whole readings."""
        same = self._plain is self.whole
        return self.whole.linearised(best if same else self.whole.at(best.parts))

    def contradicted(self, best: Candidate) -> bool:
        """Whether the residual is beyond what the declared noise allows."""
        fit = self.whole.fit
        if fit.noise is None:
            return False
        left = max(freedom(fit, _numbers(best)), 1)
        if fit.misfit is None:  # The loss tells, with no further solve for a compressed fit.
            return beyond_chance(
                math.sqrt(2 * max(best.loss.value, 0) / entry_weight(fit) / left), fit.noise, left
            )
        return beyond_chance(self._scatter(best), fit.noise, left)

    def _judged(self, best: Candidate) -> Candidate:
        """Set the unit and the restraint by the noise, or by the residual where that is larger."""
        noise = self.whole.fit.noise
        size = self._scatter(best) if noise is None or self.contradicted(best) else noise
        self.unit = misfit_unit(self.whole.fit, size)
        self.method = self._plain.restrained(math.sqrt(self.unit) / self._limits)
        return self.method.at(best.parts, best, best.responses)

    def _scatter(self, best: Candidate) -> float:
        fit = self.whole.fit
        same = self._plain.fit.whitening is fit.whitening
        return scatter(fit, (best if same else self.whole.at(best.parts)).residual, _numbers(best))

    def _worths(self, best: Candidate) -> Floats:
        """Twice the rise of the misfit without each part, while the others stay in place."""
        weights = self.method.weights(best.coefficients)
        forbidden = self.method.form.positive & (weights[:, 0] < 0)
        return np.where(forbidden, -np.inf, (weights**2 / self.method.variances(best)).sum(axis=1))

    def _busy(self, best: Candidate) -> Candidate:
        """Without the parts that do next to nothing, which would only slow the others down."""
        while len(best.parts.kinds):
            worths = np.where((worths := self._worths(best)) < 0, np.inf, worths)
            if worths.min() > LEAST_EVIDENCE / 4 * self.unit:
                break
            best = self.method.without(best, int(worths.argmin()))
        return best

    def _fewer(self, best: Candidate, least: float) -> Candidate | None:
        method, goal = self.method, best.cost + max(self.evidence, least)
        if not len(best.parts.kinds):
            return None
        for index in np.argsort(worths := self._worths(best), kind="stable")[:2]:
            trial = method.moved(method.without(best, index), 1e-2 * self.unit, 2 * _SHORT, goal)
            if worths[index] < 0 or trial.cost < goal:
                return method.moved(trial, 1e-1 * self.unit, _SHORT)
        return None


def _numbers(best: Candidate) -> int:
    return len(best.rows) + best.parts.positions.size


def _plausible_weights(method: LeastSquares, start: Candidate, weights: Floats) -> Floats:
    """For each kind of part, a few times the start's largest weight, without its shrinkage."""
    limits, parts = np.full(2, np.inf), start.parts
    if len(weights):
        own = weights.ravel() @ start.rows[len(method.free) :]
        rows = np.vstack([method.free, own, start.coefficients @ start.rows])
        found, wanted = np.linalg.norm(method.fit.triangle(rows)[len(method.free) :, -2:], axis=0)
        for kind in np.unique(parts.kinds) if found > 0 else ():
            largest = np.abs(weights[parts.kinds == kind]).max() * max(1, wanted / found)
            limits[int(kind)] = _PLAUSIBLE * largest or np.inf
    return limits
