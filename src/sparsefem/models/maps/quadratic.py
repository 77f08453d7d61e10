"""Quadratic readings of a matrix, as in phase retrieval."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.low_rank import LowRank
from sparsefem.models.base import LinearModel
from sparsefem.models.maps.factors import FactorCore
from sparsefem.models.noise import white


class Quadratic(LinearModel):
    """The real readings aᵢ* U aᵢ of a `LowRank` U, for each row aᵢ of `vectors` `(readings, n)`.

    For U = x x* they are |aᵢ* x|². `adjoint` gives Σ rᵢ aᵢ aᵢ* as a SciPy `LinearOperator`, so no
    n × n matrix is formed. The model keeps `vectors` itself, and no copy.

    >>> Quadratic([[1, 1], [1, -1]]).forward(LowRank([[2, 1]], [1]))
    array([9., 1.])
    """

    _core: "QuadraticCore"

    def __init__(self, vectors: ArrayLike) -> None:
        rows = arguments.array("vectors", vectors, real=False, copy=False)
        if rows.ndim != 2 or not rows.size:
            raise InputError(f"vectors must have shape (readings, n), but has shape {rows.shape}.")
        super().__init__(QuadraticCore(rows))

    def __repr__(self) -> str:
        return f"Quadratic({self.data_shape[0]:,} readings, n = {self._core.size:,})"


class QuadraticCore(FactorCore):
    """The sketch of a factor V is the products aᵢ* V."""

    def __init__(self, rows: Array) -> None:
        self._rows, self.data_shape = rows, rows.shape[:1]
        self.size, self.dtype = rows.shape[1], rows.dtype

    def forward(self, u: LowRank | ArrayLike) -> Floats:
        """The data of a low-rank or a dense matrix."""
        if not isinstance(u, LowRank):
            dense = arguments.array("u", u, (self.size, self.size), real=False)
            return np.asarray(np.real((self.sketch(dense) * self._rows).sum(axis=1)))
        if u.vectors.shape[1] != self.size:
            raise InputError(f"u needs vectors of length {self.size}, not {u.vectors.shape[1]}.")
        return np.asarray(np.abs(self.sketch(u.vectors.T)) ** 2 @ u.weights)

    def adjoint(self, r: Floats) -> LinearOperator:
        """Σ rᵢ aᵢ aᵢ*."""
        weights = r.copy()

        def times(x: Array) -> Array:
            return self.pulled([weights], [self.sketch(x.reshape(self.size, -1))])

        return LinearOperator((self.size,) * 2, times, times, times, self.dtype)

    def pair(self, dual: LinearOperator, u: LowRank) -> float:
        """⟨dual, u⟩."""
        return float(np.vdot(u.vectors.T * u.weights, dual @ u.vectors.T).real)

    def sample(self, random: np.random.Generator) -> LowRank:
        """A random matrix of rank two."""
        return LowRank(white(random, np.zeros((2, self.size), self.dtype)), random.random(2))

    def sketch(self, factor: Array) -> Array:
        """What the readings need of a factor."""
        # BLAS copies the large matrix faster when it is the right operand.
        return np.asarray(np.conj(factor.conj().T @ self._rows.T).T)

    def crossed(self, first: Array, second: Array) -> Floats:
        """The data of (V W* + W V*)/2, from the sketches of V and W."""
        return np.asarray(np.real(np.einsum("ij,ij->i", first, second.conj())))

    def pulled(self, readings: list[Floats], sketches: list[Array]) -> Array:
        """Σ adjoint(r) V over pairs of data r and sketches of V."""
        mixed = sum(r[:, None] * sketch for r, sketch in zip(readings, sketches, strict=True))
        return np.asarray(np.transpose(mixed) @ self._rows).T
