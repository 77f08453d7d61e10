"""A sparse matrix times blocks of vectors, compiled where that pays."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS, WIDTH, aligned, by_lanes, column_groups

if TYPE_CHECKING:
    from sparsefem.linalg.compiled.rows import Rows


class Product:
    """`Product(matrix)(x)` is `matrix @ x`, about three times as fast for a full block."""

    def __init__(self, matrix: Sparse) -> None:
        self._matrix = matrix

    def __call__(self, x: Floats) -> Floats:
        """The product with a vector or a block."""
        if x.shape[1:] != (WIDTH,) or len(x) < ROWS_FOR_KERNELS:
            plain: Floats = self._matrix @ x
            return plain
        from sparsefem.linalg.compiled import kernels

        result = aligned((self._matrix.shape[0], WIDTH))
        kernels.negated_product(self._rows, np.ascontiguousarray(x), result)
        return result

    def of_rows(self, rows: Floats) -> Floats:
        """The product with each row."""
        result = np.empty((len(rows), self._matrix.shape[0]))
        for some in column_groups(len(rows)):
            result[some] = by_lanes(self, rows[some].T).T
        return result

    @cached_property
    def _rows(self) -> "Rows":
        from sparsefem.linalg.compiled.rows import WHOLE, pack

        left, right = (np.ones(size) for size in self._matrix.shape)
        return pack(self._matrix, WHOLE, -left, right, np.float64)
