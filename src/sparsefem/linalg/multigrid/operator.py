"""The one copy of the matrix that an iteration keeps, in float64."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import aligned
from sparsefem.linalg.checks import canonical
from sparsefem.linalg.compiled import bands, kernels
from sparsefem.linalg.compiled.rows import OFF_DIAGONAL, pack, sparse


class Operator:
    """Its `diagonal`, and the rest in the layout whose product is fastest."""

    def __init__(self, matrix: Sparse, symmetric: bool) -> None:
        self.diagonal: Floats = matrix.diagonal()
        self._bands = bands.banded(matrix, self.diagonal) if symmetric else None
        self.of_grid = self._bands is not None
        if self._bands is None:
            ones = np.ones(len(self.diagonal))
            self._negated = pack(matrix, OFF_DIAGONAL, -ones, ones, np.float64)

    def __call__(self, p: Floats) -> Floats:
        """The product with a vector or a full block."""
        self.apply(p, q := aligned(p.shape), slice(0, len(p)), np.empty((1, *p.shape[1:])))
        return q

    def apply(self, p: Floats, q: Floats, rows: slice, curvature: Floats) -> None:
        """`q = matrix @ p` and `curvature = p . q`, on some `rows`."""
        if self._bands is None:
            kernels.product(self._negated, self.diagonal, p, q, rows.start, rows.stop, curvature)
        else:
            bands.product(self._bands, self.diagonal, p, q, rows.start, rows.stop, curvature)

    def matrix(self) -> Sparse:
        """The matrix, put together again."""
        size = len(self.diagonal)
        rest = -sparse(self._negated, size) if self._bands is None else self._bands.matrix()
        return canonical(rest + sp.diags_array(self.diagonal))
