"""Parts and rivals, chosen together: by the likelihood, less a price for each."""

from collections.abc import Iterator

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Form, Parts, Start
from sparsefem.fitting.penalty import Penalty
from sparsefem.inference.parts.explanation import Explanation
from sparsefem.inference.parts.least_squares import Candidate, LeastSquares
from sparsefem.inference.parts.pruning import Pruning
from sparsefem.inference.residual.likelihood import Sizes

_NEAR = 1.5  # The prices of a part, within which another explanation is nearly as good.
_HIDDEN = 0.7  # The share of its gain that a missing part shows, to first order or under rivals.
_MOST_MOVES = 30


def form_of(regulariser: Penalty, fit: Fit) -> Form:
    """The regulariser's estimates as least squares sees them."""
    if (form := regulariser._form(fit.core)) is None:
        raise InputError(
            "refit() is for sources, jumps and kinks, from PointSources, TotalVariation or TGV, "
            "and for coefficients. "
            f"This result is from {regulariser._name}."
        )
    return form


class Inquiry:
    """The search for the best explanation.

    `known` are places worth a try, and `extra` the slopes of further fitted numbers.
    """

    def __init__(
        self, fit: Fit, penalty: Penalty, known: Parts, extra: Array | None = None
    ) -> None:
        self.fit, self._penalty, self._known, self._extra = fit, penalty, known, extra
        self.plain = self._pruning(fit)

    def pruned(self, starts: list[Start], steps: int = 60, least: float = 0.0) -> Candidate:
        """From the first start that the declared noise does not contradict, or else the first."""
        for start in starts:
            self.first = self.plain.supported(start, steps, least)
            if len(starts) == 1 or not self.plain.contradicted(self.first):
                return self.first
        return self.pruned(starts[:1], steps, least)

    def best(self) -> Explanation:
        """From the `pruned` parts down; and from none up, if a rival or a weak part is in play."""
        self._tried: list[Explanation] = []
        best = self._improved(self._settled(Explanation(self.plain, self.first, {}), {}))
        doubtful = best.worths.min(initial=np.inf) < 2 * self.plain.price
        if doubtful or (best.weighing.sizes and len(best.parts.kinds) > 1):
            nothing = self.plain.method.at(self.plain.method.form.nothing())
            other = self._settled(Explanation(self.plain, nothing, {}), {})
            other = self._improved(other, best)
            best = other if other.beats(best) else best
        fewer = (own for own in self._tried if len(own.parts.kinds) < len(best.parts.kinds))
        best.simpler = [own for own in fewer if own.score < best.score + _NEAR * self.plain.price]
        return best

    def held(self, fit: Fit, start: Start, near: Explanation) -> Explanation:
        """These parts as they are, under the noise of `fit` and the rivals of `near`."""
        pruning = self._pruning(fit)
        found = Explanation(pruning, pruning.begun(start), near.weighing.sizes)
        found.weighing, found.score, found.simpler = near.weighing, near.score, near.simpler
        return found

    def _improved(self, best: Explanation, ahead: Explanation | None = None) -> Explanation:
        """Take each move that gains. With an explanation `ahead`, stop at its number of parts."""
        for _ in range(_MOST_MOVES):
            better = next((t for t in self._moves(best, ahead) if t.beats(best)), None)
            if better is None:
                break
            best = better
        return best

    def _moves(self, best: Explanation, ahead: Explanation | None) -> Iterator[Explanation]:
        pruning, sizes, method = best.pruning, best.weighing.sizes, best.pruning.method
        if ahead is None:
            for index in np.argsort(best.worths, kind="stable")[: 2 + 2 * bool(sizes)].tolist():
                goal = np.inf if best.meshed else best.score + 2 * _NEAR * pruning.price
                fewer = Explanation(pruning, method.without(best.best, index), sizes, goal)
                if fewer.score < goal:
                    yield self._settled(fewer, None)
        elif len(best.parts.kinds) >= min(len(ahead.parts.kinds) + 1, 8) or (
            abs(best.score - ahead.score) < 1
        ):
            return
        numbers = method.form.channels + best.parts.positions.shape[1]
        found = best.places.further(self._known) if best.linear.freedom > 2 * numbers else None
        if found and found[1] > pruning.evidence * _HIDDEN ** (1 + bool(sizes)):
            yield from self._from(best, method.at(found[0]))
        for double in (double for own in best.doubles for double in own):
            if double.cost < best.best.cost - pruning.unit / 2:
                yield from self._from(best, double)

    def _from(self, near: Explanation, start: Candidate) -> Iterator[Explanation]:
        pruning, goal = near.pruning, near.score + near.pruning.price / 4
        moved = pruning.loosened(start)
        added = len(moved.parts.kinds) - len(near.parts.kinds)
        if moved.cost > near.best.cost - added * pruning.evidence * _HIDDEN ** bool(
            near.weighing.sizes
        ):
            return
        trial = Explanation(pruning, moved, near.weighing.sizes, goal)
        if trial.score < goal and (not added or trial.earns(near)):
            yield self._settled(trial, None)

    def _settled(self, best: Explanation, fitted_under: Sizes | None) -> Explanation:
        """Fit and prune under the rivals, and size those again, until they stay."""
        for _ in range(4):
            sizes = best.weighing.sizes
            if fitted_under is not None and _alike(sizes, fitted_under):
                break
            fit = best.likelihood.fit(best.weighing, self.fit)
            pruning = self._pruning(fit)
            best, fitted_under = Explanation(pruning, pruning.supported(best.start), sizes), sizes
        self._tried.append(best)
        return best

    def _pruning(self, fit: Fit) -> Pruning:
        whole = LeastSquares(fit, form_of(self._penalty, fit), self._extra)
        small = fit if self._extra is not None else fit.prepared(fast=True)
        if small.core is fit.core:
            return Pruning(whole, whole)
        return Pruning(LeastSquares(small, form_of(self._penalty, small)), whole)


def _alike(first: Sizes, second: Sizes) -> bool:
    return first.keys() == second.keys() and all(abs(first[k] - second[k]) < 0.3 for k in first)
