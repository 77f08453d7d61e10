"""What is put in over time, and how a small system follows it from rest."""

import math
from typing import Protocol

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.linalg.functions.dynamics import Dynamics, Response

_CHUNK = 2048  # The pieces that are followed at once, so that their states stay in the cache.
_FEW = 16  # A course with more breaks is a log.


class Course(Protocol):
    """The input g."""

    def response(self, times: Floats) -> Response:
        """The states at these times."""

    def delays(self, times: Floats) -> Floats:
        """How long before each time the input last changed, and first."""

    def check(self, times: Floats) -> None:
        """Refuse times at which point sources with this course give no state."""

    def proxy(self, times: Floats) -> tuple["Course", Floats]:
        """A course and times that are quick to follow, and ask as much of a projection."""


class Onset:
    """An impulse (order -1) or a step (0) at time 0."""

    def __init__(self, order: int) -> None:
        self.order = order

    def response(self, times: Floats) -> Response:
        """At time 0, an impulse has just arrived."""
        return lambda dynamics: dynamics.onset(times, self.order)

    def delays(self, times: Floats) -> Floats:
        """The times themselves."""
        return times

    def check(self, times: Floats) -> None:
        """An impulse has none at time 0."""
        if self.order < 0 and (times == 0).any():
            raise InputError(
                "A time is 0, where an instant release is still a point, and has no value. Leave "
                "those readings out, so that every time is above 0."
            )

    def proxy(self, times: Floats) -> tuple[Course, Floats]:
        """Itself."""
        return self, times


class Following:
    """One channel of a signal less a `base`. It is zero before its interval and before time 0."""

    def __init__(self, signal: Signal, channel: int = 0, base: float = 0.0) -> None:
        start, events = max(signal.interval[0], 0), (signal.jumps.positions, signal.kinks.positions)
        self._breaks = np.unique(np.maximum(np.concatenate([[start], *events]), start))
        after = np.nextafter(self._breaks, np.inf)
        self._levels = signal(after).reshape(len(after), -1)[:, channel] - base
        kinks = signal.kinks.weights.reshape(-1, signal.channels)[:, channel]
        places = np.searchsorted(self._breaks, signal.kinks.positions)
        bends = np.bincount(places, kinks, len(self._breaks))
        self._slopes = np.ravel(signal.slope)[channel] + np.cumsum(bends)

    def response(self, times: Floats) -> Response:
        """In one pass over the breaks and the times, whose work grows linearly with them."""
        asked, rows = np.unique(np.maximum(times, self._breaks[0]), return_inverse=True)
        edges = np.union1d(self._breaks[self._breaks < asked[-1]], asked)
        piece = np.searchsorted(self._breaks, edges[:-1], "right") - 1
        spans, slopes, kept = np.diff(edges), self._slopes[piece], np.isin(edges, asked)
        levels = self._levels[piece] + slopes * (edges[:-1] - self._breaks[piece])

        def respond(dynamics: Dynamics) -> Array:
            states = np.zeros((dynamics.size, 1))
            found = [states[:, kept[:1]]]
            for start in range(0, len(spans), _CHUNK):
                own = slice(start, start + _CHUNK)
                gains = dynamics.gained(spans[own], levels[own], slopes[own])
                states = dynamics.accumulated(np.hstack([states[:, -1:], gains]), spans[own])
                found.append(states[:, 1:].compress(kept[1:][own], axis=1))
            return np.hstack(found).take(rows, axis=1)

        return respond

    def delays(self, times: Floats) -> Floats:
        """A reading right after a change has seen little of it, so the shortest are cut off."""
        last = np.maximum(np.searchsorted(self._breaks, times) - 1, 0)
        whole, before = times - self._breaks[0], times - self._breaks[np.maximum(last - 1, 0)]
        recent = times - self._breaks[last]
        # Times that a file has rounded miss their break by so little that it does not show yet.
        recent = np.where(recent < 1e-4 * before, before, recent)
        return np.append(np.maximum(recent, np.minimum(1e-3 * whole, before / 30)), whole)

    def check(self, times: Floats) -> None:
        """It has one at every time."""

    def proxy(self, times: Floats) -> tuple[Course, Floats]:
        """A log is a sum of steps, so one step at all of its delays stands for it."""
        if len(self._breaks) <= _FEW or times.max() <= self._breaks[0]:
            return self, times
        delays = self.delays(times[times > self._breaks[0]])
        # Of many readings at random times, a few always come just after a break.
        shortest, longest = np.quantile(delays, 0.002, method="lower"), delays.max()
        count = 2 + math.ceil(8 * math.log10(longest / shortest))
        return Onset(0), np.geomspace(shortest, longest, count)
