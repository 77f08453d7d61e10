"""Cosines on a rectangular grid."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh, kind_of
from sparsefem.mesh.tensor import grid_places


class CosineBasis:
    """Products of cos((r - 1)πx) at the cell centres, with x scaled to the unit interval.

    On an uneven grid, x counts the cells. `penalties` are the paper's μ, √(r² + s² + …).
    """

    def __init__(self, mesh: Mesh) -> None:
        if (places := grid_places(mesh)) is None:
            raise InputError(
                f"Cosine needs a rectangular grid, such as rectangle(cells, element='quad'), and "
                f"these {kind_of(mesh).plural} form none. Use Haar, which works on every mesh."
            )
        self._shape = tuple(places.max(axis=1) + 1)
        self._rank = np.ravel_multi_index(tuple(places), self._shape)
        self._order = np.argsort(self._rank)
        waves = np.indices(self._shape).reshape(len(places), -1)
        self.penalties: Floats = np.linalg.norm(waves + 1, axis=0)
        self._norms = np.sqrt(len(self._rank) / 2.0 ** (waves > 0).sum(axis=0))

    def synthesise(self, coefficients: Floats) -> Floats:
        """The cell arrays Σ bₖ ψₖ, for `(functions,)` or columns of that."""
        return np.asarray(
            self._transformed((coefficients.T * self._norms).T, 3).take(self._rank, axis=0)
        )

    def analyse(self, cells: Floats) -> Floats:
        """The transpose of `synthesise`."""
        return np.asarray(self._transformed(cells[self._order], 2).T * self._norms).T

    def expand(self, cells: Floats) -> Floats:
        """The inverse of `synthesise`, for one cell array."""
        return np.asarray(self.analyse(cells) / self._norms**2)

    def _transformed(self, values: Floats, kind: int) -> Floats:
        from scipy.fft import dctn

        grid = values.reshape(*self._shape, *values.shape[1:])
        result: Floats = dctn(grid, kind, axes=range(len(self._shape)), norm="ortho")
        return result.reshape(values.shape)
