"""An estimate as least squares sees it: a few parts with weights, at positions that can move."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes


class Parts(NamedTuple):
    """`positions` `(k, dimension)`, and their `kinds` `(k,)`: 1 for a kink, and otherwise 0."""

    positions: Floats
    kinds: Floats

    def without(self, index: int) -> "Parts":
        """All but one."""
        return Parts(np.delete(self.positions, index, axis=0), np.delete(self.kinds, index))


class Form(ABC):
    """Each part has a weight in each of the `channels`, and stays in the `box`.

    `free` `(f, *data_shape)` are the data of what has a size but no position, such as an offset.
    """

    box: tuple[Floats, Floats]
    free: Array
    channels = 1
    positive = False
    """Whether a negative weight is forbidden."""

    @abstractmethod
    def parts(self, estimate: object, sources: Spikes | None) -> Parts:
        """Where to start, for these fields of a result."""

    @abstractmethod
    def responses(self, parts: Parts) -> Array:
        """The data `(k, channels, *data_shape)`. Raises `InputError` for a point off the mesh."""

    @abstractmethod
    def slopes(self, parts: Parts) -> Array:
        """Their derivatives `(k, dimension, channels, *data_shape)`."""

    @abstractmethod
    def value(self, parts: Parts, weights: Floats, free: Floats) -> Spikes | Signal:
        """The estimate with these numbers. They may also be its errors."""

    @abstractmethod
    def order(self, parts: Parts, weights: Floats) -> Indices:
        """The order in which the parts are shown."""

    def zero(self) -> Spikes | Signal:
        """The estimate without any part."""
        nothing = Parts(np.zeros((0, len(self.box[0]))), np.zeros(0))
        return self.value(nothing, np.zeros((0, self.channels)), np.zeros(len(self.free)))
