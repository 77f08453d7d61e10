"""From an explanation to the errors of its parts, and to the doubts about each."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.fitting.form import Parts
from sparsefem.inference.explanation import SURE, Explanation, Inquiry
from sparsefem.inference.outcome import Outcome
from sparsefem.inference.verdict import Verdict
from sparsefem.mesh.cells import spell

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
        self.verdict.score = found.score
        self._tied = np.flatnonzero([] if tied is None else tied)
        self.vanishing = np.zeros(len(self.kinds), bool)
        """The parts that only make up for the mesh's error."""

    def errors(self) -> tuple[Floats, Floats, Floats]:
        """Of the free numbers, of the weights and of the positions."""
        errors = self.verdict.errors
        errors[self._tied] *= _UNBOUNDED  # Spikes and signals hold finite numbers only.
        free, weights, positions, _ = np.split(errors, self._cuts)
        return free, weights.reshape(self.weights.shape), positions.reshape(self.positions.shape)

    def apart(self, other: "JudgedParts", further: Floats | float = 0.0) -> Floats:
        """How far each number lies from the same one for corrected data, with that one's error.

        `further` is how far the further numbers do. It does nothing if the other fit is no truer.
        """
        if not other.verdict.beats(self.verdict):
            return self.verdict.errors
        gaps = [np.hypot(other._free - self._free, other.errors()[0])]
        gaps += [np.abs(self.weights), np.zeros_like(self.positions)]
        self.vanishing[:] = True
        rows = [own.found.pruning.whole.at(own.found.parts).responses for own in (self, other)]
        for index, (place, weight) in enumerate(zip(other.positions, other.weights, strict=True)):
            own = np.tensordot(weight, rows[1][index], 1)
            alike = np.einsum("kc,kc...->k...", self.weights, rows[0]) - own
            misses = np.linalg.norm(self.linear.fit.flat(alike), axis=1)
            misses[~self.vanishing | (self.kinds != other.kinds[index])] = np.inf
            if len(misses) and misses.min() < np.inf:
                self.vanishing[twin := misses.argmin()] = False
                gaps[1][twin] = np.hypot(weight - self.weights[twin], other.errors()[1][index])
                gaps[2][twin] = np.hypot(place - self.positions[twin], other.errors()[2][index])
        return np.concatenate(
            [*map(np.ravel, gaps), np.hypot(other.verdict.errors[other._cuts[-1] :], further)]
        )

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
    return fit.form.vagueness(Parts(fit.positions, fit.kinds), index, SURE * fit.errors()[2][index])


def _fits_elsewhere(fit: JudgedParts, index: int) -> str:
    if not (doubles := fit.found.doubles[index]):
        return ""
    there = min(doubles, key=lambda double: double.cost).parts.positions[index]
    return f"it fits as well at {spell(there)}: add a sensor that tells the two apart"


def _lost_in_the_models_error(fit: JudgedParts, index: int) -> str:
    """A model that is known to err owes twice the evidence of a right one."""
    if fit.verdict.consistent or fit.found.worths[index] > 2 * fit.found.pruning.price:
        return ""
    return "it may be a part of what the model fails to explain"


_TESTS: tuple[Callable[[JudgedParts, int], str], ...] = (
    _made_by_the_mesh,
    _too_weak,
    _too_vague,
    _fits_elsewhere,
    _lost_in_the_models_error,
)
