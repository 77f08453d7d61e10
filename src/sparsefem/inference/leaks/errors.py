"""The errors of the leaks in one window, and the doubts about each."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.estimates.leaks import Leaks
from sparsefem.fitting.form import Parts
from sparsefem.inference.doubts import SURE, UNEXPLAINED, fits_as_well
from sparsefem.inference.leaks.choice import Choice
from sparsefem.inference.leaks.window import Trial
from sparsefem.inference.residual.contest import chosen
from sparsefem.inference.residual.likelihood import PRICE, Likelihood
from sparsefem.inference.residual.linearisation import Linearisation, inverse_root
from sparsefem.inference.residual.standard_errors import under_rivals
from sparsefem.methods.atoms.leaks.form import split

_SURE, _ALONE = 1.5, 0.15  # To be determined, a leak must be worth more than to be kept.
_PERSISTENT = 0.5  # The share of a model's error that may be a gain, and again that may be a fault.


class Group:
    """The `covariance` is that of the rates and then the positions.

    `errors` has a row for each leak: the rate's, the place's, the start's and the end's.
    """

    def __init__(self, choice: Choice, trial: Trial) -> None:
        self._choice, self._trial, window = choice, trial, choice.window
        count, width = trial.leaks.shape
        estimate = Leaks(*split(trial.leaks), trial.rates)
        slopes = window.slopes(trial.leaks, trial.rates)
        rates = window.local.responses(Parts.at(trial.leaks))[:, 0]
        # The slope in a time at which no sensor sees the leak is zero, and tells nothing.
        used = np.append(
            [True] * count, np.tile(np.arange(width) < width - 2 * bool(window.core.blur), count)
        )
        rows = np.concatenate([rates, *slopes])[used]
        fitted = window.plain.core.forward(estimate)
        linear = Linearisation(window.plain, fitted, rows, range(1, len(rows)), estimate)
        linear.shifts = slopes[:, :-2].sum(axis=0)
        if window.rough:
            covariance = (plain := linear.covariance) + self._persistent(rows, estimate)
        else:
            likelihood = Likelihood(linear)
            covariance = plain = under_rivals(likelihood, chosen(likelihood), linear)
        self.covariance = np.diag(1e-100 * ~used)
        self.covariance[np.ix_(used, used)] = covariance
        errors, self._faint = (
            np.sqrt(np.diagonal(self.covariance)),
            np.sqrt(np.diagonal(plain))[:count],
        )
        self.errors = np.column_stack([errors[:count], errors[count:].reshape(count, width)])
        self.elsewhere = [self._double(index) for index in range(count)]
        for index, there in enumerate(self.elsewhere):
            self.errors[index, -2:] = np.maximum(self.errors[index, -2:], self._time_errors(index))
            if there is not None:  # The errors reach half way to it.
                away = np.abs(there - trial.leaks[index, :-2]) / 2
                self.errors[index, 1:-2] = np.maximum(self.errors[index, 1:-2], away)

    def _persistent(self, slopes: Floats, estimate: Leaks) -> Floats:
        """The covariance if the model's error at each sensor kept one shape, as large as it is.

        With a few sensors, the fit takes up most of such an error, and no residual shows it.
        """
        window, trial = self._choice.window, self._trial
        rows, signal = window.flat(slopes), trial.rates @ trial.rows
        excess = max(trial.residual @ trial.residual - window.quiet.sum(), 0)
        share = _PERSISTENT * min(excess / (signal @ signal), 1)
        root = inverse_root(window.fit.triangle(rows), range(1, len(rows)))
        faults = [
            own for fault in window.plain.core.faults(estimate).values() for own in fault.readings
        ]
        total = np.zeros((len(rows), len(rows)))
        for shape in np.tensordot(trial.rates, slopes[: len(trial.rates)], 1), *faults:
            each = window.flat(shape * np.eye(shape.shape[1])[:, None])
            moves = each @ rows.T @ root.T @ root
            total += share * (signal @ signal) / max((each**2).sum(), 1e-300) * (moves.T @ moves)
        return total

    def doubt(self, index: int, errors: Floats) -> str:
        """Why a leak with these `errors` is not determined, or "" if it is."""
        trial, window = self._trial, self._choice.window
        # What a rough model adds to a rate's error is a factor, which does not reach zero.
        if abs(trial.rates[index]) < SURE * (self._faint[index] if window.rough else errors[0]):
            return "its rate is within three errors of zero"
        sizes = np.abs(trial.rates) * np.linalg.norm(trial.rows, axis=1)
        peers = sizes >= sizes[index] / 2  # A faint leak nearby does not put a strong one in doubt.
        parts = Parts.at(trial.leaks[peers])
        if vague := window.form.vagueness(parts, peers[:index].sum(), SURE * errors[1:]):
            return vague
        if (there := self.elsewhere[index]) is not None:
            return fits_as_well(there)
        fewer = window.retimed(window.changed(trial, [index]), trial)
        if self._choice.worth(trial, fewer, _ALONE) < _SURE:
            return UNEXPLAINED
        return ""

    def _time_errors(self, index: int) -> Floats:
        """From the χ² of each other start and end, which is flat while no sensor sees the leak."""
        window, rate = self._choice.window, abs(self._trial.rates[index])
        dual, energy = window.profile(self._trial, index)
        edges = np.append(window.starts, window.ends[-1]), np.append(window.starts[0], window.ends)
        gained = np.append(0, np.cumsum(2 * rate * dual - rate**2 * energy))
        gained /= 1 + window.rough  # The errors of records in a row are then alike.
        on, off = self._trial.leaks[index, -2:]
        errors = np.zeros(2)
        for end, (time, sign) in enumerate([(on, 1), (off, -1)]):
            times = np.append(np.concatenate(edges), time)
            rises = sign * np.append(np.tile(gained, 2), np.interp(time, edges[end], gained))
            chances = np.exp(-(rises - rises[-1]).clip(0) / 2) * (
                (times < off) if sign > 0 else (times > on)
            )
            order = np.argsort(ways := np.abs(times - time))
            reach = ways[order][np.searchsorted(np.cumsum(chances[order]), 0.95 * chances.sum())]
            errors[end] = reach / 1.96
        return errors

    def _double(self, index: int) -> Floats | None:
        """A node beyond three errors at which the leak fits nearly as well."""
        window, trial = self._choice.window, self._trial
        leak, points = trial.leaks[index], window.core.space.points
        shares = window.core.shares(leak[-2:-1], leak[-1:])[0, window.spans]
        left = trial.residual + trial.rates[index] * trial.rows[index]
        duals = shares @ window.core.adjoint_during(window.pull(left), window.spans)
        gains = (
            np.sign(trial.rates[index]) * duals / np.sqrt(shares @ window.energies + window.usual)
        )
        reach = SURE * np.linalg.norm(self.errors[index, 1:-2])
        reach += 2 * np.linalg.norm(window.form.ground.widths(leak[None, :-2]))
        far = window.form.ground.allowed & (np.linalg.norm(points - leak[:-2], axis=1) > reach)
        if not far.any():
            return None
        there = np.append(points[far][gains[far].argmax()], leak[-2:])
        other = window.moved(window.changed(trial, [index], there[None]), 3)
        if len(other.leaks) < len(trial.leaks) or other.misfit > trial.misfit + PRICE:
            return None
        return (
            other.leaks[-1, :-2]
            if np.linalg.norm(other.leaks[-1, :-2] - leak[:-2]) > reach
            else None
        )
