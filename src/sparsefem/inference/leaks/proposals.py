"""Changes that no small step would reach: another place, other times, a pause.

Each comes from the exact search, with the readings weighed one by one. Least squares then judges it
under the whole noise.
"""

from functools import cached_property

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.inference.leaks.window import ALWAYS, Times, Trial, Window, meeting, misfit_of
from sparsefem.methods.atoms.leaks.costs import Costs, best_leaks, costs_of

NEAR = 30  # Records.


class Proposals(Window):
    """A window that can search."""

    def best(self, residual: Floats, most: int = 1, during: Times = ALWAYS) -> Floats:
        """The leak at a node that explains most of a residual, and the next at other times."""
        low, high, pull = 0, len(self.starts), self.pull(residual)
        if not self.core.lingers:
            low = max(int(np.searchsorted(self.ends, during[0])) - NEAR, 0)
            high = min(int(np.searchsorted(self.starts, during[1])) + NEAR, high)
            pull = pull[low:high]
        dual = self.core.adjoint_during(
            pull, slice(self.spans.start + low, self.spans.start + high)
        )
        costs = self._costs._replace(sums=np.ascontiguousarray(self._costs.sums[:, low : high + 1]))
        found = best_leaks(dual, costs, self.form.positive, most)
        nodes, first, last = np.array(found, int).reshape(-1, 3).T
        on, off = self.starts[low + first], self.ends[low + last - 1]
        return np.column_stack([self.core.space.points[nodes], on, off])

    def replaced(self, trial: Trial, indices: list[int]) -> Trial:
        """With the best single leak in place of some, around their time."""
        left = trial.residual + trial.rates[indices] @ trial.rows[indices]
        times = trial.leaks[indices, -2:]
        return self.changed(trial, indices, self.best(left, 1, (times.min(), times.max())))

    def merged(self, trial: Trial, indices: list[int]) -> Trial:
        """With the stronger of some leaks lasting for them all."""
        own = trial.leaks[indices]
        sizes = np.abs(trial.rates[indices]) * np.linalg.norm(trial.rows[indices], axis=1)
        union = np.append(own[sizes.argmax(), :-2], [own[:, -2].min(), own[:, -1].max()])
        return self.changed(trial, indices, union[None])

    def cut(self, trial: Trial, index: int) -> Trial:
        """With the pause in a leak that explains most."""
        leak, rate = trial.leaks[index], trial.rates[index]
        if not len(inside := np.flatnonzero((self.starts > leak[-2]) & (self.ends < leak[-1]))):
            return trial
        dual, energy = self.profile(trial, index)
        for first, last in _best_run((abs(rate) * energy - dual)[inside], energy[inside]):
            parts = np.tile(leak, (2, 1))
            parts[0, -1], parts[1, -2] = self.starts[inside[first]], self.ends[inside[last - 1]]
            trial = self.changed(trial, [index], parts)
        return trial

    def retimed(self, trial: Trial, since: Trial | None = None) -> Trial:
        """With each leak in turn on for its best interval; or each that a change `since` meets."""
        for leak in trial.leaks[meeting(trial.leaks, self._changes(trial, since))]:
            for index in np.flatnonzero((trial.leaks == leak).all(axis=1))[:1].tolist():
                for first, last in _best_run(*self.profile(trial, index)):
                    new = np.append(leak[:-2], [self.starts[first], self.ends[last - 1]])
                    if (new != leak).any():
                        trial = min(trial, self.changed(trial, [index], new[None]), key=misfit_of)
        return trial

    def settled(self, trial: Trial, since: Trial | None = None) -> Trial:
        """Near the best places and times."""
        during = self._changes(trial, since)
        moved = self.moved(trial, 3, during)
        return (
            moved
            if (other := self.retimed(moved, since)) is moved
            else self.moved(other, 3, during)
        )

    def _changes(self, trial: Trial, since: Trial | None) -> Times:
        """The time over which two trials differ. What lies elsewhere has no say between them."""
        if since is None or self.core.lingers:
            return ALWAYS
        same = (trial.leaks[:, None] == since.leaks).all(axis=2)
        own = np.vstack([trial.leaks[~same.any(axis=1)], since.leaks[~same.any(axis=0)]])
        slack = 10 * self.core.blur
        return own[:, -2].min(initial=np.inf) - slack, own[:, -1].max(initial=-np.inf) + slack

    def profile(self, trial: Trial, index: int) -> tuple[Floats, Floats]:
        """For each span, a leak's products with what it is to explain, and with itself."""
        leak, rate = trial.leaks[[index]], trial.rates[index]
        load = self.form.ground.loads(leak[:, :-2])
        lasting = self.local.core.pulses(load, self.starts[:1], self.ends[-1:])[0]
        own = rate * self.local.core.pulses(load, leak[:, -2], leak[:, -1])[0]
        scales = np.sqrt(self.weights)
        pulls = scales * self.evened(self.evened(scales * np.array([own, lasting])))
        pulls[0] += self.pull(trial.residual)
        dual, energy = self.core.by_span(load, pulls, self.spans)
        return np.sign(rate) * dual, np.maximum(energy, 0)

    @cached_property
    def _costs(self) -> Costs:
        floors = np.where(self.form.ground.allowed, self.usual, np.inf)
        return costs_of(self.energies, self.usual, floors)


def _best_run(gains: Floats, energy: Floats) -> list[tuple[int, int]]:
    """The edges of the interval with the most gain for the root of its energy, if any has some."""
    small = 1e-6 * energy.mean() + 1e-300
    costs = costs_of(energy[:, None], small, np.array([small]))
    return [found[1:] for found in best_leaks(gains[:, None], costs, True, 1)]
