"""What each sensor reads of a load anywhere."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dgemm

from sparsefem.arrays import Array, Floats, Sparse


class Table:
    """Each sensor's readings are a few fields, paired with the load and mixed in time.

    `pairs` has each sensor's fields `(rank, free values)` and their mixing `(rank, times)`.
    `gather` `(nodes, free values)` stabilises a load.
    """

    def __init__(self, pairs: list[tuple[Floats, Floats]], gather: Sparse) -> None:
        self._pairs, self._gather = pairs, gather

    def responses(self, loads: Sparse) -> Floats:
        """The readings `(k, times, sensors)` of loads `(k, nodes)`."""
        spread = (loads @ self._gather).tocsr()
        nodes = np.unique(spread.indices)
        compact = spread[:, nodes].toarray() if len(nodes) < 300 else spread[:, nodes]
        data = [compact @ fields.take(nodes, axis=1).T @ mixing for fields, mixing in self._pairs]
        return np.stack(data, axis=-1)

    def adjoints(self, readings: Floats) -> Floats:
        """The exact transpose: from `(k, times, sensors)` to `(k, nodes)`."""
        totals = np.zeros((self._gather.shape[1], len(readings)), order="F")
        for (fields, mixing), own in zip(self._pairs, readings.T, strict=True):
            if len(fields):  # In place, since a sum of products would cost as much again.
                totals = dgemm(1, fields.T, mixing @ own, 1, totals, overwrite_c=True)
        return np.array([self._gather @ total for total in totals.T])

    def norms(self, whiten: Callable[[Array], Floats]) -> Floats:
        """Of each node's readings, where `whiten` keeps the sensors apart."""
        squares, pairs = np.zeros(self._gather.shape[0]), self._pairs
        # All sensors are whitened at once, each with its own rows.
        rows = np.zeros((max(len(mixing) for _, mixing in pairs), pairs[0][1].shape[1], len(pairs)))
        for sensor, (_, mixing) in enumerate(pairs):
            rows[: len(mixing), :, sensor] = mixing
        rows = whiten(rows).reshape(rows.shape)
        for sensor, (fields, _) in enumerate(pairs):
            _, values, directions = np.linalg.svd(rows[: len(fields), :, sensor].T, False)
            weighted = (values[:, None] * directions)[values > 1e-4 * values.max(initial=0)]
            squares += ((self._gather @ (fields.T @ weighted.T)) ** 2).sum(axis=1)
        return np.sqrt(squares)
