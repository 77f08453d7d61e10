"""Piecewise polynomials, and a search for their largest size that cannot miss a peak."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats, Indices

_SPLIT = np.linspace(0, 1, 17)
_MOST_INTERVALS = 50_000


class Piecewise:
    """A function of time with values `(components,)`. Call it on times.

    `coefficients` `(panels, degree + 1, components)` belong to the powers of s, which runs from
    -1 to 1 across each panel between `edges`.
    """

    def __init__(self, edges: Floats, coefficients: Array) -> None:
        self.edges, self.coefficients = edges, coefficients
        self._halves = (edges[1:] - edges[:-1]) / 2
        self._powers = np.arange(coefficients.shape[1])

    def __call__(self, times: ArrayLike) -> Array:
        """The values `(times, components)`."""
        t = np.ravel(times)
        panels = np.searchsorted(self.edges[1:-1], t, side="right")
        return self._at(panels, (t - self.edges[panels]) / self._halves[panels] - 1)

    @cached_property
    def derivative(self) -> "Piecewise":
        """The derivative within each panel."""
        lowered = np.roll(self.coefficients * self._powers[:, None], -1, axis=1)
        return Piecewise(self.edges, lowered / self._halves[:, None, None])

    @cached_property
    def tail(self) -> "Piecewise":
        """The integral from t to the end."""
        raised = self.coefficients * (self._halves[:, None] / (self._powers + 1))[:, :, None]
        areas = 2 * raised[:, ::2].sum(axis=1)
        constant = np.cumsum(areas[::-1], axis=0)[::-1] - areas + raised.sum(axis=1)
        return Piecewise(self.edges, np.concatenate([constant[:, None], -raised], axis=1))

    def peaks(self, bar: float) -> tuple[Floats, float]:
        """Where the norm of this continuous function is largest, and a proven bound on that norm.

        The times are the global maximum and the local ones above `bar`.
        """
        count = 1 if len(self._powers) <= 2 else 2 if len(self._powers) <= 4 else 12
        local = np.linspace(-1, 1, count + 1)
        heights = _norms(np.vander(local, len(self._powers), increasing=True) @ self.coefficients)
        times = self.edges[:-1, None] + self._halves[:, None] * (local[:-1] + 1)
        times = np.append(times, self.edges[-1])
        line = np.concatenate([[-1], heights[:, :-1].ravel(), [heights[-1, -1], -1]])
        summits = (line[1:-1] > line[:-2]) & (line[1:-1] >= line[2:])
        chosen = np.flatnonzero(summits & (line[1:-1] >= 0.9 * min(bar, line.max())))
        found, values = times[chosen], line[1:-1][chosen]
        if count > 1:
            bracket = (
                times[np.maximum(chosen - 1, 0)],
                times[np.minimum(chosen + 1, len(times) - 1)],
            )
            found, values = self._polished(found, values, bracket)
        best, highest, ceiling = self._bounded(local, heights, float(values.max()), bar)
        kept = (values > bar) | (values == highest)
        return np.append(found[kept], best), ceiling

    def _polished(
        self, times: Floats, values: Floats, bracket: tuple[Floats, Floats]
    ) -> tuple[Floats, Floats]:
        """Newton's method on the square of the norm."""
        parts = self, self.derivative, self.derivative.derivative
        jet = Piecewise(self.edges, np.concatenate([part.coefficients for part in parts], axis=2))
        trial = times
        for _ in range(5):
            value, slope, bend = jet(trial).reshape(len(trial), 3, -1).swapaxes(0, 1)
            better = _norms(value) >= values
            times, values = np.where(better, trial, times), np.where(better, _norms(value), values)
            second = (slope * slope + value * bend).sum(axis=1)
            step = (value * slope).sum(axis=1) / np.where(second < 0, -second, np.inf)
            trial = np.minimum(np.maximum(trial + step, bracket[0]), bracket[1])
        return times, values

    def _bounded(
        self, local: Floats, heights: Floats, highest: float, bar: float
    ) -> tuple[list[float], float, float]:
        """Branch and bound: a time that beats `highest`, if any, the best height, and a bound.

        Between two points at distance h the norm exceeds its ends by at most h²/8 · max |f''|.
        """
        bends = _norms(self.coefficients) @ (self._powers * (self._powers - 1)) / 8
        panels, width = np.arange(len(heights)), local[1] - local[0]
        places, ceiling = np.broadcast_to(local, heights.shape), highest
        best: list[float] = []
        while True:
            bounds = np.maximum(heights[:, 1:], heights[:, :-1]) + bends[panels, None] * width**2
            enough = max(highest, bar) * (1 + 1e-14) + 1e-7 * max(highest - bar, 0)
            rows, columns = np.nonzero(bounds > enough)
            if not 0 < len(rows) < _MOST_INTERVALS:
                return best, highest, max(ceiling, highest, float(bounds.max()))
            ceiling = max(ceiling, float(bounds.max(where=bounds <= enough, initial=0)))
            panels, places = panels[rows], places[rows, columns, None] + width * _SPLIT
            width *= _SPLIT[1]
            heights = _norms(self._at(np.repeat(panels, len(_SPLIT)), places.ravel()))
            row, column = divmod(int(heights.argmax()), len(_SPLIT))
            heights = heights.reshape(places.shape)
            if heights[row, column] > highest * (1 + 1e-14):
                highest, panel = float(heights[row, column]), panels[row]
                best = [self.edges[panel] + self._halves[panel] * (places[row, column] + 1)]

    def _at(self, panels: Indices, local: Floats) -> Array:
        powers = np.vander(local, len(self._powers), increasing=True)
        values: Array = (powers[:, None] @ self.coefficients[panels])[:, 0]
        return values


def _norms(values: Floats) -> Floats:
    return np.abs(values[..., 0]) if values.shape[-1] == 1 else np.hypot.reduce(values, axis=-1)
