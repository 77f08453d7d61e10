"""A Gauss-Newton matrix on a working set of terms, kept while the coefficient moves on."""

from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.linalg.blocks import column_groups, in_threads
from sparsefem.machine import memory
from sparsefem.methods.expansions.problem import ExpansionProblem, Iterate

BUDGET = 1.5e9
"""The bytes that the Jacobian may take."""

_MOST_TERMS = 5000  # The dense matrices on the working set take 1 GB at this size.
_MOST_SENSORS = 300
_TILE = 256  # Columns turn into float64 in pieces that stay in the cache.
_PARTS = 8  # Fixed, so that sums do not depend on the number of cores.
_ROUGH = 1e-5  # The gradient is exact, so this matrix only sets the speed of convergence.


class Curvature(ABC):
    """`gram` belongs to the terms `members`, of which there is room for `capacity`."""

    def __init__(self, problem: ExpansionProblem, capacity: float) -> None:
        self._problem = problem
        self.capacity = int(min(capacity, _MOST_TERMS, len(problem.weights)))
        self.members: Indices = np.zeros(0, int)
        self.gram: Floats = np.zeros((0, 0))

    def rebuild(self, point: Iterate, members: Indices) -> None:
        """Start afresh at this point."""
        self.members, self.gram = np.zeros(0, int), np.zeros((0, 0))
        self._roots = 1.0 if point.loss.shares is None else np.sqrt(point.loss.shares)
        self.extend(members)

    @abstractmethod
    def extend(self, new: Indices) -> None:
        """Add terms, and leave the others as they are."""

    @abstractmethod
    def price(self) -> int:
        """The solves that `rebuild` would take, in those of one iteration's state."""


class ByColumns(Curvature):
    """One solve for each term. The columns are kept in float32, and multiplied in float64."""

    def __init__(self, problem: ExpansionProblem, room: float) -> None:
        entries = len(problem.fit.target)
        super().__init__(problem, room / (4 * entries))
        self._columns = np.empty((self.capacity, entries), np.float32)
        self._norms = np.empty(self.capacity)
        self._batch = int(np.clip(1e7 / entries // 8 * 8, 8, 128))

    def price(self) -> int:
        """The solves that `rebuild` would take, in those of one iteration's state."""
        return len(self.members)

    def rebuild(self, point: Iterate, members: Indices) -> None:
        """Start afresh at this point."""
        self._linear = point.state  # Free the old factors before the new ones are made.
        self._linear = point.state.within(_ROUGH, 2 * len(members) + 50)  # Later terms use it too.
        super().rebuild(point, members)

    def extend(self, new: Indices) -> None:
        """Add terms, and leave the others as they are."""
        known = len(self.members)
        self.members, self.gram = (
            np.concatenate([self.members, new]),
            np.pad(self.gram, (0, len(new))),
        )
        for start in range(known, len(self.members), self._batch):
            batch = slice(start, min(start + self._batch, len(self.members)))
            self._multiply(batch, self._fill(batch))

    def _fill(self, batch: slice) -> Floats:
        """Store these columns, and give them under the matrix of the inner product."""
        problem, fit, linear = self._problem, self._problem.fit, self._linear
        members, columns, norms = self.members[batch], self._columns[batch], self._norms[batch]
        weighed, ours = np.empty(columns.shape), linear.threadsafe

        def fill(some: slice) -> None:
            units = np.zeros((len(problem.weights), len(members[some])))
            units[members[some], np.arange(units.shape[1])] = 1
            flat = fit.flat(linear.responses(problem.basis.synthesise(units))) * self._roots
            norms[some] = np.abs(flat).max(axis=1) + 1e-300
            columns[some] = flat / norms[some, None]
            if ours:
                rounded = columns[some].astype(float).reshape(-1, *fit.data.shape)
                weighed[some] = linear.weigh(rounded).reshape(len(rounded), -1)

        # A user's model may not be safe in threads.
        in_threads(fill, column_groups(len(members)), len(problem.weights) * ours)
        return weighed if ours else fit.weighed(columns.astype(float))

    def _multiply(self, batch: slice, weighed: Floats) -> None:
        """Enter the products of a batch with itself and with all earlier columns."""
        columns, entries = self._columns[: batch.stop], weighed.shape[1]

        def part(span: slice) -> Floats:
            total = np.zeros((len(columns), len(weighed)))
            for first in range(0, len(columns), _TILE):
                some = slice(first, first + _TILE)
                for start in range(span.start, span.stop, 4 * _TILE):
                    tile = slice(start, min(start + 4 * _TILE, span.stop))
                    total[some] += columns[some, tile].astype(float) @ weighed[:, tile].T
            return total

        cuts = np.linspace(0, entries, _PARTS + 1).astype(int)
        block = sum(in_threads(part, [slice(*ends) for ends in pairwise(cuts)], entries))
        block = block * np.outer(self._norms[: batch.stop], self._norms[batch])
        self.gram[: batch.stop, batch], self.gram[batch, : batch.stop] = block, block.T


class BySensors(Curvature):
    """One adjoint solve for each sensor gives the whole Jacobian, for all experiments."""

    def __init__(self, problem: ExpansionProblem) -> None:
        super().__init__(problem, _MOST_TERMS)
        self._sensors: int = problem.fit.data.shape[-1]
        self._jacobian = np.empty((len(problem.weights), len(problem.fit.target)))

    def price(self) -> int:
        """The solves that `rebuild` would take, in those of one iteration's state."""
        return self._sensors

    def rebuild(self, point: Iterate, members: Indices) -> None:
        """Start afresh at this point."""
        linear = point.state.within(_ROUGH / 100, self._sensors)
        table = self._jacobian.reshape(len(self._jacobian), -1, self._sensors)
        for some in column_groups(self._sensors):
            for experiment, rows in enumerate(linear.sensor_rows(some)):
                table[:, experiment, some] = self._problem.basis.analyse(rows)
        super().rebuild(point, members)

    def extend(self, new: Indices) -> None:
        """Add terms, and leave the others as they are."""
        fit, self.members = self._problem.fit, np.concatenate([self.members, new])
        rows = fit.flat(self._jacobian[self.members].reshape(-1, *fit.data.shape)) * self._roots
        self.gram = fit.products(rows, rows)


def choose(problem: ExpansionProblem) -> Curvature:
    """By sensors where they are few, and by columns otherwise."""
    room, fit = min(BUDGET, memory() / 4), problem.fit
    fits = 8 * len(fit.target) * len(problem.weights) <= room
    if problem.core.sensed and fits and fit.data.shape[-1] <= _MOST_SENSORS:
        return BySensors(problem)
    return ByColumns(problem, room)
