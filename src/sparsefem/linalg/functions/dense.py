"""A small system that is solved by matrix exponentials."""

import math

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.linalg.functions.dynamics import Dynamics, Modes


class Dense(Dynamics):
    """For a strong flow, whose eigenvectors are so alike that a sum of modes cancels to nothing.

    A span of time is written in binary, and each digit has its exponential.
    """

    def __init__(self, matrix: Floats, load: Floats) -> None:
        self._matrix, self._load, self.size = matrix, load, len(load)
        # The input and its slope are two more states, so steps and ramps need nothing of their own.
        self._unit = 1 / (32 * np.abs(matrix).sum(axis=0).max())
        self._scale = np.abs(load).sum() * 32 * self._unit or 1
        self._whole = np.pad(-matrix * self._unit, (0, 2))
        self._whole[:-2, -2], self._whole[-2, -1] = load * self._unit / self._scale, 1 / 32
        self._digits: tuple[Floats, ...] = (self._change(np.eye(self.size + 2), 1.0),)
        self._exponentials: dict[float, Floats] = {}

    def onset(self, since: Floats, order: int) -> Array:
        """From the state just after the onset."""
        first = np.zeros(self.size + 2)
        if order < 0:
            first[:-2] = self._load
        else:
            first[order - 2] = self._scale * (32 * self._unit) ** order
        return self._moved(np.outer(first, np.ones(len(since))), since)

    def gained(self, spans: Floats, levels: Floats, slopes: Floats) -> Array:
        """The input is the start of the last two states."""
        first = np.zeros((self.size + 2, len(spans)))
        first[-2:] = self._scale * levels, self._scale * 32 * self._unit * slopes
        return self._moved(first, spans)

    def accumulated(self, gains: Array, spans: Floats, transposed: bool = False) -> Array:
        """An adjoint asks for the same spans many times, so their exponentials are kept."""
        if not transposed:
            return self._summed(gains.copy(), spans)
        states = gains.T.copy()
        for index, span in enumerate(spans.tolist()):
            if (kept := self._exponentials.get(span)) is None:
                kept = self._advanced(np.eye(self.size), np.full(self.size, span))
                if len(self._exponentials) * kept.nbytes < 3e8:
                    self._exponentials[span] = kept
            states[index + 1] += states[index] @ kept
        return states.T

    def rescaled(self, factor: float, shift: float) -> "Dense":
        """With new exponentials."""
        return Dense(factor * self._matrix + shift * np.eye(self.size), self._load)

    def lagged(self, amplitudes: Array, lags: Floats) -> Modes:
        """A common lag is one state before the system. Otherwise each is a state after it."""
        size, slow = self.size, np.flatnonzero(lags)
        if np.ptp(lags) == 0:
            matrix = np.pad(self._matrix, (0, 1))
            scale = np.abs(self._load).sum() * lags[0]
            matrix[:, -1] = np.append(-self._load / scale, 1 / lags[0])
            load = np.append(np.zeros(size), scale / lags[0])
            return Modes(Dense(matrix, load), np.pad(amplitudes, ((0, 0), (0, 1))))
        matrix, shown = (
            np.pad(self._matrix, (0, len(slow))),
            np.pad(amplitudes, ((0, 0), (0, len(slow)))),
        )
        matrix[size:] = np.hstack([-amplitudes[slow], np.eye(len(slow))]) / lags[slow, None]
        shown[slow] = np.eye(len(slow), len(matrix), size)
        return Modes(Dense(matrix, np.pad(self._load, (0, len(slow)))), shown)

    def _summed(self, states: Floats, spans: Floats) -> Floats:
        """In place. Neighbours are joined in pairs, so that all work is done on many at once."""
        if len(spans):
            first, second = spans[::2], spans[1::2]
            states[:, 1::2] += self._advanced(states[:, :-1:2], first)
            self._summed(states[:, 1::2], second[: len(first) - 1] + first[1:])
            states[:, 2::2] += self._advanced(states[:, 1:-1:2], second)
        return states

    def _advanced(self, states: Floats, spans: Floats) -> Floats:
        """Each state after its span of time, without input."""
        return self._moved(np.vstack([states, np.zeros((2, len(spans)))]), spans)

    def _moved(self, states: Floats, spans: Floats) -> Floats:
        counts, rest = np.divmod(spans / self._unit, 1)
        states += self._change(states, rest)
        digits = self._first_digits(math.frexp(counts.max(initial=0))[1])
        bits = np.floor(counts / 2.0 ** np.arange(len(digits))[:, None]) % 2 > 0
        rows = states.T.copy()  # Rows are picked much faster than columns.
        for digit, odd in zip(digits, bits, strict=True):
            if len(own := rows[odd]):
                rows[odd] = own + own @ digit.T
        return rows.T[:-2]

    def _first_digits(self, count: int) -> tuple[Floats, ...]:
        """The change over 1, 2, 4, … units. A thread extends its own view, then shares it."""
        digits = self._digits
        while len(digits) < count:  # Squaring exp - 1 keeps the digits of the slow modes.
            self._digits = digits = (*digits, 2 * digits[-1] + digits[-1] @ digits[-1])
        return digits[:count]

    def _change(self, states: Floats, shares: Floats | float) -> Floats:
        """What a share of the unit of time adds to the states, by Taylor's series."""
        total = np.zeros_like(states)
        for power in range(8, 0, -1):
            total = self._whole @ (states + total) * (shares / power)
        return total
