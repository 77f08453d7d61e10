"""The stages of a whitening. Each takes out one kind of error that ties readings together."""

from typing import Protocol

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from sparsefem.arrays import Array, Floats

_MANY = 100_000


class Stage(Protocol):
    """A linear map of `(k, times, sensors)`."""

    def apply(self, values: Array) -> Array:
        """The map."""

    def transposed(self, values: Array) -> Array:
        """Its adjoint."""

    def coloured(self, values: Array) -> Array:
        """The inverse of `transposed`."""


class BySensor:
    """Takes a share of one unit direction `(times, sensors)` out of each sensor's readings."""

    def __init__(self, directions: Array, shares: Floats) -> None:
        self._directions, self._taken = directions.conj(), directions * shares
        self._shares = shares

    def apply(self, values: Array) -> Array:
        """The map."""
        along = np.einsum("ts,kts->ks", self._directions, values)
        return np.asarray(values - along[:, None] * self._taken)

    transposed = apply

    def coloured(self, values: Array) -> Array:
        """The inverse of the adjoint."""
        return BySensor(self._directions.conj(), _undone(self._shares)).apply(values)


class Shared:
    """Takes a share of each of some orthonormal rows out of all readings."""

    def __init__(self, directions: Array, shares: Floats) -> None:
        self._directions, self._shares = directions, shares

    def apply(self, values: Array) -> Array:
        """The map."""
        along = values.reshape(len(values), -1) @ self._directions.conj().T * self._shares
        return np.asarray(values - (along @ self._directions).reshape(values.shape))

    transposed = apply

    def coloured(self, values: Array) -> Array:
        """The inverse of the adjoint."""
        return Shared(self._directions, _undone(self._shares)).apply(values)


def _undone(shares: Floats) -> Floats:
    """The shares that put back what these take. What is taken whole has no part in any fit."""
    return np.asarray(1 - 1 / np.where(shares < 1, 1 - shares, np.inf))


class Drift:
    """Each reading less what the earlier ones predict of it, as in Kalman's filter.

    Take from each reading the share of the last that the drift keeps. The covariance of what is
    left is tridiagonal, so its Cholesky factor has two diagonals.
    """

    def __init__(self, times: Floats, scales: Floats, drift: Floats, memory: Floats) -> None:
        order = np.argsort(times, kind="stable")
        sensors, ranks = np.nonzero(scales[order].T)
        rows = order[ranks]
        self._places = rows * scales.shape[1] + sensors
        scale = scales[rows, sensors]
        gaps = np.where(np.diff(sensors) == 0, np.diff(times[rows]) / memory[sensors[1:]], np.inf)
        self._kept = (np.exp(-gaps) * scale[1:] / scale[:-1])[:, None]
        fresh = (drift[sensors] * scale) ** 2 * np.append(1, -np.expm1(-2 * gaps))
        bands = [1 + fresh + np.append(0, self._kept**2), np.append(-self._kept, 0)]
        self._factor = cholesky_banded(np.array(bands), lower=True)
        self.volume = 2 * float(np.log(self._factor[0]).sum())

    def apply(self, values: Array) -> Array:
        """The map."""
        line = values.reshape(len(values), -1)[:, self._places].T
        line[1:] -= self._kept * line[:-1]
        return self._placed(_solved(self._factor, line, "N"), values)

    def transposed(self, values: Array) -> Array:
        """Its adjoint."""
        line = _solved(self._factor, values.reshape(len(values), -1)[:, self._places].T, "T")
        line[:-1] -= self._kept * line[1:]
        return self._placed(line, values)

    def coloured(self, values: Array) -> Array:
        """The inverse of the adjoint."""
        bands = np.array([np.ones(len(self._places)), np.append(-self._kept, 0)])
        line = _solved(bands, values.reshape(len(values), -1)[:, self._places].T, "T")
        mixed = line * self._factor[0, :, None]
        mixed[:-1] += line[1:] * self._factor[1, :-1, None]
        return self._placed(mixed, values)

    def _placed(self, line: Array, like: Array) -> Array:
        result = np.zeros((len(like), np.prod(like.shape[1:])), line.dtype)
        result[:, self._places] = line.T
        return result.reshape(like.shape)


def _solved(bands: Floats, line: Array, form: str) -> Array:
    if np.iscomplexobj(line):
        return np.asarray(_solved(bands, line.real, form) + 1j * _solved(bands, line.imag, form))
    if form == "N" and line.size > _MANY:  # LAPACK calls a function for each entry.
        from sparsefem.linalg.compiled.edges import bidiagonal

        line = np.array(line, float, order="C")
        bidiagonal(bands[0].copy(), bands[1].copy(), line)
        return line
    return np.asarray(dtbtrs(bands, line, "L", form)[0]) if line.size else line
