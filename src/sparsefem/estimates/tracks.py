"""Sources that move."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.base import Estimate
from sparsefem.text import counted, figures, table


class Tracks(Estimate):
    """Sources of `weights` `(n,)`, at `positions` `(n, times, dimension)` at the `times`.

    >>> Tracks([0, 1], [[[0.2, 0.5], [0.8, 0.5]]], [2]).positions.shape
    (1, 2, 2)
    """

    def __init__(self, times: ArrayLike, positions: ArrayLike, weights: ArrayLike) -> None:
        self.times: Floats = arguments.frozen(arguments.increasing("times", times))
        self.positions: Floats = arguments.frozen(arguments.array("positions", positions))
        self.weights: Floats = arguments.frozen(np.atleast_1d(arguments.array("weights", weights)))
        if self.positions.shape[:-1] != (*self.weights.shape, len(self.times)):
            raise InputError(
                f"positions must have shape (n, {len(self.times)}, dimension) for n weights, "
                f"but it has shape {self.positions.shape}, and weights {self.weights.shape}."
            )

    def __len__(self) -> int:
        return len(self.weights)

    def __repr__(self) -> str:
        return f"Tracks({counted(len(self), 'track')}, {len(self.times)} times)"

    def __str__(self) -> str:
        columns = {
            f"{end} {axis}": values
            for end, index in (("first", 0), ("last", -1))
            for axis, values in zip("xyz", self.positions[:, index].T, strict=False)
        } | {"weight": self.weights}
        rows = table({name: figures(values.tolist()) for name, values in columns.items()})
        return counted(len(self), "track") + (f"\n{rows}" if len(self) else "")
