"""The errors of the leaks in one window, and the doubts about each."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.estimates.leaks import Leaks
from sparsefem.fitting.form import Parts
from sparsefem.inference.explanation import SURE
from sparsefem.inference.leaks.choice import Choice
from sparsefem.inference.leaks.window import Trial
from sparsefem.inference.likelihood import PRICE
from sparsefem.inference.linearisation import Linearisation
from sparsefem.inference.verdict import Verdict
from sparsefem.mesh.cells import spell
from sparsefem.methods.atoms.leaks.form import split

_SURE, _ALONE = 1.5, 0.2  # To be determined, a leak must be worth more than to be kept.
_MOST_WIDENED = 4.0  # Beyond this, a rate errs by what tells little of the times, such as a gain.


class Group:
    """The rivals compete on the window's own readings, and give the `covariance`.

    Its numbers are the rates and then the positions. `errors` has a row for each leak: the rate's,
    the place's, the start's and the end's.
    """

    def __init__(self, choice: Choice, trial: Trial) -> None:
        self._choice, self._trial, window = choice, trial, choice.window
        (count, width), records = trial.leaks.shape, window.records
        estimate, slopes = (
            Leaks(*split(trial.leaks), trial.rates),
            window.slopes(trial.leaks, trial.rates),
        )
        rates = window.form.responses(Parts(trial.leaks, np.zeros(count)))[:, 0]
        rows = np.concatenate([rates, *slopes])[:, records]
        fitted = window.plain.core.forward(estimate)
        linear = Linearisation(window.plain, fitted, rows, range(1, len(rows)), estimate)
        linear.shifts = slopes[:, :-2, records].sum(axis=0)
        self.covariance = (verdict := Verdict(linear)).covariance
        errors = verdict.errors
        self.errors = np.column_stack([errors[:count], errors[count:].reshape(count, width)])
        # By so much the rivals have widened the errors, and with them any other χ².
        self._widened = np.maximum((errors**2 / np.diagonal(linear.covariance))[:count], 1)
        self.elsewhere = [self._double(index) for index in range(count)]
        for index, there in enumerate(self.elsewhere):
            self.errors[index, -2:] = self._time_errors(index)
            if there is not None:  # The errors reach half way to it.
                away = np.abs(there - trial.leaks[index, :-2]) / 2
                self.errors[index, 1:-2] = np.maximum(self.errors[index, 1:-2], away)

    def doubt(self, index: int, errors: Floats) -> str:
        """Why a leak with these `errors` is not determined, or "" if it is."""
        trial, window = self._trial, self._choice.window
        if abs(trial.rates[index]) < SURE * errors[0]:
            return "its rate is within three errors of zero"
        parts = Parts(trial.leaks, np.zeros(len(trial.leaks)))
        if vague := window.form.vagueness(parts, index, SURE * errors[1:]):
            return vague
        if (there := self.elsewhere[index]) is not None:
            return f"it fits as well at {spell(there)}: add a sensor that tells the two apart"
        fewer = window.retimed(window.changed(trial, [index]), trial)
        if self._choice.worth(trial, fewer, _ALONE) < _SURE:
            return "it may be a part of what the model fails to explain"
        return ""

    def _time_errors(self, index: int) -> Floats:
        """From the χ² of each other start and end, which is flat while no sensor sees the leak."""
        window, rate = self._choice.window, abs(self._trial.rates[index])
        dual, energy = window.profile(self._trial, index)
        edges = np.append(window.starts, window.ends[-1]), np.append(window.starts[0], window.ends)
        gained = np.append(0, np.cumsum(2 * rate * dual - rate**2 * energy))
        gained /= min(self._widened[index], _MOST_WIDENED)
        on, off = self._trial.leaks[index, -2:]
        errors = self.errors[index, -2:].copy()
        for end, (time, sign) in enumerate([(on, 1), (off, -1)]):
            times = np.append(np.concatenate(edges), time)
            rises = sign * np.append(np.tile(gained, 2), np.interp(time, edges[end], gained))
            chances = np.exp(-(rises - rises[-1]).clip(0) / 2) * (
                (times < off) if sign > 0 else (times > on)
            )
            order = np.argsort(ways := np.abs(times - time))
            reach = ways[order][np.searchsorted(np.cumsum(chances[order]), 0.95 * chances.sum())]
            # The slope of a record that sees nothing is zero, so its error tells nothing.
            most = reach + 2 * window.core.blur if window.core.blur else np.ptp(times)
            errors[end] = max(reach / 1.96, min(errors[end], most))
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
