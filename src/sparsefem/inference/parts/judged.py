"""From an explanation to the errors of its parts, and to the doubts about each."""

from collections.abc import Callable

import numpy as np
import scipy

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Parts
from sparsefem.inference.doubts import SURE, UNEXPLAINED, fits_as_well
from sparsefem.inference.outcome import Outcome
from sparsefem.inference.parts.explanation import Explanation
from sparsefem.inference.parts.inquiry import Inquiry
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.text import listed

_UNBOUNDED = 1e12


class JudgedParts:
    """The numbers are the free ones, the weights and the positions, and then `further` ones.

    Those have slopes, each in a unit of its own. `tied` marks the other numbers that they leave
    open.
    """

    def __init__(
        self,
        inquiry: Inquiry,
        found: Explanation,
        further: Array | None = None,
        tied: Array | None = None,
    ) -> None:
        self.found, self.form, pruning = found, inquiry.plain.whole.form, found.pruning
        self.positions, self.kinds = found.parts
        best = pruning.whole.at(found.parts)
        self._free, self.weights = (
            best.coefficients[: len(self.form.free)],
            pruning.whole.weights(best.coefficients),
        )
        self._order = self.form.order(found.parts, self.weights)
        self._cuts = np.cumsum([len(self._free), self.weights.size, self.positions.size])
        self.estimate = self.form.value(
            self._shown(self.positions), self.weights[self._order], self._free
        )
        actual = pruning.whole.linearised(best, further)
        self.linear = actual.under(inquiry.fit)
        self.verdict = Verdict(self.linear, found.weighing, actual)
        self.verdict.price = found.score - found.weighing.score
        self._tied = np.flatnonzero([] if tied is None else tied)
        self.vanishing = np.zeros(len(self.kinds), bool)
        """The parts that only make up for the mesh's error."""
        self.needless: dict[int, list[str]] = {}
        """Those that a fit can do without, with the findings of that fit."""
        self._numbers = np.append(best.coefficients, self.positions)
        for simpler in found.simpler:
            if simpler.pruning.whole.fit.core is found.pruning.whole.fit.core and further is None:
                self._allow_for(JudgedParts(inquiry, simpler))

    def errors(self) -> tuple[Floats, Floats, Floats]:
        """Of the free numbers, of the weights and of the positions."""
        errors = self.verdict.errors
        errors[self._tied] *= _UNBOUNDED  # Spikes and signals hold finite numbers only.
        return self.split(errors)

    def split(self, numbers: Array) -> tuple[Array, Array, Array]:
        """The entries of the free numbers, of the weights and of the positions."""
        free, weights, positions, _ = np.split(numbers, self._cuts)
        return free, weights.reshape(self.weights.shape), positions.reshape(self.positions.shape)

    def may_be_made_by(self, corrected: Fit) -> bool:
        """Whether a correction of the data is large enough to have made one of the parts."""
        size = self.linear.squares(np.nan_to_num(corrected.data - self.linear.fit.data))
        return bool(self.found.worths.min(initial=np.inf) < size)

    def apart(self, other: "JudgedParts", further: Floats | float = 0.0) -> Floats:
        """How far each number lies from the same one for corrected data, with that one's error.

        `further` is how far the further numbers do. It does nothing if the other fit is no truer.
        """
        if not other.verdict.beats(self.verdict):
            return self.verdict.errors
        self.vanishing, ours, ways, theirs = self._matched(other)
        errors = self.verdict.errors
        errors[ours] = np.hypot(ways, theirs)
        errors[self._cuts[-1] :] = np.hypot(other.verdict.errors[other._cuts[-1] :], further)
        return errors

    def _allow_for(self, other: "JudgedParts") -> None:
        """Parts that a simpler explanation does without are doubted, and the rest reach to it."""
        lost, ours, ways, theirs = self._matched(other)
        self.needless |= dict.fromkeys(np.flatnonzero(lost).tolist(), other.verdict.findings)
        if other.verdict.findings:
            errors = self.verdict.errors
            errors[ours] = np.maximum(errors[ours], np.hypot(ways / 2, theirs))
            self.verdict.restate(errors)

    def _matched(self, other: "JudgedParts") -> tuple[Array, Indices, Floats, Floats]:
        """The parts that it lacks; and the numbers that both have, their ways, and its errors."""
        kept = (twins := self._twins(other.found)) >= 0
        ours, theirs = self._indices(np.flatnonzero(kept)), other._indices(twins[kept])
        ways = self._numbers[ours] - other._numbers[theirs]
        return ~kept, ours, ways, other.verdict.errors[theirs]

    def _twins(self, other: Explanation) -> Indices:
        """For each part, that of the other fit with the same readings, or -1."""
        ours, theirs = (self.linear.fit.flat(own.readings) for own in (self.found, other))
        ways = (ours**2).sum(axis=1)[:, None] + (theirs**2).sum(axis=1) - 2 * ours @ theirs.T
        ways = np.sqrt(np.maximum(ways, 0))
        foreign = self.kinds[:, None] != other.parts.kinds
        rows, columns = scipy.optimize.linear_sum_assignment(
            ways + 9 * ways.max(initial=0) * foreign
        )
        twins = np.full(len(ours), -1)
        twins[rows] = np.where(foreign[rows, columns], -1, columns)
        return twins

    def _indices(self, parts: Indices) -> Indices:
        """Of the free numbers, and of the weights and positions of some parts."""
        free, weights, places = self.split(np.arange(self._cuts[-1]))
        return np.concatenate([free, weights[parts].ravel(), places[parts].ravel()])

    def outcome(self, model: object) -> Outcome:
        """As plain values."""
        free, weights, places = self.errors()
        doubts = [doubt(self, index) for index in range(len(self.kinds))]
        for index, doubles in enumerate(self.found.doubles):
            for double in doubles:  # The errors reach half way to each.
                away = np.abs(double.parts.positions[index] - self.positions[index])
                places[index] = np.maximum(places[index], away / 2)
        indices = self._cuts[1] + np.arange(places.size).reshape(places.shape)
        blocks = self.verdict.covariance[indices[:, :, None], indices[:, None]]
        scales = places / np.maximum(self.verdict.errors[indices], 1e-300)
        return Outcome(
            self.estimate,
            self.form.errors(self._shown(places), weights[self._order], free),
            tuple(doubts[index] for index in self._order),
            self.verdict,
            model,
            _ellipses=(blocks * scales[:, :, None] * scales[:, None])[self._order],
        )

    def _shown(self, positions: Floats) -> Parts:
        return Parts(positions[self._order], self.kinds[self._order])


def doubt(fit: JudgedParts, index: int) -> str:
    """Why the part is not determined, or "" if it is."""
    return next(filter(None, (test(fit, index) for test in _TESTS)), "")


def _made_by_the_mesh(fit: JudgedParts, index: int) -> str:
    return "it goes away when the mesh's error is removed" if fit.vanishing[index] else ""


def _too_weak(fit: JudgedParts, index: int) -> str:
    sure = np.abs(fit.weights[index]) > SURE * fit.errors()[1][index]
    return "" if sure.any() else "its size is within three errors of zero"


def _too_vague(fit: JudgedParts, index: int) -> str:
    return fit.form.vagueness(fit.found.parts, index, SURE * fit.errors()[2][index])


def _fits_elsewhere(fit: JudgedParts, index: int) -> str:
    if not (doubles := fit.found.doubles[index]):
        return ""
    there = min(doubles, key=lambda double: double.cost).parts.positions[index]
    return fits_as_well(there)


def _rests_on_one_sensor(fit: JudgedParts, index: int) -> str:
    _, weights, places = fit.split(SURE * fit.verdict.without_a_sensor)
    sure = np.abs(fit.weights[index]) > weights[index]
    if sure.any() and not fit.form.vagueness(fit.found.parts, index, places[index]):
        return ""
    return "it rests on one sensor, whose drift may hide an error of the model"


def _needless(fit: JudgedParts, index: int) -> str:
    if not (findings := fit.needless.get(index)):
        return ""
    return f"the readings fit nearly as well without it, if the residual {listed(findings)}"


def _lost_in_the_models_error(fit: JudgedParts, index: int) -> str:
    """A model that may err owes more evidence. One that does may err by all that is left."""
    linear, verdict = fit.linear, fit.verdict
    plain, wary = (
        np.sum((fit.weights / fit.split(errors)[1])[index] ** 2)
        for errors in (np.sqrt(np.diagonal(linear.covariance)), verdict.under_rivals)
    )
    weak = verdict.wary and wary < (2 + 2 * verdict.patterned) * fit.found.pruning.price
    if weak or (verdict.patterned and plain * linear.noise**2 < linear.excess):
        return UNEXPLAINED
    return ""


_TESTS: tuple[Callable[[JudgedParts, int], str], ...] = (
    _made_by_the_mesh,
    _too_weak,
    _too_vague,
    _fits_elsewhere,
    _rests_on_one_sensor,
    _needless,
    _lost_in_the_models_error,
)
