"""Minimising a quadratic within a ball, from products with its matrix alone."""

import math
from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Floats

Map = Callable[[Floats], Floats]


class Subspace:
    """The quadratic g·x + x·Hx/2 on a Krylov space that grows on demand.

    `inverse` solves with a positive definite matrix P. It is the preconditioner, and the ball is
    x·Px ≤ radius². H may be indefinite. This is the Lanczos method of Gould, Lucidi, Roma and
    Toint. A smaller radius reuses the space, so a step that failed costs no second one.
    """

    def __init__(self, hessian: Map, inverse: Map, gradient: Floats, most: int) -> None:
        self._hessian, self._inverse, self._most = hessian, inverse, min(most, len(gradient))
        self._basis, self._duals = np.empty((2, self._most, len(gradient)))
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self._normalise(-gradient)

    def minimum(self, radius: float, tolerance: float) -> tuple[Floats, float, float]:
        """The step, its length, and the decrease that it promises.

        The space grows until its newest third adds less than the share `tolerance` of the decrease.
        """
        if not self._beside[0]:
            return np.zeros(self._basis.shape[1]), 0.0, 0.0
        size = len(self._diagonal)
        decrease = self._projected(size * 2 // 3, radius)[1] if size > 1 else 0.0
        while True:
            if size:
                before, (sizes, decrease) = decrease, self._projected(size, radius)
                if decrease - before <= tolerance * decrease or not self._can_grow():
                    return sizes @ self._basis[:size], float(np.linalg.norm(sizes)), decrease
            for _ in range(max(size // 2, 6)):
                if self._can_grow():
                    self._grow()
            size = len(self._diagonal)

    def _can_grow(self) -> bool:
        size = len(self._diagonal)
        spent = size and self._beside[-1] <= 1e-14 * np.abs(self._diagonal).max()
        return size < self._most and not spent

    def _grow(self) -> None:
        size = len(self._diagonal)
        self._basis[size], self._duals[size] = self._next
        image = self._hessian(self._basis[size])
        self._diagonal.append(float(self._basis[size] @ image))
        # Large eigenvalues are found at once, and would return without end if not taken out.
        for some in slice(max(size - 1, 0), size + 1), slice(size + 1):
            image = image - (self._basis[some] @ image) @ self._duals[some]
        self._normalise(image)

    def _normalise(self, dual: Floats) -> None:
        vector = self._inverse(dual)
        self._beside.append(norm := math.sqrt(max(float(vector @ dual), 0)))
        self._next = vector / (norm or 1), dual / (norm or 1)

    def _projected(self, size: int, radius: float) -> tuple[Floats, float]:
        """The minimum among the first vectors, in which H is tridiagonal and P the identity."""
        from scipy.linalg import eigh_tridiagonal

        values, vectors = eigh_tridiagonal(self._diagonal[:size], self._beside[1:size])
        pull = self._beside[0] * vectors[0]
        gaps = values - min(values[0], 0)
        shift = max(float((np.abs(pull) / radius - gaps).max()), 1e-300)
        for _ in range(30):  # Newton's method on 1 / length rises to the root from below.
            sizes = pull / (gaps + shift)
            if (length := float(np.linalg.norm(sizes))) <= radius * (1 + 1e-6):
                break
            shift += (length / radius - 1) * length**2 / (sizes**2 / (gaps + shift)).sum()
        return vectors @ sizes, float(pull @ sizes - values @ sizes**2 / 2)
