"""The linear map that makes a `Noise` white, in time and memory linear in the readings.

It is a chain of stages on `(..., times, sensors)`. Each whitens one more part of the noise, as the
stages before it have left that part. A missing reading is zero after the first.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.noise import Noise, stated
from sparsefem.fitting.stages import BySensor, Drift, Shared, Stage
from sparsefem.models.core import Core
from sparsefem.models.offers import Pattern
from sparsefem.optimise.singular import svd
from sparsefem.text import counted


class Whitening:
    """After it, the errors are independent, and all have the standard deviation `level`.

    `about` are the readings that the relative error and the gains are shares of. `lost` counts the
    degrees of freedom that unknown zeros take, and `volume` is log det of the covariance.
    `further` errors add to those of the noise.
    """

    def __init__(
        self,
        noise: Noise | None,
        core: Core,
        present: Array,
        about: Array,
        further: Sequence[Pattern] = (),
    ) -> None:
        self.level: float | None = None
        self.lost, self.volume, self.mixes = 0, 0.0, noise is not None and noise._correlated
        self._shape = present.shape
        self.times, self.table = core.layout(present.shape)
        self._stages: list[Stage] = []
        self.by_sensor = True
        """Whether it keeps the sensors apart."""
        self.scales: Floats = 1.0 * present
        signal = np.where(present, core.signal(about), 0)
        if noise is not None:
            self._add_floor(noise, present, signal)
        self._scaled = not (self.scales == 1).all()
        if noise is not None and self.mixes:
            self._add_correlated(noise, core, present.reshape(self.table), signal)
        for pattern in further:
            self._add_further(pattern)
        self.mixes = bool(self._stages)
        self.trivial = not (self._scaled or self.mixes)

    def apply(self, readings: Array) -> Array:
        """For `(..., *data_shape)`."""
        values = readings * self.scales if self._scaled else readings
        if not self._stages or not values.size:
            return values
        values = values.reshape(-1, *self.table)
        for stage in self._stages:
            values = stage.apply(values)
        return values.reshape(readings.shape)

    def transposed(self, whitened: Array) -> Array:
        """Its adjoint."""
        values: Array = whitened.reshape(-1, *self.table)
        for stage in reversed(self._stages):
            values = stage.transposed(values)
        values = values.reshape(whitened.shape)
        return values * self.scales if self._scaled else values

    def coloured(self, weights: Array) -> Array:
        """For sums of the readings with `weights`: rows whose products are their covariance."""
        values = weights / np.where(self.scales > 0, self.scales, np.inf) * (self.level or 1)
        values = values.reshape(-1, *self.table)
        for stage in self._stages:
            values = stage.coloured(values)
        return np.ascontiguousarray(values).reshape(len(values), -1).view(float)

    def _add_floor(self, noise: Noise, present: Array, signal: Array) -> None:
        if isinstance(noise.floor, float) and noise.floor > 0 and not stated(noise.relative):
            self.level = noise.floor
            self.volume += 2 * math.log(noise.floor) * np.count_nonzero(present)
            return
        try:
            floor = np.broadcast_to(noise.floor, present.shape)
        except ValueError:
            raise InputError(
                "noise must be a number, or an array that broadcasts to the data's "
                f"{present.shape}, but it has shape {np.shape(noise.floor)}."
            ) from None
        shares = _each("relative", noise.relative, self.table[1]) * signal.reshape(self.table)
        sizes = np.hypot(floor, np.abs(shares).reshape(present.shape))[present]
        if stated(noise.relative) and (sizes == 0).any():
            raise InputError(
                "noise must be positive, but its relative part is 0 where a reading is. Give it a "
                "floor too."
            )
        if not (sizes > 0).all() or (floor[present] < 0).any():
            raise InputError(f"noise must be positive, but it holds {floor[present].min():g}.")
        self.level = float(sizes[0] if np.ptp(sizes) == 0 else sizes.mean())
        self.scales[present] = self.level / sizes
        self.volume += 2 * float(np.log(sizes).sum())

    def _add_correlated(self, noise: Noise, core: Core, present: Array, signal: Array) -> None:
        sensors, level = self.table[1], self.level or 1
        if stated(noise.drift):
            drift = _each("drift", noise.drift, sensors) / level
            memory = _each("memory", noise.memory, sensors)
            self._add_drift(Drift(self.times, self.scales.reshape(self.table), drift, memory))
        if stated(noise.offset):
            self._add_by_sensor(present * 1.0, _each("offset", noise.offset, sensors))
        if not stated(noise.gain):
            return
        if (
            patterns := core.gain_patterns(np.where(present.reshape(signal.shape), signal, np.nan))
        ) is None:
            self._add_by_sensor(signal, _each("gain", noise.gain, sensors))
            return
        gains = _each("gain", noise.gain, len(patterns), "electrode")
        self._add_shared((np.nan_to_num(patterns).T * gains).T)

    def _add_further(self, pattern: Pattern) -> None:
        ones = np.ones(self.table[1])
        if pattern.memory:
            ranks = np.argsort(np.argsort(self.times, kind="stable"))
            scales = (pattern.readings * (self.scales > 0)).reshape(self.table) / (self.level or 1)
            self._add_drift(Drift(ranks, scales, ones, pattern.memory * ones))
        elif pattern.by_sensor:
            for readings in pattern.readings:
                self._add_by_sensor(readings, ones)
        else:
            self._add_shared(pattern.readings)

    def _add_drift(self, stage: Drift) -> None:
        self._stages.append(stage)
        self.volume += stage.volume

    def _add_shared(self, patterns: Array) -> None:
        rows = self.apply(patterns).reshape(len(patterns), -1)
        _, sizes, directions = svd(rows / (self.level or 1))
        self.by_sensor = False
        self._stages.append(Shared(directions, 1 - 1 / np.hypot(1, sizes)))
        self.volume += float(np.log1p(sizes**2).sum())

    def _add_by_sensor(self, pattern: Array, sizes: Floats) -> None:
        seen = self.apply(pattern.reshape(self._shape)).reshape(self.table)
        norms = np.linalg.norm(seen, axis=0)
        heights = np.where(norms > 0, sizes, 0) * norms / (self.level or 1)
        directions = seen / np.where(norms > 0, norms, 1)
        self._stages.append(BySensor(directions, 1 - 1 / np.hypot(1, heights)))
        self.lost += int(np.isinf(heights).sum())
        self.volume += float(np.log1p(heights[np.isfinite(heights)] ** 2).sum())


def as_noise(given: ArrayLike | Noise | None) -> Noise | None:
    """The `noise` argument."""
    if given is None or isinstance(given, Noise):
        return given
    values = arguments.array("noise", given, missing=True)
    if (values < 0).any():
        raise InputError(f"noise must be positive, but it holds {np.nanmin(values):g}.")
    return Noise(values)


def _each(name: str, part: ArrayLike, count: int, noun: str = "sensor") -> Floats:
    if isinstance(part, float):
        return np.full(count, part)
    values = np.asarray(part, float)
    if values.shape not in ((), (count,)):
        raise InputError(
            f"The {name} of Noise has {values.size} entries, but the model has "
            f"{counted(count, noun)}. Give one number, or one for each."
        )
    return np.asarray(values * np.ones(count))
