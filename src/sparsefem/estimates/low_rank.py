"""Positive semidefinite matrices by their factors."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.base import Estimate
from sparsefem.text import figures


class LowRank(Estimate):
    """Σ wᵢ vᵢ vᵢ*: `vectors` `(rank, n)`, a real or complex vector in each row, and `weights`.

    >>> np.asarray(LowRank([[1, 2]], [3]))
    array([[ 3.,  6.],
           [ 6., 12.]])
    """

    def __init__(self, vectors: ArrayLike, weights: ArrayLike) -> None:
        self.vectors: Array = arguments.frozen(
            np.atleast_2d(arguments.array("vectors", vectors, real=False))
        )
        self.weights: Floats = arguments.frozen(np.atleast_1d(arguments.array("weights", weights)))
        if self.vectors.ndim != 2 or self.weights.shape != self.vectors.shape[:1]:
            raise InputError(
                "LowRank needs a row of vectors for each weight, but vectors has shape "
                f"{self.vectors.shape} and weights has shape {self.weights.shape}."
            )

    def __len__(self) -> int:
        return len(self.weights)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.asarray((self.vectors.T * self.weights) @ self.vectors.conj(), dtype)

    def __repr__(self) -> str:
        return f"LowRank({len(self)} vectors of length {self.vectors.shape[1]})"

    def __str__(self) -> str:
        size, listed = self.vectors.shape[1], ", ".join(figures(self.weights[:10].tolist()))
        weights = f", with the weights {listed}{', …' * (len(self) > 10)}" if len(self) else ""
        return f"A {size} × {size} matrix of rank {len(self)}{weights}"
