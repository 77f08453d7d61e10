"""Far places whose readings a layout could not tell from those of a scenario's source.

The local error knows nothing of them. One that differs by χ² is taken for the source with the
probability Q(χ / 2), and then costs its squared distance. That is added to the layout's cost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from sparsefem.arrays import Floats, Indices
from sparsefem.inference.placement.grids import Grid
from sparsefem.inference.placement.information import Block, batches, products, variances
from sparsefem.inference.placement.question import NOTICED, Mirrors
from sparsefem.inference.placement.scenarios import Cases, joined
from sparsefem.inference.placement.seen import Seen

_FAR = 6.0  # Standard errors, beyond which a place is another one.
_STRONGEST = 10.0  # An image that needs this many times the largest size is no threat.
_STARTS, _STEPS, _ALIKE = 3, 12, 0.8
_SAME = 9.0  # The χ² below which it is a mirror image. A search then keeps it beyond `NOTICED`.
_MOST = 40  # The images that the next search is told of.


@dataclass(frozen=True)
class _Confusion(Block):
    """The last number is the share of the way from the image's readings to the source's."""

    def costs(self, sums: Floats) -> Floats:
        return self.scales * _risk(1 / variances(sums, 1) - 1)


class Lookalikes:
    """For a layout that has `seen` some `scenarios`. Each part moves alone, from a `grid`.

    A difference of the share `rough` of a sensor's signal counts as no more than noise. Or else the
    mesh's own error, which is not symmetric, would seem to tell an image from its source.
    """

    def __init__(self, seen: Seen, scenarios: Sequence[Cases], grid: Grid, rough: float) -> None:
        self._seen, self._scenarios, self._grid, self._rough = seen, scenarios, grid, rough
        self._dimension, sizes = grid.points.shape[1], [own.kinds.size for own in scenarios]
        self._parts = joined([own.apart() for own in scenarios])
        self._owners = np.repeat(np.arange(len(sizes)), sizes)
        self._shares = np.repeat(1 / np.array(sizes), sizes)
        self._size = math.prod(seen.candidates.core.data_shape)

    def mirrors(self, errors: Floats, everyone: Seen) -> Mirrors | None:
        """Those that lie far beyond the scenarios' `errors`."""
        reach = np.maximum(_FAR * errors[self._owners] / np.sqrt(self._shares), self._grid.step)
        index, images = self._starts(reach)
        if not len(index):
            return None
        squares = np.concatenate(
            [
                self._descend(index[own], images.some(own), reach[index[own]])
                for own in batches(len(index), 6 * self._size)
            ]
        )
        stakes = self._distances(index, images) ** 2 * self._shares[index]
        plausible = np.abs(images.weights).ravel() < _STRONGEST * np.abs(self._parts.weights).max()
        costs = stakes * _risk(squares) * plausible
        order = np.argsort(-costs, kind="stable")[: np.count_nonzero(costs)]
        worst = order[np.sort(np.unique(index[order], return_index=True)[1])]
        if not len(worst):
            return None

        def block(factor: float) -> Block:
            own, size = worst[:_MOST], 6 * math.prod(everyone.candidates.core.data_shape)
            tables = [
                self._table(everyone, index[own[part]], images.some(own[part]))
                for part in batches(len(own), size)
            ]
            scales = factor * stakes[own] * costs[worst].sum() / costs[own].sum()
            return _Confusion(np.concatenate(tables, -1), 1, scales, self._owners[index[own]])

        same = worst[squares[worst] < _SAME]
        places = images.positions[same, 0, : self._dimension]
        cost = float(costs[worst].sum()) / len(self._scenarios)
        return Mirrors(self._owners[index[same]], places, cost, block)

    def _starts(self, reach: Floats) -> tuple[Indices, Cases]:
        """Parts, each with an image at a far summit of its readings' likeness."""
        grid, parts, dimension = self._grid, self._parts, self._dimension
        _, groups = np.unique(parts.positions[:, 0, dimension:], axis=0, return_inverse=True)
        pairs = []
        for group in range(groups.max() + 1):  # Leaks are compared with those of their own times.
            members = np.flatnonzero(groups.ravel() == group)
            for part, alike in zip(members, self._likeness(members), strict=True):
                whole = grid.spread(alike, -1)
                tops = grid.taken(whole == scipy.ndimage.maximum_filter(whole, 3, mode="nearest"))
                away = np.linalg.norm(grid.points - parts.positions[part, 0, :dimension], axis=1)
                tops = np.flatnonzero(tops & (alike > _ALIKE) & (away > reach[part]))
                pairs += [(part, top) for top in tops[np.argsort(-alike[tops])[:_STARTS]]]
        index, tops = np.reshape(pairs, (-1, 2)).astype(int).T
        images = parts.some(index)
        images.positions[:, 0, :dimension] = grid.points[tops]
        return index, images

    def _likeness(self, members: Indices) -> Floats:
        """The cosines `(members, points)`, under the noise of the members' mean readings."""
        seen, points, own = self._seen, self._grid.points, self._parts.some(members)
        about = None if (whole := seen.about(own)) is None else np.abs(whole).mean(axis=0)

        def directions(cases: Cases) -> Floats:
            rows = seen.candidates.whitened(seen.signals(cases), about).reshape(-1, self._size)
            rows *= np.sign(cases.weights[:, 0])
            return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))

        rows, alike = directions(own), np.zeros((len(members), len(points)))
        for batch in batches(len(points), self._size):
            probes = own.some(np.zeros(len(points[batch]), int))
            probes.positions[:, 0, : self._dimension], probes.weights[:] = points[batch], 1
            alike[:, batch] = rows @ directions(probes).T
        return alike

    def _descend(self, index: Indices, images: Cases, reach: Floats) -> Floats:
        """Move the images by Gauss and Newton. Their χ², or infinity once they are within reach."""
        places, weights = images.positions[:, 0, : self._dimension], images.weights[:, 0]
        squares, steps = np.full(len(index), np.inf), np.zeros(places.shape)
        busy = np.arange(len(index))
        for _ in range(_STEPS):
            trial = images.some(busy)
            trial.positions[:, 0, : self._dimension] += steps[busy]
            held = self._seen.form.holds(trial.positions[:, 0])
            trial.positions[~held] = images.positions[busy[~held]]
            rows = self._rows(self._seen, index[busy], trial).reshape(len(busy), -1, self._size)
            moves, image, source = rows[:, :-2], rows[:, -2], rows[:, -1]
            factors = np.maximum(_dot(image, source) / (_dot(image, image) + 1e-300), 1e-6)
            misses = source - factors[:, None] * image
            better = _dot(misses, misses) < squares[busy] * (1 - 1e-9)
            basis = np.concatenate([moves * self._grid.step, image[:, None]], axis=1)
            basis *= factors[:, None, None]
            inverses = np.linalg.pinv(basis @ basis.swapaxes(1, 2), hermitian=True)
            ahead = (inverses @ (basis @ misses[:, :, None]))[:, :-1, 0]
            ahead /= np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True) / 2, 1)
            moved = busy[better]
            places[moved] += steps[moved] * held[better, None]
            weights[moved] *= factors[better, None]
            squares[moved] = _dot(misses, misses)[better]
            steps[busy] = np.where(better[:, None], ahead * self._grid.step, steps[busy] / 3)
            squares[near := self._distances(index, images) < reach] = np.inf
            busy = np.flatnonzero(~near & (np.linalg.norm(steps, axis=1) > self._grid.step / 300))
            if not len(busy):
                break
        # One that is still on its way may yet end at the source.
        squares[np.linalg.norm(steps, axis=1) > self._grid.step / 2] = np.inf
        return squares

    def _rows(self, seen: Seen, index: Indices, images: Cases) -> Floats:
        """The images' slopes in their places, their readings, and those of their sources."""
        both = np.stack([seen.signals(images), seen.signals(self._parts.some(index))], axis=1)
        rows, about = np.hstack([seen.moves(images)[:, 0, : self._dimension], both]), None
        if seen.candidates.proportional:
            about = np.concatenate([seen.about(self._scenarios[i]) for i in self._owners[index]])
        rows = seen.whitened(rows, about)
        strengths = (rows[:, -1:] ** 2).sum(axis=2, keepdims=True)
        return np.asarray(rows / np.sqrt(1 + self._rough**2 * strengths))

    def _table(self, everyone: Seen, index: Indices, images: Cases) -> Floats:
        """Under another layout an image may change its size, and move a little."""
        rows = self._rows(everyone, index, images)
        rows[:, :-2] *= self._distances(index, images)[:, None, None, None] / 10
        rows[:, -1] -= rows[:, -2]
        return products(rows)

    def _distances(self, index: Indices, images: Cases) -> Floats:
        ways = images.positions[:, 0] - self._parts.positions[index, 0]
        return np.asarray(np.linalg.norm(ways, axis=1))


def _dot(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ke,ke->k", left, right))


def _risk(squares: Floats) -> Floats:
    """The chance of a mistake, less that at which it no longer counts."""
    chances = scipy.special.ndtr(-np.sqrt(np.clip(squares, 0, NOTICED)) / 2)
    return np.asarray(chances - scipy.special.ndtr(-math.sqrt(NOTICED) / 2))
