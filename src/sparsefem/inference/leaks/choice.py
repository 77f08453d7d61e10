"""Which leaks a window holds: each must pay a price, and stand out of the misfit around it."""

from itertools import pairwise

import numpy as np
import scipy

from sparsefem.arrays import Floats
from sparsefem.inference.leaks.proposals import NEAR, Proposals
from sparsefem.inference.leaks.window import Trial, meeting, misfit_of

# Beside other leaks, a further one must explain as much as the model leaves above the noise around
# it, since it could be a part of their error. Where there is no other, this share of that will do.
_ALONE = 0.03
_PROMISE = 4.0  # The factor by which settling may yet change what a leak is worth.
_MOST_ADDED = 12


class Choice:
    """The moves of a search. `price` is that of a leak in χ², under the declared noise."""

    def __init__(self, window: Proposals, price: float) -> None:
        self.window, self._price = window, price

    def worth(self, fuller: Trial, fewer: Trial, alone: float = _ALONE) -> float:
        """Above 1 if the first has earned its further leak."""
        window, gain = self.window, fewer.misfit - fuller.misfit
        kept, lost = (own.residual.reshape(window.weights.shape) for own in (fuller, fewer))
        course = (change := (kept - lost) ** 2).sum(axis=1)
        gain = min(gain, (lost**2 - kept**2).sum())  # Two halves of a leak strain the spring less.
        if gain <= 0 or not course.any():
            return min(gain, 0)
        sizes = np.sort(course)
        main = course >= sizes[np.searchsorted(np.cumsum(sizes), 0.1 * course.sum())]
        near = scipy.ndimage.maximum_filter1d(main, 2 * NEAR + 1)
        noise = window.quiet[near]
        excess = max((kept[near] ** 2).sum() - noise.sum() - 3 * np.sqrt(2 * (noise**2).sum()), 0)
        gain -= np.clip((lost**2 - kept**2).sum(axis=1).max(), 0, excess)  # A gust proves nothing.
        others = ((window.others + fewer.rates @ fewer.rows).reshape(kept.shape) ** 2).sum(axis=1)
        theirs, ours = np.abs(scipy.ndimage.uniform_filter1d([others, course], 7, axis=1))
        blame = max(alone, course @ (theirs / np.fmax(theirs, ours).clip(1e-300)) / course.sum())
        price = self._price * (change * window.declared).sum() / course.sum()
        return float(gain / (price + blame * excess + 1e-9))

    def thinned(self, trial: Trial) -> Trial:
        """Without the leaks that others make up for as they are, which is quick to see."""
        while len(trial.leaks) > 1:
            norms = np.linalg.norm(trial.rows, axis=1) + 1e-300
            gram = trial.rows @ trial.rows.T / norms / norms[:, None] + 1e-9 * np.eye(len(norms))
            rises = (trial.rates * norms) ** 2 / np.diagonal(np.linalg.inv(gram))
            options = (self.window.changed(trial, [index]) for index in np.argsort(rises))
            if (fewer := next((o for o in options if self.worth(trial, o) < 1), None)) is None:
                break
            trial = fewer
        return self.window.retimed(trial)

    def pruned(self, trial: Trial) -> Trial:
        """Drop a leak, or join two, while the fuller fit has not earned it."""
        while (fewer := self._fewer(trial)) is not None:
            trial = fewer
        return trial

    def _fewer(self, trial: Trial) -> Trial | None:
        window, order = self.window, np.argsort(trial.leaks[:, -2]).tolist()
        drops = [window.retimed(window.changed(trial, [i]), trial) for i in range(len(order))]
        options, alone = [(drop, trial.leaks[:0]) for drop in drops], [_ALONE] * len(drops)
        for pair in map(list, pairwise(order)):
            for joined in window.merged(trial, pair), window.replaced(trial, pair):
                better = joined.misfit < min(drops[index].misfit for index in pair)
                if better and _covers(joined, trial.leaks[pair]):
                    options.append((joined, trial.leaks[pair]))
                    alone.append(1.0)  # What tells the two apart may be the error of one.
        worths = [
            self.worth(trial, own[0], share) for own, share in zip(options, alone, strict=True)
        ]
        for index in np.argsort(worths)[:3]:
            if worths[index] < _PROMISE or window.close(options[index][0]):
                fewer = window.settled(options[index][0], trial)
                if _covers(fewer, options[index][1]) and self.worth(trial, fewer, alone[index]) < 1:
                    return fewer
        return None

    def improved(self, trial: Trial) -> Trial:
        """Prune, put each leak at its best place, and add or split one while that pays."""
        window = self.window
        trial = self.pruned(window.settled(trial))
        for leak in trial.leaks:
            for index in np.flatnonzero((trial.leaks[:, -2:] == leak[-2:]).all(axis=1))[
                :1
            ].tolist():
                other = window.replaced(trial, [index])
                trial = window.settled(other, trial) if other.misfit < trial.misfit else trial
        for _ in range(_MOST_ADDED):
            if (fuller := self._fuller(trial)) is None:
                break
            before, trial = trial, self.pruned(fuller)
            if len(trial.leaks) <= len(before.leaks):
                return (
                    min(before, trial, key=misfit_of)
                    if len(trial.leaks) == len(before.leaks)
                    else trial
                )
        return trial

    def _fuller(self, trial: Trial) -> Trial | None:
        window = self.window
        found = window.best(trial.residual, 2 + len(window.starts) // 150)
        options = [window.changed(trial, [], leak[None]) for leak in found]
        options += [window.cut(trial, index) for index in range(len(trial.leaks))]
        worths = np.array([self.worth(option, trial) for option in options])
        likely = (
            window.settled(options[i], trial)
            for i in np.argsort(-worths)[:2]
            if worths[i] > 1 / _PROMISE
        )
        return next((option for option in likely if self.worth(option, trial) > 1), None)


def _covers(trial: Trial, joined: Floats) -> bool:
    """Whether something is on in the middle of each of these leaks. Else it is no joining."""
    return all(meeting(trial.leaks, (time, time)).any() for time in joined[:, -2:].mean(axis=1))
