"""Piecewise linear functions of time."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.base import Estimate
from sparsefem.estimates.logs import checked_log
from sparsefem.estimates.spikes import Spikes
from sparsefem.text import counted


class Signal(Estimate):
    """`offset + slope · (t - start) + Σ jumpᵢ · [t > tᵢ] + Σ kinkⱼ · max(t - sⱼ, 0)` on `interval`.

    `jumps` and `kinks` are `Spikes` with positions `(n,)`. With several channels, `offset` and
    `slope` are `(channels,)` and the weights `(n, channels)`. Calling it on times `(n,)` gives
    `(n,)`, or `(n, channels)`.

    >>> u = Signal((0, 1), offset=1, jumps=Spikes([0.5], [2]))
    >>> u([0.25, 0.75])
    array([1., 3.])
    >>> u == Signal.steps([0, 0.5, 1], [1, 3])
    True
    """

    def __init__(
        self,
        interval: ArrayLike,
        offset: ArrayLike = 0,
        slope: ArrayLike = 0,
        jumps: Spikes | None = None,
        kinks: Spikes | None = None,
    ) -> None:
        self.interval = arguments.interval("interval", interval)
        levels = arguments.array("offset", offset), arguments.array("slope", slope)
        events = self._checked("jumps", jumps), self._checked("kinks", kinks)
        shapes = {part.shape for part in levels if part.ndim}
        shapes |= {part.weights.shape[1:] for part in events if len(part) or part.weights.ndim > 1}
        if len({shape or (1,) for shape in shapes}) > 1 or max(map(len, shapes), default=0) > 1:
            raise InputError(
                "The offset, slope, jumps and kinks of a Signal need the same channels, "
                f"but their shapes after the first axis of the weights are {sorted(shapes)}."
            )
        self._shape = shape = max(shapes, default=())
        self.offset: Any
        self.slope: Any
        self.offset, self.slope = (
            arguments.frozen(part * np.ones(shape)) if shape else float(part) for part in levels
        )
        self.jumps, self.kinks = (
            Spikes(part.positions.ravel(), part.weights.reshape(len(part), *shape))
            for part in events
        )

    @classmethod
    def steps(cls, edges: ArrayLike, values: ArrayLike) -> Self:
        """`values[i]` between `edges[i]` and `edges[i + 1]`: `(cells,)` or `(cells, channels)`."""
        times, levels = arguments.increasing("edges", edges), arguments.array("values", values)
        if levels.ndim not in (1, 2) or len(levels) != len(times) - 1:
            raise InputError(
                f"values needs a row for each of the {len(times) - 1} cells between the edges, "
                f"but it has shape {levels.shape}."
            )
        changes = np.diff(levels, axis=0)
        changed = changes.any(axis=tuple(range(1, changes.ndim)))
        return cls(times[[0, -1]], levels[0], jumps=Spikes(times[1:-1][changed], changes[changed]))

    @classmethod
    def through(cls, times: ArrayLike, values: ArrayLike) -> Self:
        """Straight between the `values`, `(times,)` or `(times, channels)`, as a log is followed.

        NaN marks a missing value. Up to five in a row are bridged, with a warning.

        >>> Signal.through([0, 1, 3], [5, 7, 3])([0.5, 2.5])
        array([6., 4.])
        """
        times, levels = checked_log(times, values)
        slopes = (np.diff(levels, axis=0).T / np.diff(times)).T
        bends = np.diff(slopes, axis=0)
        bent = bends.any(axis=tuple(range(1, bends.ndim)))
        kinks = Spikes(times[1:-1][bent], bends[bent])
        return cls(times[[0, -1]], levels[0], slopes[0], kinks=kinks)

    @property
    def channels(self) -> int:
        """The number of channels."""
        return self._shape[0] if self._shape else 1

    def __call__(self, times: ArrayLike) -> Floats:
        """The values at `times`."""
        t = arguments.array("times", times)
        since = (t - self.interval[0]).reshape(t.shape + (1,) * len(self._shape))
        delays = (self.kinks.weights.T * (self.kinks.positions - self.interval[0])).T
        level = self.offset + _passed(self.jumps.positions, self.jumps.weights, t)
        slope = self.slope + _passed(self.kinks.positions, self.kinks.weights, t)
        values: Floats = level + slope * since - _passed(self.kinks.positions, delays, t)
        return values

    def __repr__(self) -> str:
        parts = f"{counted(len(self.jumps), 'jump')}, {counted(len(self.kinks), 'kink')}"
        return f"Signal({self.interval}, {counted(self.channels, 'channel')}, {parts})"

    def __str__(self) -> str:
        def listed(values: ArrayLike) -> str:
            return ", ".join(f"{value:.6g}" for value in np.ravel(values))

        lines = [f"A signal on ({listed(self.interval)}) that starts at {listed(self.offset)}"]
        if np.any(self.slope):
            lines[0] += f", with slope {listed(self.slope)}"
        for noun, part in ("jump", self.jumps), ("kink", self.kinks):
            if len(part):
                lines += [counted(len(part), noun), str(part)]
        return "\n".join(lines)

    def _checked(self, name: str, part: Spikes | None) -> Spikes:
        if part is None:
            return Spikes([], [])
        if not isinstance(part, Spikes) or part.positions.size != len(part):
            raise InputError(f"{name} must be Spikes(times, weights), with times of shape (n,).")
        start, end = self.interval
        if (outside := (part.positions < start) | (part.positions > end)).any():
            raise InputError(
                f"One of the {name} is at {part.positions[outside][0]:g}, "
                f"outside the interval from {start:g} to {end:g}."
            )
        return part


def _passed(positions: Floats, weights: Floats, times: Floats) -> Floats:
    """The sum of the weights before each time."""
    order = np.argsort(positions)
    totals = np.cumsum(np.concatenate([np.zeros((1, *weights.shape[1:])), weights[order]]), axis=0)
    return totals.take(np.searchsorted(positions[order], times), axis=0)


def fitting_signal(name: str, u: object, interval: tuple[float, float], channels: int) -> Signal:
    """A signal that has a model's interval and channels."""
    if not isinstance(u, Signal):
        raise InputError(f"{name} must be a Signal, but it is a {type(u).__name__}.")
    if np.abs(np.subtract(u.interval, interval)).max() > 1e-9 * (interval[1] - interval[0]):
        raise InputError(f"{name} is on the interval {u.interval}, but the model on {interval}.")
    if u.channels != channels:
        raise InputError(
            f"{name} has {counted(u.channels, 'channel')}, but the model takes {channels}: "
            "one for each actuator, or one in all for a model without a mesh."
        )
    return u


def from_steps(edges: Floats, values: Floats) -> Signal:
    """`Signal.steps` for `(cells, channels)`, without the second axis if there is one channel."""
    return Signal.steps(edges, values[:, 0] if values.shape[1] == 1 else values)
