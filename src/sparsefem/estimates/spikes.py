"""Point masses."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.base import Estimate
from sparsefem.text import counted, figures, table


class Spikes(Estimate):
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

    def __repr__(self) -> str:
        if len(self) > 8:
            return f"Spikes({counted(len(self), 'spike')})"
        return f"Spikes({self.positions.tolist()}, {self.weights.tolist()})"

    def __str__(self) -> str:
        columns = {name: figures(values.tolist()) for name, values in named_columns(self).items()}
        return table(columns) if len(self) else "  no spikes"


def named_columns(spikes: Spikes) -> dict[str, Floats]:
    """Each coordinate and each channel of the weights, under its name."""
    positions, weights = spikes.positions, spikes.weights
    places = (
        {"t": positions} if positions.ndim == 1 else dict(zip("xyz", positions.T, strict=False))
    )
    if weights.ndim == 1:
        return places | {"weight": weights}
    return places | {f"weight_{i}": channel for i, channel in enumerate(weights.T)}


def scalar_spikes(
    name: str, spikes: object, dimension: int, positive: bool = False
) -> tuple[Floats, Floats]:
    """The positions `(n, dimension)` and the weights `(n,)` of spikes with one channel."""
    if not isinstance(spikes, Spikes):
        raise InputError(f"{name} must be Spikes, but it is a {type(spikes).__name__}.")
    positions = arguments.points(f"The positions of {name}", spikes.positions, dimension)
    if spikes.weights.size != len(positions) or len(spikes) != len(positions):
        raise InputError(
            f"{name} needs positions (n, {dimension}) and weights (n,), but they have shapes "
            f"{spikes.positions.shape} and {spikes.weights.shape}."
        )
    if positive and (spikes.weights < 0).any():
        raise InputError(f"{name} has negative weights, but the sources are to be positive.")
    return positions, spikes.weights.ravel()
