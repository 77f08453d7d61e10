"""Even points over the part of a box that a mesh fills."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Array, Floats

_EMPTIEST = 1 / 30  # A thin body gets a finer grid, down to this share of its box.


class Grid:
    """About `count` `points` that `holds` takes: centres of cells on `axes`, a `step` wide."""

    def __init__(
        self, lower: Floats, upper: Floats, count: int, holds: Callable[[Floats], Array]
    ) -> None:
        self._lay(lower, upper, count, holds)
        if (filled := self._held.mean()) < 0.6:
            self._lay(lower, upper, count / max(filled, _EMPTIEST), holds)

    def spread(self, values: Floats, blank: float = np.nan) -> Floats:
        """Values at the points as an array over the axes."""
        whole = np.full(self._held.shape, blank)
        whole[self._held] = values
        return whole

    def taken(self, whole: Array) -> Array:
        """The inverse of `spread`."""
        return np.asarray(whole[self._held])

    def _lay(
        self, lower: Floats, upper: Floats, count: float, holds: Callable[[Floats], Array]
    ) -> None:
        spans = upper - lower
        cells = np.maximum(np.round(spans * (count / spans.prod()) ** (1 / len(spans))), 3)
        self.step = float((spans / cells).max())
        self.axes: tuple[Floats, ...] = tuple(
            low + span * (np.arange(own) + 0.5) / own
            for low, span, own in zip(lower, spans, cells, strict=True)
        )
        points = np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1)
        self._held = holds(points.reshape(-1, len(spans))).reshape(points.shape[:-1])
        self.points: Floats = points[self._held]
