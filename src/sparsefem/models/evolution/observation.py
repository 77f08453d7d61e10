"""Three ways to take initial loads to the heat equation's outputs, all to the same accuracy.

Each works on the free nodes. `reader` `(sensors, nodes)` reads a field; None keeps all of it.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import WIDTH, column_groups, in_threads
from sparsefem.linalg.functions.modes import slow_modes
from sparsefem.linalg.products import Product
from sparsefem.models.evolution.propagator import Propagator

_CACHED = 2**16  # The numbers in one slice of a sum.


class Observation(Protocol):
    """A linear map and its transpose."""

    def apply(self, loads: Sparse) -> Floats:
        """From loads `(k, nodes)` to `(k, outputs, sensors)`."""

    def transposed(self, values: Floats) -> Floats:
        """From `(k, outputs, sensors)` to `(k, nodes)`."""


class BySeries:
    """Solves afresh at each call, and stores nothing."""

    def __init__(self, propagator: Propagator, reader: Sparse | None, series: Floats) -> None:
        self._inverse, self._reader, self._series = propagator.inverse, reader, series
        self._read = None if reader is None else Product(reader)

    def apply(self, loads: Sparse) -> Floats:
        """From loads `(k, nodes)` to `(k, outputs, sensors)`."""

        def run(columns: slice) -> Floats:
            return self.of_block(loads[columns].T.toarray(order="C"))

        return np.concatenate(in_threads(run, column_groups(loads.shape[0]), loads.shape[1]))

    def of_block(self, block: Floats) -> Floats:
        """From dense loads `(nodes, k)` to `(k, outputs, sensors)`."""
        series = self._series
        terms = self._inverse.terms(block, series)
        if self._read is None:
            return _combined(series, terms, block.shape).transpose(2, 0, 1)
        read = np.array([self._read(term) for term in terms])
        return np.tensordot(series, read, 1).transpose(2, 0, 1)

    def transposed(self, values: Floats) -> Floats:
        """From `(k, outputs, sensors)` to `(k, nodes)`."""
        groups, nodes = column_groups(len(values)), self._inverse.solver.size
        return np.concatenate(in_threads(lambda some: self._back(values[some]), groups, nodes))

    def _back(self, values: Floats) -> Floats:
        if self._reader is None:
            return self.of_block(np.ascontiguousarray(values[:, 0].T))[:, 0]
        spread, mixed = self._reader.T.tocsr(), (self._series.T @ values).transpose(1, 2, 0)
        return self._inverse.transposed(lambda j: spread @ mixed[j], self._series).T


class ByTable:
    """One adjoint run for each sensor, stored. No PDE is solved afterwards."""

    def __init__(self, propagator: Propagator, reader: Sparse) -> None:
        self._outputs, mixing = table_factors(propagator.series)
        sensors, nodes = reader.shape
        self._table = np.zeros((len(mixing), sensors, nodes))

        def fill(columns: slice) -> None:
            block = reader[columns].T.toarray(order="C")
            terms = propagator.inverse.terms(block, propagator.series)
            self._table[:, columns] = _combined(mixing, terms, block.shape).swapaxes(1, 2)

        in_threads(fill, column_groups(sensors), nodes)

    def apply(self, loads: Sparse) -> Floats:
        """From loads `(k, nodes)` to `(k, outputs, sensors)`."""
        readings: Floats = self._outputs @ _contracted(loads, self._table)
        return readings

    def transposed(self, values: Floats) -> Floats:
        """From `(k, outputs, sensors)` to `(k, nodes)`."""
        shares = (self._outputs.T @ values).reshape(len(values), -1)
        rows = self._table.reshape(shares.shape[1], -1)
        # The table is read once from memory, and two cores read faster than one.
        halves = slice(None, len(rows) // 2), slice(len(rows) // 2, None)
        first, second = in_threads(lambda i: shares[:, i] @ rows[i], halves, rows.size // 200)
        return np.asarray(first + second)


def table_factors(series: Floats) -> tuple[Floats, Floats]:
    """`series` as a product with few inner rows: many times share a few shapes of decay."""
    if len(series) <= WIDTH:
        return np.eye(len(series)), series
    sizes = np.maximum(np.abs(series).max(axis=1, keepdims=True), 1e-300)
    left, values, right = np.linalg.svd(series / sizes, full_matrices=False)
    kept = values > 1e-14 * np.sqrt(len(series))
    return sizes * left[:, kept] * values[kept], right[kept]


class ByModes:
    """The few modes that survive until the first output, stored. No PDE is solved afterwards."""

    def __init__(self, decay: Floats, modes: Floats, reader: Sparse | None) -> None:
        self._decay, self.modes = decay, modes
        self._seen = modes if reader is None else (reader @ modes.T).T

    @classmethod
    def find(cls, propagator: Propagator, reader: Sparse | None, most: int) -> "ByModes | None":
        """None if `most` Lanczos vectors do not find all of them."""
        first = int(propagator.decay(np.array([propagator.floor + 1 / propagator.shift])).argmax())
        exact = BySeries(propagator, None, propagator.series[first : first + 1])
        found = slow_modes(
            propagator.inverse,
            lambda theta: propagator.decay(propagator.rates(theta))[first],
            lambda load: exact.transposed(load[None, None])[0],
            most,
        )
        if found is None:
            return None
        return cls(propagator.decay(propagator.rates(found[0])), found[1], reader)

    def apply(self, loads: Sparse) -> Floats:
        """From loads `(k, nodes)` to `(k, outputs, sensors)`."""
        return np.tensordot(self.amplitudes(loads), self._seen, 1)

    def transposed(self, values: Floats) -> Floats:
        """From `(k, outputs, sensors)` to `(k, nodes)`."""
        return self.field(values @ self._seen.T)

    def amplitudes(self, loads: Sparse) -> Floats:
        """From loads `(k, nodes)` to `(k, outputs, modes)`."""
        return _contracted(loads, self.modes)[:, None] * self._decay

    def field(self, amplitudes: Floats) -> Floats:
        """The transpose of `amplitudes`."""
        field: Floats = (self._decay * amplitudes).sum(axis=-2) @ self.modes
        return field


def _combined(mixing: Floats, terms: Iterator[Floats], shape: tuple[int, ...]) -> Floats:
    """`mixing` `(rows, terms)` times terms of this `shape`, of which few are held at once."""
    total, flat = np.split(np.zeros((len(mixing) + WIDTH, math.prod(shape))), [len(mixing)])
    held, length = flat.reshape(WIDTH, *shape), _CACHED // min(len(mixing), WIDTH)
    for start in range(0, mixing.shape[1], len(held)):
        some = mixing[:, start : start + len(held)]
        for place in held[: some.shape[1]]:
            place[...] = next(terms)
        for first in range(0, total.shape[1], length):  # SciPy's dgemm would hold the GIL.
            own = slice(first, first + length)
            total[:, own] += some @ flat[: some.shape[1], own]
    return total.reshape(-1, *shape)


def _contracted(loads: Sparse, fields: Floats) -> Floats:
    """Each load `(k, nodes)` against fields `(..., nodes)`, touching only the loaded nodes."""
    nodes, columns = np.unique(loads.indices, return_inverse=True)
    taken = fields[..., nodes].reshape(fields[..., 0].size, len(nodes))
    compact = sp.csr_array((loads.data, columns, loads.indptr), (loads.shape[0], len(nodes)))
    products: Floats = compact @ taken.T
    return products.reshape(-1, *fields.shape[:-1])
