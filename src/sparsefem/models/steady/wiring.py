"""Which electrodes drive each reading, and which ones measure it."""

from typing import Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError

_ROUNDED = 1e-4  # Of a row's absolute sum: what a table with few digits leaves of a zero sum.


class Wiring:
    """Reading n is taken with `probes[probe[n]]` while `currents[injection[n]]` flow.

    The two index arrays have the shape of the data. A transfer matrix `(electrodes, electrodes)`
    holds the potential of each electrode for a unit current into each.
    """

    def __init__(
        self, currents: Floats, probes: Floats, injection: Indices, probe: Indices
    ) -> None:
        self.currents, self.probes = currents, probes
        self.injection, self.probe = injection, probe
        self._places = injection * len(probes) + probe

    @classmethod
    def of_tables(cls, currents: ArrayLike, probes: ArrayLike, electrodes: int) -> Self:
        """Every probe in every injection."""
        drive = _balanced("currents", currents, electrodes, "What flows in must flow out.")
        read = _balanced("probes", probes, electrodes, "A voltage is a difference: use +1 and -1.")
        return cls(drive, read, *np.indices((len(drive), len(read))))

    @classmethod
    def of_rows(cls, rows: ArrayLike, electrodes: int) -> Self:
        """One reading for each row of the electrode numbers A, B, M, N."""
        numbers, units = _numbers(rows, electrodes), np.eye(electrodes)
        drive, injection = np.unique(numbers[:, :2], axis=0, return_inverse=True)
        read, probe = np.unique(numbers[:, 2:], axis=0, return_inverse=True)
        currents, probes = (units[pairs[:, 0]] - units[pairs[:, 1]] for pairs in (drive, read))
        return cls(currents, probes, injection.ravel(), probe.ravel())

    def read(self, transfer: Floats) -> Floats:
        """The data of a transfer matrix."""
        return np.asarray((self.currents @ transfer @ self.probes.T).take(self._places))

    def spread(self, readings: Floats) -> Floats:
        """The transpose of `read`."""
        shape = len(self.currents), len(self.probes)
        table = np.bincount(self._places.ravel(), readings.ravel(), shape[0] * shape[1])
        return np.asarray(self.currents.T @ table.reshape(shape) @ self.probes)

    def driven(self) -> Indices:
        """Whether each reading is taken on an electrode that carries current."""
        return np.asarray((np.abs(self.currents) @ np.abs(self.probes).T).take(self._places) > 0)

    def shares(self, values: Floats) -> Floats:
        """For each electrode, the sum of the values of the readings that it takes part in."""
        sides = (self.currents, self.injection), (self.probes, self.probe)
        sums = [
            np.bincount(n.ravel(), values.ravel(), len(rows)) @ (rows != 0) for rows, n in sides
        ]
        return np.asarray(sums[0] + sums[1])

    def gain_patterns(self, signal: Floats) -> Floats:
        """What a unit error in each electrode's gain does to readings, with NaN as gaps.

        The gain multiplies the electrode's potential against the sink, by which the current
        leaves. The potentials are the smallest that explain the readings of their injection.
        """
        known = np.flatnonzero(~np.isnan(signal))
        places = self.injection.flat[known], known
        groups = sp.csr_array((known, places), shape=(len(self.currents), signal.size))
        potentials, inverses = np.zeros(self.currents.shape), {}
        for index, readings in enumerate(np.split(groups.indices, groups.indptr[1:-1])):
            used = self.probe.flat[readings]
            if (key := used.tobytes()) not in inverses:  # Most injections share their probes.
                inverses[key] = np.linalg.pinv(self.probes[used], 1e-10)
            potentials[index] = inverses[key] @ signal.flat[readings]
        sinks = np.maximum(-self.currents, 0)
        potentials -= ((sinks * potentials).sum(axis=1) / sinks.sum(axis=1))[:, None]
        return np.asarray(self.probes.T[:, self.probe] * potentials.T[:, self.injection])

    def check_pieces(self, pieces: Indices) -> None:
        """Refuse rows that join pieces of the mesh, given the piece of each electrode."""
        members = pieces[:, None] == np.unique(pieces)
        for rows, what in (self.currents, "A current flows"), (self.probes, "A voltage is read"):
            if (off := _unbalanced(rows, members)).any():
                used = np.flatnonzero(rows[off.argmax()]).tolist()
                raise InputError(
                    f"{what} between the electrodes {used}, which lie on pieces of the mesh that "
                    "do not touch. Join the pieces, so that they share their nodes."
                )


def _unbalanced(rows: Floats, members: Floats) -> Indices:
    return np.asarray(np.abs(rows @ members).max(axis=1) > _ROUNDED * np.abs(rows).sum(axis=1))


def _balanced(name: str, given: ArrayLike, electrodes: int, rule: str) -> Floats:
    rows = np.atleast_2d(arguments.array(name, given))
    if rows.ndim != 2 or rows.shape[1] != electrodes or not len(rows):
        hint = " Transpose it." if rows.ndim == 2 and len(rows) == electrodes else ""
        raise InputError(
            f"{name} must have one or more rows, and a column for each of the {electrodes} "
            f"electrodes, but it has shape {rows.shape}.{hint}"
        )
    if (off := _unbalanced(rows, np.ones((electrodes, 1)))).any():
        row = off.argmax()
        raise InputError(
            f"Each row of {name} must sum to zero, but row {row} sums to {rows[row].sum():g}. "
            + rule
        )
    if (empty := ~rows.any(axis=1)).any():
        raise InputError(
            f"Row {empty.argmax()} of {name} is all zero. Remove it, with its readings."
        )
    return rows


def _numbers(given: ArrayLike, electrodes: int) -> Indices:
    rows = np.atleast_2d(arguments.array("rows", given))
    if rows.ndim != 2 or rows.shape[1] != 4 or not len(rows):
        raise InputError(
            "rows must have shape (readings, 4), with the electrode numbers A, B, M, N of each "
            f"reading, but it has shape {rows.shape}."
        )
    if (off := (rows != rows.round()) | (rows < 0) | (rows >= electrodes)).any():
        from_one = rows.min() == 1 and rows.max() == electrodes
        raise InputError(
            f"Row {off.any(axis=1).argmax()} of rows names electrode {rows[off][0]:g}, which is "
            f"out of range: the {electrodes} electrodes have the whole numbers 0 to "
            f"{electrodes - 1}." + (" These seem to count from 1: subtract 1." if from_one else "")
        )
    if (same := (rows[:, 0] == rows[:, 1]) | (rows[:, 2] == rows[:, 3])).any():
        raise InputError(
            f"Row {same.argmax()} of rows is {rows[same.argmax()].astype(int).tolist()}, but A "
            "must differ from B, and M from N. The order is A, B for the current, then M, N."
        )
    return rows.astype(int)
