"""Point masses."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.table import Displayed, counted, figures, table


class Spikes(Displayed):
    """Σ wᵢ δ(xᵢ): `positions` `(n, dimension)` or `(n,)`, and `weights` `(n,)` or `(n, channels)`.

    >>> print(Spikes([[0.75, 0.75], [0.25, 0.25]], [25, -10]))
             x         y    weight
      0.750000  0.750000   25.0000
      0.250000  0.250000  -10.0000
    """

    def __init__(self, positions: ArrayLike, weights: ArrayLike) -> None:
        self.positions: Floats = arguments.frozen(
            np.atleast_1d(arguments.array("positions", positions))
        )
        self.weights: Floats = arguments.frozen(np.atleast_1d(arguments.array("weights", weights)))
        if max(self.positions.ndim, self.weights.ndim) > 2 or len(self.positions) != len(self):
            raise InputError(
                "Spikes need a row of positions for each weight, but positions has shape "
                f"{self.positions.shape} and weights has shape {self.weights.shape}."
            )

    def __len__(self) -> int:
        return len(self.weights)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Spikes)
            and np.array_equal(self.positions, other.positions)
            and np.array_equal(self.weights, other.weights)
        )

    def __repr__(self) -> str:
        if len(self) > 8:
            return f"Spikes({counted(len(self), 'spike')})"
        return f"Spikes({self.positions.tolist()}, {self.weights.tolist()})"

    def __str__(self) -> str:
        columns = {name: figures(values.tolist()) for name, values in self.columns().items()}
        return table(columns) if len(self) else "  no spikes"

    def columns(self) -> dict[str, Floats]:
        """Each coordinate and each channel of the weights, under its name."""
        if self.positions.ndim == 1:
            places = {"t": self.positions}
        else:
            places = dict(zip("xyz", self.positions.T, strict=False))
        if self.weights.ndim == 1:
            return places | {"weight": self.weights}
        return places | {f"weight_{i}": channel for i, channel in enumerate(self.weights.T)}


def scalar_spikes(name: str, spikes: object, dimension: int) -> tuple[Floats, Floats]:
    """The positions `(n, dimension)` and the weights `(n,)` of spikes with one channel."""
    if not isinstance(spikes, Spikes):
        raise InputError(f"{name} must be Spikes, but it is a {type(spikes).__name__}.")
    positions = arguments.points(f"The positions of {name}", spikes.positions, dimension)
    if spikes.weights.size != len(positions) or len(spikes) != len(positions):
        raise InputError(
            f"{name} needs positions (n, {dimension}) and weights (n,), but they have shapes "
            f"{spikes.positions.shape} and {spikes.weights.shape}."
        )
    return positions, spikes.weights.ravel()
