"""From a regularised estimate to leaks with their errors and a verdict."""

from functools import cached_property

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Parts
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference.leaks.errors import Group
from sparsefem.inference.leaks.search import Search
from sparsefem.inference.mesh_error import Task
from sparsefem.inference.outcome import Outcome
from sparsefem.inference.parts.inquiry import form_of
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.methods.atoms.leaks.form import LeakForm

_MOST_TURNS = 3  # Further corrections for the mesh would only follow the jitter of the search.


class Found:
    """What a search ends with. The numbers are the rates, and then the positions."""

    def __init__(self, search: Search) -> None:
        self.search, self.estimate = search, search.estimate
        self.parts = Parts.at(search.leaks)

    @cached_property
    def linear(self) -> Linearisation:
        """Under the levels."""
        search = self.search
        fitted, slopes = search.fit.core.forward(self.estimate), search.slopes()
        fit = search.levels.cautious().applied(search.fit)
        return Linearisation(fit, fitted, slopes, range(1, len(slopes)), self.estimate)

    def verdict_on(self, fit: Fit) -> Verdict:
        """That of all readings, under the declared noise. It has no errors of its own."""
        fitted = fit.core.forward(self.estimate)
        linear = Linearisation(fit.about(fitted), fitted, fitted[None][:0], (), self.estimate)
        return Verdict(linear)


class JudgedLeaks:
    """Each leak has the errors of its own window."""

    def __init__(self, found: Found) -> None:
        self.found, self.estimate, self.linear = found, found.estimate, found.linear
        search, (count, width) = found.search, found.search.leaks.shape
        self.verdict = found.verdict_on(search.fit)
        residual = np.nan_to_num(search.fit.data - self.linear.fitted)
        self.verdict.discount(residual - search.levels.white(search.fit, residual))
        self._numbers = np.column_stack(
            [np.arange(count), count + np.arange(count * width).reshape(count, width)]
        )
        self.verdict.covariance = np.eye(self._numbers.size)
        self._errors = errors = np.full(self._numbers.size, 1e100)
        self._groups: list[tuple[Group, Indices]] = []
        search.use(search.levels.cautious())
        for opened in filter(None, (search.opened(*times) for times in search.groups())):
            (choice, own), window = opened, opened[0].window
            if not own.any():
                continue
            trial = window.held(
                search.leaks[own], window.rows(search.leaks[own]), search.rates[own]
            )
            group, numbers = Group(choice, trial), self._numbers[own]
            flat = np.append(numbers[:, 0], numbers[:, 1:])
            self.verdict.covariance[np.ix_(flat, flat)], errors[numbers] = (
                group.covariance,
                group.errors,
            )
            self._groups.append((group, np.flatnonzero(own)))
        self.verdict.restate(errors)

    def outcome(self, model: object) -> Outcome:
        """As plain values."""
        errors, places = self.verdict.errors[self._numbers], self._numbers[:, 1:-2]
        form, least = self.found.search.form, self._errors[self._numbers]
        if form.core.blur:  # The mesh moves no time by more than the records' spacing hides.
            errors[:, -2:] = least[:, -2:]
        errors[:, 1:] = np.minimum(errors[:, 1:], form.box[1] - form.box[0])
        doubts = ["no reading lies near its time"] * len(errors)
        for group, leaks in self._groups:
            for index, leak in enumerate(leaks):
                doubts[leak] = group.doubt(index, errors[leak])
        parts = Parts(errors[:, 1:], self.found.parts.kinds)
        return Outcome(
            self.estimate,
            form.errors(parts, errors[:, :1], errors[:0, 0]),
            tuple(doubts),
            self.verdict,
            model,
            _ellipses=self.verdict.covariance[places[:, :, None], places[:, None]],
        )


class LeakTask(Task[Found, JudgedLeaks]):
    """The search runs once. For corrected data its leaks only settle, and may be dropped."""

    def __init__(self, fit: Fit, penalty: Penalty, result: Record) -> None:
        form = form_of(penalty, fit)
        assert isinstance(form, LeakForm)
        self._start = form.starts(result.estimate, result.sources)[0]
        self.fit, self._form = fit.condensed(), form
        self._turns = 0

    def first(self) -> Found:
        """Before the leaks have settled."""
        search = Search(
            self.fit, self._form, self._start.parts.positions, self._start.weights[:, 0]
        )
        search.explore()
        return Found(search)

    def rough(self, fit: Fit, near: Found | None) -> Found:
        """The leaks that these data support."""
        last, self._turns = (near or self.first()).search, self._turns + 1
        if near is not None and self._turns > 1:
            change = near.linear.squares(np.nan_to_num(fit.data - last.fit.data))
            if self._turns > _MOST_TURNS or change < len(last.rates):
                last.fit = fit
                return Found(last)
        search = Search(fit, self._form, last.leaks, last.rates, last.levels)
        search.finish()
        return Found(search)

    def judged(self, rough: Found) -> JudgedLeaks:
        """With the errors."""
        return JudgedLeaks(rough)

    def compared(self, judged: JudgedLeaks, fit: Fit, rough: Found) -> tuple[Verdict, Floats]:
        """To first order, since the mesh's error is seldom what limits a leak."""
        linear, verdict = judged.linear, judged.verdict
        error = np.nan_to_num(fit.data - self.fit.data)
        if verdict.scatter**2 - 1.1 * verdict.noise**2 > 4 * np.mean(self.fit.flat(error) ** 2):
            return verdict, verdict.errors  # The mesh explains little of the residual.
        shift = linear.step(linear.fit.flat(error))
        moved = self.fit.less(np.tensordot(shift, linear.slopes, 1) - error)
        return judged.found.verdict_on(moved), np.hypot(judged.verdict.errors, shift)
