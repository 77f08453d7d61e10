"""Readings as flat real vectors, with the inner product that the model gives them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.linalg.gram import gram_triangle
from sparsefem.models.core import Core
from sparsefem.models.noise import white


class DataSpace:
    """`uniform` is the factor by which the product is the plain sum, if there is one.

    It is `separable` if it couples no two readings.
    """

    def __init__(self, core: Core, data: ArrayLike) -> None:
        self.core, self.data = core, checked_data(core, data)
        if not 1e-140 < (np.nanmax(np.abs(self.data)) or 1) < 1e140:
            raise InputError("The squares of the data overflow or underflow. Use another unit.")
        self.uniform, self.separable = _probe_product(core, self.data)

    def shaped(self, vector: Floats) -> Array:
        """From `(entries,)` to the shape of the data."""
        return np.ascontiguousarray(vector).view(self.data.dtype).reshape(self.data.shape)

    def products(self, left: Floats, right: Floats) -> Floats:
        """The inner products `(i, j)` of rows `(i, entries)` with rows `(j, entries)`."""
        if self.uniform is not None:
            return np.asarray(self.uniform * (left @ right.T))
        if self.core.weighs:
            return np.asarray(left @ self.weighed(right).T)
        table = [[self.core.inner(self.shaped(a), self.shaped(b)) for b in right] for a in left]
        return np.reshape(table, (len(left), len(right)))

    def weighed(self, rows: Floats) -> Floats:
        """The matrix of the inner product, applied to each row."""
        if self.uniform is not None:
            return self.uniform * rows
        if not self.core.weighs:  # Then only the product itself tells the matrix.
            return np.array(
                [self.products(np.eye(1, rows.shape[1], i), rows)[0] for i in range(rows.shape[1])]
            ).T
        stack = np.ascontiguousarray(rows).view(self.data.dtype).reshape(-1, *self.data.shape)
        weighed = np.ascontiguousarray(self.core.weigh_each(stack), self.data.dtype)
        return weighed.reshape(len(rows), self.data.size).view(float)

    def inner(self, left: Floats, right: Floats) -> float:
        """The inner product of two vectors."""
        return float(self.products(left[None], right[None])[0, 0])

    def mean_weight(self) -> float:
        """What one entry of a smooth vector counts in the inner product."""
        ones = np.ones(self.data.size * (1 + np.iscomplexobj(self.data)))
        return self.inner(ones, ones) / len(ones)

    def triangle(self, rows: Floats) -> Floats:
        """An upper triangular R whose columns have the inner products of `rows`.

        It keeps the digits that a plain Gram matrix would lose.
        """
        cheap = self.uniform is not None or self.core.weighs
        if cheap and (found := gram_triangle(rows, self.products)) is not None:
            return found
        if self.uniform is not None:
            factor: Floats = np.linalg.qr(rows.T, mode="r") * np.sqrt(self.uniform)
            return factor
        q, r = qr(rows.T, mode="economic", check_finite=False)
        values, vectors = np.linalg.eigh(self.products(q.T, q.T))
        root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
        return np.asarray(np.linalg.qr(root @ r, mode="r"))


def checked_data(core: Core, given: ArrayLike) -> Array:
    """A caller's data in the model's shape, with NaN for what is missing."""
    data = core.readings("data", given)
    shape = core.shape_of_data(data.shape)
    if shape == (1, *data.shape):  # Readings at a single time.
        data = data[None]
    if data.shape != shape:
        hint = " Transpose it." if data.shape == shape[::-1] else ""
        raise InputError(
            f"data must have the shape of the model's readings, {shape}, "
            f"but it has shape {data.shape}.{hint}"
        )
    if np.isnan(data).all():
        raise InputError("data holds no readings: every entry is NaN, which marks a missing one.")
    return data


def _probe_product(model: Core, data: Array) -> tuple[float | None, bool]:
    """The factor by which `model.inner` is the plain sum, if any, and whether it is diagonal."""
    if model.coupled:
        return None, False
    random = np.random.default_rng(0)
    probe = white(random, data)
    chosen = (random.permutation(data.size) % 2).reshape(data.shape)
    first, second = probe * chosen, probe * (1 - chosen)
    whole = model.inner(probe, probe)
    if not 0 < whole < np.inf:
        raise InputError(f"model.inner(r, r) must be positive and finite, but it is {whole}.")
    separable = abs(model.inner(first, second)) <= 1e-14 * whole
    factor = whole / np.vdot(probe, probe).real
    uniform = abs(model.inner(first, first) - factor * np.vdot(first, first).real) <= 1e-13 * whole
    return (factor if uniform and separable else None), separable
