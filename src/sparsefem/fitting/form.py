"""An estimate as least squares sees it: a few parts with weights, at positions that can move."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes


class Parts(NamedTuple):
    """`positions` `(k, dimension)`, and their `kinds` `(k,)`: 1 for a kink, and otherwise 0."""

    positions: Floats
    kinds: Floats

    @classmethod
    def at(cls, positions: Floats) -> "Parts":
        """None of which is a kink."""
        return cls(positions, np.zeros(len(positions)))

    def without(self, index: int) -> "Parts":
        """All but one."""
        return Parts(np.delete(self.positions, index, axis=0), np.delete(self.kinds, index))

    def joined(self, others: "Parts") -> "Parts":
        """These and those."""
        return Parts(*map(np.concatenate, zip(self, others, strict=True)))


class Start(NamedTuple):
    """The `parts` of a regularised estimate, and their `weights` `(k, channels)`."""

    parts: Parts
    weights: Floats


class Survey(NamedTuple):
    """The products `values` `(readings, points)` of some readings with those of a part at `points`.

    `summits(heights, least)` are the points that are above `least`, and above their neighbours.
    """

    points: Floats
    values: Floats
    summits: Callable[[Floats, float], Indices]


class Form(ABC):
    """Each part has a weight in each of the `channels`, and stays in the `box`.

    `free` `(f, *data_shape)` are the data of what has a size but no position, such as an offset.
    """

    box: tuple[Floats, Floats]
    free: Array
    channels = 1
    spatial = False
    """Whether the positions lie among the sensors."""
    positive = False
    """Whether a negative weight is forbidden."""

    @abstractmethod
    def starts(self, estimate: object, sources: Spikes | Leaks | None) -> list[Start]:
        """Where to start, for these fields of a result: the fewest parts first."""

    @abstractmethod
    def responses(self, parts: Parts) -> Array:
        """The data `(k, channels, *data_shape)`. Raises `InputError` for a point off the mesh."""

    @abstractmethod
    def slopes(self, parts: Parts) -> Array:
        """Their derivatives `(k, dimension, channels, *data_shape)`."""

    @abstractmethod
    def value(self, parts: Parts, weights: Floats, free: Floats) -> Spikes | Signal | Leaks:
        """The estimate with these numbers."""

    @abstractmethod
    def order(self, parts: Parts, weights: Floats) -> Indices:
        """The order in which the parts are shown."""

    def errors(self, parts: Parts, weights: Floats, free: Floats) -> Spikes | Signal | Leaks:
        """The same kind of value, holding the numbers' errors."""
        return self.value(parts, weights, free)

    def holds(self, points: Floats) -> Array:
        """Whether a part may lie at each point."""
        return np.asarray(((points >= self.box[0]) & (points <= self.box[1])).all(axis=1))

    def survey(self, readings: Iterable[Array]) -> Survey | None:
        """The whole domain at once, if places far apart can have the same readings."""
        return None

    def seeds(self, readings: Array) -> Parts:
        """Where a further part may explain these readings, beside the places of a `survey`."""
        return self.nothing()

    def halves(self, parts: Parts, index: int) -> Parts:
        """Two parts that may replace one, or none if it cannot be split."""
        return self.nothing()

    def vagueness(self, parts: Parts, index: int, reach: Floats) -> str:
        """Why a part that may be off by `reach` in each coordinate has no place, if so."""
        positions, kinds = parts.without(index)
        ways = positions[kinds == parts.kinds[index]] - parts.positions[index]
        return too_far(reach, ways, self.box)

    def nothing(self) -> Parts:
        """No parts."""
        return Parts.at(np.zeros((0, len(self.box[0]))))

    def zero(self) -> Spikes | Signal | Leaks:
        """The estimate without any part."""
        return self.value(self.nothing(), np.zeros((0, self.channels)), np.zeros(len(self.free)))


def too_far(reach: Floats, ways: Floats, box: tuple[Floats, Floats]) -> str:
    """Why an error of this `reach` leaves a part no place, given the `ways` to its neighbours."""
    if (np.linalg.norm(ways / np.maximum(reach, 1e-100), axis=1) < 1).any():
        return "three errors of its position reach to a neighbour"
    if np.linalg.norm(reach) > np.linalg.norm(box[1] - box[0]) / 4:
        return "three errors of its position reach across a quarter of the domain"
    return ""
