"""Which electrodes drive each reading, and which ones measure it."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError

REMOTE = -1
_ROUNDED = 1e-4  # Of a row's absolute sum: what a table with few digits leaves of a zero sum.


class Wiring:
    """Reading n is taken with `probes[probe[n]]` while `currents[injection[n]]` flow.

    The two index arrays have the shape of the data. A transfer matrix `(electrodes, electrodes)`
    holds the potential of each electrode for a unit current into each.
    """

    rows: Indices | None = None
    """The electrodes A, B, M, N of each reading, if they come as a list."""
    remote = 0
    """The most remote electrodes in one reading."""

    def __init__(
        self, currents: Floats, probes: Floats, injection: Indices, probe: Indices
    ) -> None:
        self.currents, self.probes = currents, probes
        self.injection, self.probe = injection, probe

    @staticmethod
    def of_tables(currents: ArrayLike, probes: ArrayLike, electrodes: int) -> "Wiring":
        """Every probe in every injection."""
        drive = _balanced("currents", currents, electrodes, "What flows in must flow out.")
        read = _balanced("probes", probes, electrodes, "A voltage is a difference: use +1 and -1.")
        return Wiring(drive, read, *np.indices((len(drive), len(read))))

    def read(self, transfer: Floats) -> Floats:
        """The data of a transfer matrix, or of a list of them."""
        return np.asarray(self.currents @ transfer @ self.probes.T)

    def spread(self, readings: Floats) -> Floats:
        """The transpose of `read`."""
        return np.asarray(self.currents.T @ readings @ self.probes)

    def involve(self, pairs: Indices) -> Indices:
        """Whether each reading drives an electrode i and reads a j for which `pairs[i, j]`."""
        return np.asarray(np.abs(self.currents) @ pairs @ np.abs(self.probes).T > 0)

    def pairs(self) -> Indices:
        """Whether any reading drives electrode i and reads j."""
        return np.outer(self.currents.any(axis=0), self.probes.any(axis=0))

    def driven(self) -> Indices:
        """Whether each reading is taken on an electrode that carries current."""
        return self.involve(np.eye(self.currents.shape[1], dtype=bool))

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
        drained = np.maximum(sinks.sum(axis=1), 1e-300)  # A remote sink has the potential 0.
        potentials -= ((sinks * potentials).sum(axis=1) / drained)[:, None]
        return np.asarray(self.probes.T[:, self.probe] * potentials.T[:, self.injection])

    def check_pieces(self, pieces: Indices) -> None:
        """Refuse rows that join pieces of the mesh, given the piece of each electrode."""
        members = pieces[:, None] == np.unique(pieces)
        if members.shape[1] == 1:
            return
        if self.remote:
            raise InputError(
                "There is a remote electrode, but the others lie on pieces of the mesh that do "
                "not touch. Join the pieces, so that they share their nodes."
            )
        for rows, what in (self.currents, "A current flows"), (self.probes, "A voltage is read"):
            if (off := _unbalanced(rows, members)).any():
                used = np.flatnonzero(rows[off.argmax()]).tolist()
                raise InputError(
                    f"{what} between the electrodes {used}, which lie on pieces of the mesh that "
                    "do not touch. Join the pieces, so that they share their nodes."
                )


class FourPoint(Wiring):
    """One reading for each row of the electrode numbers A, B, M, N: four look-ups in the matrix."""

    def __init__(self, rows: ArrayLike, electrodes: int) -> None:
        self.rows = numbers = _numbers(rows, electrodes)
        self.remote = int((numbers == REMOTE).sum(axis=1).max())
        units = np.eye(electrodes + 1, electrodes)  # Its last row is that of the remote ones.
        drive, injection = np.unique(numbers[:, :2], axis=0, return_inverse=True)
        read, probe = np.unique(numbers[:, 2:], axis=0, return_inverse=True)
        currents, probes = (units[pairs[:, 0]] - units[pairs[:, 1]] for pairs in (drive, read))
        super().__init__(currents, probes, injection.ravel(), probe.ravel())
        driven, seen = numbers[:, [0, 0, 1, 1]], numbers[:, [2, 3, 2, 3]]
        reading, term = np.nonzero((driven != REMOTE) & (seen != REMOTE))
        places = reading, (driven * electrodes + seen)[reading, term]
        signs = np.array([1.0, -1, -1, 1])[term]
        self._terms = sp.csr_array((signs, places), shape=(len(numbers), electrodes**2))

    def read(self, transfer: Floats) -> Floats:
        """The data of a transfer matrix, or of a list of them."""
        return np.asarray(self._terms @ transfer.reshape(*transfer.shape[:-2], -1).T).T

    def spread(self, readings: Floats) -> Floats:
        """The transpose of `read`."""
        return np.asarray(self._terms.T @ readings).reshape(2 * self.currents.shape[1:])

    def involve(self, pairs: Indices) -> Indices:
        """Whether each reading drives an electrode i and reads a j for which `pairs[i, j]`."""
        return np.asarray(abs(self._terms) @ pairs.ravel() > 0)

    def pairs(self) -> Indices:
        """Whether any reading drives electrode i and reads j."""
        return np.asarray(abs(self._terms).sum(axis=0) > 0).reshape(2 * self.currents.shape[1:])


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
    if (off := (rows != rows.round()) | (rows < REMOTE) | (rows >= electrodes)).any():
        from_one = rows.min() in (0, 1) and rows.max() == electrodes
        raise InputError(
            f"Row {off.any(axis=1).argmax()} of rows names electrode {rows[off][0]:g}, which is "
            f"out of range: the {electrodes} electrodes have the whole numbers 0 to "
            f"{electrodes - 1}, and a remote one has -1."
            + (" These seem to count from 1: subtract 1." if from_one else "")
        )
    if (same := (rows[:, 0] == rows[:, 1]) | (rows[:, 2] == rows[:, 3])).any():
        raise InputError(
            f"Row {same.argmax()} of rows is {rows[same.argmax()].astype(int).tolist()}, but A "
            "must differ from B, and M from N, and at most one of each pair may be remote: else "
            "it names no electrode. The order is A, B for the current, then M, N."
        )
    return rows.astype(int)
