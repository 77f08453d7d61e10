"""What the models of a matrix of low rank share."""

from abc import abstractmethod

import numpy as np

from sparsefem.arrays import Array
from sparsefem.models.core import Core


class FactorCore(Core):
    """Works on factors V `(size, rank)` of U = V V* through their sketches."""

    size: int
    dtype: np.dtype[np.generic]

    @abstractmethod
    def sketch(self, factor: Array) -> Array:
        """What the readings need of a factor."""

    @abstractmethod
    def crossed(self, first: Array, second: Array) -> Array:
        """The data of (V W* + W V*)/2, from the sketches of V and W."""

    @abstractmethod
    def pulled(self, readings: list[Array], sketches: list[Array]) -> Array:
        """Σ adjoint(r) V over pairs of data r and sketches of V."""
