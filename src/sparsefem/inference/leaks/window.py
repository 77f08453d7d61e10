"""Least squares on a stretch of the records, in which some leaks are free to change."""

from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from sparsefem.arrays import Array, Floats
from sparsefem.fem.sensors import Sensors
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Parts
from sparsefem.inference.leaks.levels import Levels
from sparsefem.methods.atoms.leaks.form import LeakForm
from sparsefem.models.core import Core
from sparsefem.models.offers import Pattern
from sparsefem.optimise.nonnegative import minimise

Times: TypeAlias = tuple[float, float]
ALWAYS = -np.inf, np.inf
_ROUGH = 2.0  # The variance over that of quiet times, above which records are evened out.
_EVEN, _SHARP = 3.0, 0.35  # Over how many records, and the share that stays as it is.
_MOST_STEPS = 40  # Nearly exact readings go on beyond the steps that are asked for.
_CLOSE = 0.02  # The share of the squares that is left of a fit that may become exact.
_CLEAR = 20.0  # The mean square of a signal over its errors.
_SPRING = 0.1  # A rate also costs this share of what a usual place would give in one record.


class Trial(NamedTuple):
    """The positions of `leaks`, their whitened `rows` and `rates`, and the χ² that is left."""

    leaks: Floats
    rows: Floats
    rates: Floats
    residual: Floats
    misfit: float


class Stretch(Core):
    """Some records of a model."""

    def __init__(self, core: Core, records: slice) -> None:
        assert core.sensors is not None
        assert core.sensors.times is not None
        self._core, self._records = core, records
        self.sensors = Sensors(core.sensors.points, times := core.sensors.times[records])
        self.data_shape = len(times), core.data_shape[1]

    def forward(self, u: object) -> Array:
        """The data that `u` causes."""
        return self._core.forward(u)[self._records]

    def faults(self, u: object) -> dict[str, Pattern]:
        """The model's own."""
        return {
            words: own._replace(readings=own.readings[:, self._records])
            for words, own in self._core.faults(u).items()
        }


class Window:
    """Over some `spans`, in which the readings of `others` are known.

    `energies` are those of all spans under the `levels`.
    """

    def __init__(
        self,
        fit: Fit,
        form: LeakForm,
        levels: Levels,
        energies: Floats,
        spans: slice,
        others: Floats,
    ) -> None:
        self.form, self.core, self.spans = form, form.core, spans
        self.records = records = self.core.records(spans)
        self.local = LeakForm(self.core.during(spans), form.positive, form.ground)
        self.starts, self.ends = self.core.starts[spans], self.core.ends[spans]
        data, noise = (fit.data - others)[records], levels.floored(records)
        self.plain = Fit(Stretch(self.core, records), data, noise, None, levels.fitted[records])
        """Without the model's faults."""
        self.fit = levels.applied(self.plain, records) if levels.faults else self.plain
        self.weights: Floats = self.fit.present / levels.all[records]
        self.rough = np.mean(levels.all[records] / levels.quiet[records]) > _ROUGH
        kept = (self.evened(np.eye(len(self.weights), 1, -len(self.weights) // 2)) ** 2).sum()
        self.declared, self.quiet = (
            levels.declared[records] * self.weights,
            kept * levels.quiet[records] * self.weights,
        )
        """Each reading's shares of its variance."""
        self.others, self.energies = self.flat(others[records])[0], energies[spans]
        self._target = self.flat(np.nan_to_num(data) - self.core.offset()[records])[0]
        means = self.energies[:: 1 + len(self.starts) // 100, form.ground.allowed].mean(axis=1)
        self.usual = float(np.median(means[means > 0])) if (means > 0).any() else 1.0
        """The energy of one span at one node."""
        clear = self._target @ self._target / self.weights.size  # A clear signal needs no spring.
        self._spring = _SPRING * np.sqrt(self.usual * _CLEAR / max(clear, _CLEAR))

    def flat(self, readings: Array) -> Floats:
        """From readings of these records to rows whose errors are independent and of size 1."""
        flat = self.fit.flat(readings)
        flat = self.evened(flat.reshape(-1, *self.weights.shape))
        return np.asarray(flat.reshape(-1, self.weights.size) / self.fit.noise)

    def pull(self, residual: Floats) -> Floats:
        """The adjoint of `flat`, on these records."""
        return np.asarray(
            self.fit.spread(self.evened(residual.reshape(self.weights.shape)).ravel())
            / self.fit.noise
        )

    def evened(self, values: Floats) -> Floats:
        """Mostly the mean over a few records, where the model errs by far more than the noise.

        It then knows how much gas a sensor gets, but hardly in which record. The map is symmetric.
        """
        if not self.rough:
            return values
        means = scipy.ndimage.gaussian_filter1d(values, _EVEN, axis=-2, mode="constant", truncate=3)
        return np.asarray(_SHARP * values + (1 - _SHARP) * means)

    def rows(self, leaks: Floats) -> Floats:
        """Of each at a unit rate."""
        if not len(leaks):
            return np.zeros((0, self.weights.size))
        return self.flat(self.local.responses(Parts.at(leaks)))

    def slopes(self, leaks: Floats, rates: Floats) -> Array:
        """`(leaks, coordinates, records, sensors)`."""
        slopes = self.local.slopes(Parts.at(leaks))[:, :, 0]
        return np.asarray(slopes * rates[:, None, None, None])

    def fitted(self, leaks: Floats, rows: Floats | None = None) -> Trial:
        """The best rates, without the leaks that get none.

        A weak spring keeps a place that no sensor sees from taking a huge one.
        """
        rows, spring = self.rows(leaks) if rows is None else rows, self._spring
        rates = none = np.zeros(len(leaks))
        if len(leaks):
            factor: Floats = np.asarray(np.linalg.qr(np.vstack([rows, self._target]).T, mode="r"))
            factor = np.vstack([factor, spring * np.eye(len(rows), len(rows) + 1)])
            rates = np.linalg.lstsq(factor[:, :-1], factor[:, -1], rcond=None)[0]
            if self.form.positive and (rates < 0).any():
                rates = minimise(factor[:, :-1], factor[:, -1], none, none)
        return self.held(leaks[rates != 0], rows[rates != 0], rates[rates != 0])

    def held(self, leaks: Floats, rows: Floats, rates: Floats) -> Trial:
        """At these rates."""
        residual = self._target - rates @ rows
        misfit = residual @ residual + self._spring**2 * (rates @ rates)
        return Trial(leaks, rows, rates, residual, float(misfit))

    def changed(self, trial: Trial, without: list[int], more: Floats | None = None) -> Trial:
        """The best rates `without` some of its leaks, and with `more`."""
        leaks, rows = (np.delete(part, without, axis=0) for part in trial[:2])
        if more is not None:
            leaks, rows = np.vstack([leaks, more]), np.vstack([rows, self.rows(more)])
        return self.fitted(leaks, rows)

    def moved(self, trial: Trial, steps: int, during: Times = ALWAYS, enough: float = 1.0) -> Trial:
        """Some steps of Levenberg and Marquardt, for the leaks that are on `during` some time."""
        for turn in range(_MOST_STEPS):
            if not (free := meeting(trial.leaks, during)).any():
                break
            slopes = self._steering(trial, free)
            rows, shift = np.vstack([slopes, trial.rows]), np.zeros(trial.leaks.shape)
            scales = np.linalg.norm(rows, axis=1) + 1e-300
            gram, pulls = rows @ rows.T / scales / scales[:, None], rows @ trial.residual / scales
            for damping in 1e-6, 1e-2, 1.0:
                step = np.linalg.solve(gram + damping * np.eye(len(rows)), pulls)
                if step @ pulls < enough / 3:
                    return trial
                shift[free] = (step / scales)[: len(slopes)].reshape(free.sum(), -1)
                if (new := self.fitted(self._shifted(trial.leaks, shift))).misfit < trial.misfit:
                    break
            brisk = turn < steps - 1 or new.misfit < 0.9 * trial.misfit
            if new.misfit > trial.misfit - enough or not brisk:
                return min(trial, new, key=misfit_of)
            trial = new
        return trial

    def close(self, trial: Trial) -> bool:
        """Whether what is left is above the noise, and yet next to nothing."""
        signal = trial.rates @ trial.rows
        return bool(1.2 * self.quiet.sum() < trial.misfit < _CLOSE * (signal @ signal))

    def _steering(self, trial: Trial, free: Array) -> Floats:
        """Slopes across a cell step over its kinks, but only those within it reach an exact fit."""
        leaks, rates = trial.leaks[free], trial.rates[free]
        if not self.close(trial):
            return self.flat(self.slopes(leaks, rates))
        lower, upper = self.local.box
        steps = np.tile(np.diag(1e-6 * (upper - lower)), (len(leaks), 1))
        each, rates, rows = (
            np.repeat(own, len(lower), axis=0) for own in (leaks, rates, trial.rows[free])
        )
        steps *= np.where(self.local.holds(each + steps), 1, -1)[:, None]
        ahead = np.where(self.local.holds(each + steps)[:, None], each + steps, each)
        return np.asarray((self.rows(ahead) - rows) * (rates / steps.sum(axis=1))[:, None])

    def _shifted(self, leaks: Floats, shift: Floats) -> Floats:
        """A leak that would leave the ground slides along its edge, or else stays."""
        moved = np.clip(leaks + shift, *self.local.box)
        moved[:, -2:] = np.where(np.diff(moved[:, -2:]) > 0, moved[:, -2:], leaks[:, -2:])
        for index in np.flatnonzero(~self.form.holds(moved)):
            options = np.tile(
                np.append(leaks[index, :-2], moved[index, -2:]), (len(shift.T) - 1, 1)
            )
            for axis, option in enumerate(options[:-1]):
                option[axis] = moved[index, axis]
            moved[index] = options[self.form.holds(options).argmax()]
        return np.asarray(moved)


def meeting(leaks: Floats, times: Times) -> Array:
    """Which leaks are on between two times."""
    return np.asarray((leaks[:, -2] <= times[1]) & (leaks[:, -1] >= times[0]))


def misfit_of(trial: Trial) -> float:
    """The key by which trials compare."""
    return trial.misfit
