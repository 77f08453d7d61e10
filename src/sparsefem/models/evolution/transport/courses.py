"""What is put in over time, and how a small system follows it from rest."""

from typing import Protocol

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.estimates.signal import Signal
from sparsefem.linalg.functions.dynamics import Dynamics, Response


class Course(Protocol):
    """The input g."""

    def response(self, times: Floats) -> Response:
        """The states at these times."""

    def delays(self, times: Floats) -> Floats:
        """How long before each time the input last changed, and first."""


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


class Following:
    """One channel of a signal, which is zero before its interval and before time 0."""

    def __init__(self, signal: Signal, channel: int = 0) -> None:
        start, events = max(signal.interval[0], 0), (signal.jumps.positions, signal.kinks.positions)
        self._breaks = np.unique(np.maximum(np.concatenate([[start], *events]), start))
        after = np.nextafter(self._breaks, np.inf)
        self._levels = signal(after).reshape(len(after), -1)[:, channel]
        kinks = signal.kinks.weights.reshape(-1, signal.channels)[:, channel]
        places = np.searchsorted(self._breaks, signal.kinks.positions)
        bends = np.bincount(places, kinks, len(self._breaks))
        self._slopes = np.ravel(signal.slope)[channel] + np.cumsum(bends)

    def response(self, times: Floats) -> Response:
        """From break to break, and then from the last break to each time."""
        last, gaps = self._last(times), np.diff(self._breaks)
        since = np.maximum(times - self._breaks[last], 0)

        def gained(dynamics: Dynamics, pieces: Array, spans: Floats) -> Array:
            total = dynamics.onset(spans, 0) * self._levels[pieces]
            if self._slopes.any():
                total += dynamics.onset(spans, 1) * self._slopes[pieces]
            return total

        def respond(dynamics: Dynamics) -> Array:
            gains = np.pad(gained(dynamics, np.arange(len(gaps)), gaps), ((0, 0), (1, 0)))
            kept = dynamics.advanced(dynamics.accumulated(gains, gaps)[:, last], since)
            return np.asarray(kept + gained(dynamics, last, since))

        return respond

    def delays(self, times: Floats) -> Floats:
        """A reading right after a change has seen little of it, so the shortest are cut off."""
        recent = np.maximum(
            times - self._breaks[self._last(times)], 1e-3 * (times - self._breaks[0])
        )
        return np.append(recent, times - self._breaks[0])

    def _last(self, times: Floats) -> Array:
        return np.maximum(np.searchsorted(self._breaks, times) - 1, 0)
