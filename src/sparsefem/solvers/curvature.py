"""A Gauss-Newton matrix on a working set of terms, kept while the coefficient moves on."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.linalg.blocks import column_groups, in_threads
from sparsefem.machine import memory
from sparsefem.models.base import core_of
from sparsefem.solvers.expansion import ExpansionProblem, Iterate

BUDGET = 2.0e9
"""The bytes that the Jacobian may take."""

_MOST_TERMS = 5000  # The dense matrices on the working set take 1 GB at this size.
_MOST_SENSORS = 300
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
        self.extend(point, members)

    @abstractmethod
    def extend(self, point: Iterate, new: Indices) -> None:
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

    def extend(self, point: Iterate, new: Indices) -> None:
        """Add terms, and leave the others as they are."""
        fit, known = self._problem.fit, len(self.members)
        linear = point.state.within(_ROUGH, len(new))
        self.members, self.gram = (
            np.concatenate([self.members, new]),
            np.pad(self.gram, (0, len(new))),
        )
        for start in range(known, len(self.members), self._batch):
            batch = slice(start, min(start + self._batch, len(self.members)))
            self._fill(linear, batch)
            weighed = fit.weighed(self._columns[batch].astype(float))
            for first in range(0, batch.stop, self._batch):
                some = slice(first, min(first + self._batch, batch.stop))
                block = self._columns[some].astype(float) @ weighed.T
                self.gram[some, batch] = block * np.outer(self._norms[some], self._norms[batch])
                self.gram[batch, some] = self.gram[some, batch].T

    def _fill(self, linear: Any, batch: slice) -> None:
        problem = self._problem
        members, columns, norms = self.members[batch], self._columns[batch], self._norms[batch]

        def fill(some: slice) -> None:
            units = np.zeros((len(problem.weights), len(members[some])))
            units[members[some], np.arange(units.shape[1])] = 1
            flat = problem.fit.flat(linear.responses(problem.basis.synthesise(units))) * self._roots
            norms[some] = np.abs(flat).max(axis=1) + 1e-300
            columns[some] = flat / norms[some, None]

        ours = hasattr(linear, "sensor_rows")  # A user's model may not be safe in threads.
        in_threads(fill, column_groups(len(members)), len(problem.weights) * ours)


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

    def extend(self, point: Iterate, new: Indices) -> None:
        """Add terms, and leave the others as they are."""
        fit, self.members = self._problem.fit, np.concatenate([self.members, new])
        rows = fit.flat(self._jacobian[self.members].reshape(-1, *fit.data.shape)) * self._roots
        self.gram = fit.products(rows, rows)


def choose(problem: ExpansionProblem) -> Curvature:
    """By sensors where they are few, and by columns otherwise."""
    room, fit = min(BUDGET, memory() / 4), problem.fit
    sensed = getattr(core_of(fit.model), "reader", None) is not None
    fits = 8 * len(fit.target) * len(problem.weights) <= room
    if sensed and fits and fit.data.shape[-1] <= _MOST_SENSORS:
        return BySensors(problem)
    return ByColumns(problem, room)
