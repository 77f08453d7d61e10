"""The search over all records: window after window, with the levels renewed in between."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.estimates.leaks import Leaks
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Parts
from sparsefem.inference.leaks.choice import Choice
from sparsefem.inference.leaks.levels import Levels, levels_of, with_faults
from sparsefem.inference.leaks.proposals import NEAR, Proposals
from sparsefem.inference.leaks.window import Trial
from sparsefem.methods.atoms.leaks.form import LeakForm, split

_ROUNDS, _FAINT = 2, 0.05


class Search:
    """It holds the positions of the `leaks`, in the order of their starts, and their `rates`."""

    def __init__(
        self, fit: Fit, form: LeakForm, leaks: Floats, rates: Floats, before: Levels | None = None
    ) -> None:
        self.fit, self.form, self._core = fit, form, form.core
        self._keep(leaks, rates)
        self._looks = _ROUNDS if before is None else 0
        self._price = (leaks.shape[1]) * math.log(fit.present.sum())
        self.use(levels_of(fit, self.estimate, None) if before is None else self._renewed(before))

    @property
    def estimate(self) -> Leaks:
        """As the model takes it."""
        return Leaks(*split(self.leaks), self.rates)

    def use(self, levels: Levels) -> None:
        """Weigh the readings by these from now on."""
        self.levels, self._energies = levels, self.rates  # The old ones make room first.
        self._energies = self._core.energies(self.fit.present / np.sqrt(levels.all))

    def explore(self) -> None:
        """From a regularised estimate to the leaks that the readings support."""
        # Faint parts that last would tie all windows into one. The search finds true ones again.
        on, off, sizes = self.leaks[:, -2], self.leaks[:, -1], np.abs(self.rates)
        met = (on[:, None] < off) & (off[:, None] > on) & (off - on < (off - on)[:, None] / 2)
        kept = sizes > _FAINT * (met * sizes).max(axis=1, initial=0)
        self._keep(self.leaks[kept], self.rates[kept])
        self._sweep(self.groups(), Choice.thinned)
        for _ in range(_ROUNDS):
            self.use(self._renewed(self.levels))
            self._sweep(self.groups(), Choice.improved)
            self._sweep(self._gaps(), Choice.improved)
            self._sweep(self._pairs(), Choice.pruned)

    def finish(self) -> None:
        """Prune once more, and settle to the end."""

        def finished(choice: Choice, trial: Trial) -> Trial:
            return choice.window.moved(choice.pruned(choice.window.settled(trial)), 10, enough=0.01)

        self._sweep(self.groups(), finished)

    def groups(self) -> list[tuple[float, float]]:
        """The first and the last time of each run of leaks whose readings overlap."""
        if self._core.lingers:
            return [(self._core.starts[0], self._core.ends[-1])]
        on, ends = self.leaks[:, -2], np.maximum.accumulate(self.leaks[:, -1])
        first = np.flatnonzero(on > np.append(-np.inf, ends[:-1]))
        return list(zip(on[first], ends[np.append(first, len(on))[1:] - 1], strict=True))

    def opened(self, first: float, last: float) -> tuple[Choice, Array] | None:
        """The window about two times, and which leaks lie between them. None without readings."""
        core, own = self._core, (self.leaks[:, -2] >= first) & (self.leaks[:, -1] <= last)
        start = max(int(np.searchsorted(core.ends, first)) - 2 * NEAR, 0)
        spans = slice(
            start, min(int(np.searchsorted(core.starts, last)) + 2 * NEAR, len(core.ends))
        )
        if self.fit.present[core.records(spans)].sum() <= core.data_shape[1]:
            return None
        # Only a leak that is on in the window, or lingers, needs its readings.
        seen = ~own & (self.leaks[:, -2] < core.ends[spans][-1])
        seen &= core.lingers | (self.leaks[:, -1] > core.starts[start])
        others = core.forward(Leaks(*split(self.leaks[seen]), self.rates[seen])) - core.offset()
        window = Proposals(self.fit, self.form, self.levels, self._energies, spans, others)
        return Choice(window, self._price), own

    def slopes(self) -> Floats:
        """Of the readings: in the rates, and then in the positions."""
        if not len(self.rates):
            return np.zeros((0, *self._core.data_shape))
        parts = Parts.at(self.leaks)
        moves = self.form.slopes(parts)[:, :, 0] * self.rates[:, None, None, None]
        return np.concatenate([self.form.responses(parts)[:, 0], *moves])

    def _renewed(self, before: Levels) -> Levels:
        """A fault that the rounds of the search have not shown is not looked for again."""
        levels, self._looks = levels_of(self.fit, self.estimate, before), self._looks - 1
        if self._looks < 0 and not before.faults:
            return levels
        return (
            with_faults(levels, self.fit, self.estimate, self.slopes())
            if len(self.rates)
            else levels
        )

    def _gaps(self) -> list[tuple[float, float]]:
        """What the groups' own windows do not reach."""
        core = self._core
        ends = np.r_[core.starts[0], np.ravel(self.groups()), core.ends[-1]].reshape(-1, 2)
        long = np.diff(np.searchsorted(core.ends, ends))[:, 0] > NEAR * bool(len(self.leaks))
        return [(first, last) for first, last in ends[long]]

    def _pairs(self) -> Iterator[tuple[float, float]]:
        """The two leaks that face each other across each gap, as they are when their turn comes."""
        done = -np.inf
        while pairs := [p for p in pairwise(self.groups()) if p[1][0] > done]:
            (_, end), (done, _) = pairs[0]
            on, off = self.leaks[:, -2:].T
            yield on[off == end].min(), off[on == done].max()

    def _sweep(
        self, times: Iterable[tuple[float, float]], change: Callable[[Choice, Trial], Trial]
    ) -> None:
        for first, last in times:
            if (opened := self.opened(first, last)) is not None:
                choice, own = opened
                trial = change(choice, choice.window.fitted(self.leaks[own]))
                self._keep(
                    np.vstack([self.leaks[~own], trial.leaks]),
                    np.append(self.rates[~own], trial.rates),
                )

    def _keep(self, leaks: Floats, rates: Floats) -> None:
        order = np.argsort(leaks[:, -2], kind="stable")
        self.leaks, self.rates = leaks[order], rates[order]
