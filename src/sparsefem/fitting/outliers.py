"""Readings so wild that they would swamp the digits of all the others.

Under Huber's misfit a reading pulls with the same force however far out it lies, and under Cauchy's
hardly at all. So it may be moved in, as long as the fit stays well short of it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats
from sparsefem.errors import muted
from sparsefem.fitting.data_space import checked_data
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.misfits import Misfit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.record import Record
from sparsefem.models.core import Core

_GAP = 100.0  # Readings that no gap of this ratio parts from the usual ones may be true.
_LEAST, _MOST = 1e4, 1e6  # The ceiling over a usual reading.


class Tamed:
    """A `fit` whose readings are no larger than a `ceiling`, of `least` or more."""

    def __init__(
        self,
        core: Core,
        data: ArrayLike,
        noise: ArrayLike | Noise | None,
        misfit: Misfit | None,
        least: float = 0.0,
        about: Array | None = None,
    ) -> None:
        self.ceiling, self.data = np.inf, checked_data(core, data)
        sizes = np.abs(self.data)
        if isinstance(misfit, Misfit):
            self.ceiling = max(_ceiling(sizes[~np.isnan(sizes)], misfit._width), least)
        self._wild, tame = sizes > self.ceiling, self.data
        if self._wild.any():
            tame = self.data.copy()
            tame[self._wild] = self.ceiling * (self.data[self._wild] / sizes[self._wild])
        self.fit = Fit(core, tame, noise, misfit, about)

    def holds(self, fitted: Callable[[], Array]) -> bool:
        """Whether fitted readings stay so far below the ceiling that it did not shape them."""
        return not self._wild.any() or bool(np.abs(fitted()[self._wild]).max() < self.ceiling / 10)

    def restored(self, record: Record) -> Record:
        """With the misfit and the objective of the readings as they were given."""
        if not self._wild.any():
            return record
        fitted = self.fit.flat(self.fit.core.forward(record.estimate))
        rise = self.misfit(fitted) - record.misfit
        history = record.history.copy()
        history.objective += rise
        return replace(
            record, objective=record.objective + rise, misfit=record.misfit + rise, history=history
        )

    def misfit(self, fitted: Floats) -> float:
        """That of flat readings against those that were given."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.fit.loss(self.target - fitted).value

    @property
    def target(self) -> Floats:
        """The flat readings as they were given."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.fit.flat(np.where(self.fit.present, self.data, 0))


def true_readings(
    core: Core, noise: object, misfit: Misfit | None, solve: Callable[[Noise], Record]
) -> Array | None:
    """Those of a first fit, if gains need them: an outlier tells nothing of what they multiply."""
    if misfit is None or not isinstance(noise, Noise) or not np.any(noise.gain):
        return None
    with muted():
        simpler = replace(noise, gain=0, relative=np.hypot(noise.relative, np.mean(noise.gain)))
        return core.forward(solve(simpler).estimate)


def untamed(attempt: Callable[[Tamed], Record], tame: Callable[[float], Tamed]) -> Record:
    """The record of the lowest ceiling that does not shape the fit. `tame` takes the least one."""
    record = attempt(tamed := tame(0.0))
    while not (
        record.reason.startswith(("interrupted", "stopped by"))
        or tamed.holds(partial(tamed.fit.core.forward, record.estimate))
    ):
        record = attempt(tamed := tame(1e4 * tamed.ceiling))
    return tamed.restored(record)


def _ceiling(sizes: Floats, width: float) -> float:
    sizes = np.sort(np.maximum(sizes, width))
    upper = sizes[int(0.4 * (len(sizes) - 1)) :]
    top = upper[np.append(upper[1:] / _GAP > upper[:-1], True).argmax()]
    return min(max(_GAP * float(top), _LEAST * float(upper[0])), _MOST * float(upper[0]))
