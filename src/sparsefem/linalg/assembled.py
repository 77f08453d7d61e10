"""What the methods share that keep their matrix as it came."""

from typing import Self

import numpy as np

from sparsefem.arrays import Floats, Sparse


class Assembled:
    """The part of a `Method` that needs only its own copy of the matrix."""

    def __init__(self, matrix: Sparse) -> None:
        self._matrix = matrix.copy()

    def matrix(self) -> Sparse:
        """The matrix."""
        return self._matrix

    def times(self, x: Floats, transposed: bool = False) -> Floats:
        """The product with a vector or a block."""
        return np.asarray((self._matrix.T if transposed else self._matrix) @ x)

    def updated(self, matrix: Sparse) -> Self:
        """The same method, set up anew for another matrix."""
        return type(self)(matrix)
