"""Controls that take a few integer values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.step import Steps
from sparsefem.machine import require_memory
from sparsefem.methods.schedules.problem import ScheduleProblem


@dataclass(frozen=True)
class IntegerLevels(Penalty):
    """`weight · Σ |jumps|` for a `Signal` that is one of the integer `levels` on each cell.

    The jumps of several channels add up. `cells` is a number of equal cells; None takes the edges
    of a `Linear` model, or the time steps. `weight` is α in Leyffer and Manns, "Sequential linear
    integer programming for integer optimal control with total variation regularization".

    A nonlinear model of your own needs `forward(signal)`, `inner`, `linearise(signal)`, and
    `interval` or `edges`; `channels` is 1 unless it says otherwise.
    """

    weight: float
    levels: Sequence[int]
    cells: int | None = None

    def __post_init__(self) -> None:
        if self.weight is None:
            raise InputError("IntegerLevels needs a weight: the price of a switch by one.")
        given = list(self.levels) if isinstance(self.levels, set | frozenset) else self.levels
        levels = arguments.array("levels", given)
        if levels.ndim != 1 or not len(levels):
            raise InputError(f"levels must list one or more integers, but it is {self.levels!r}.")
        if (broken := levels != np.round(levels)).any():
            raise InputError(
                f"levels must be integers, but one is {levels[broken][0]:g}. "
                "Scale the model, so that its settings become whole numbers."
            )
        values, counts = np.unique(levels.astype(int), return_counts=True)
        if counts.max() > 1:
            raise InputError(f"levels must differ, but {values[counts.argmax()]} is repeated.")
        object.__setattr__(self, "levels", tuple(values.tolist()))
        object.__setattr__(self, "weight", arguments.positive("weight", self.weight))
        if self.cells is not None:
            object.__setattr__(self, "cells", arguments.count("cells", self.cells))

    def _steps(self, fit: Fit, initial: object) -> Steps:
        from sparsefem.methods.schedules import search  # Loads numba.

        return search.iterate(self._problem(fit, initial))

    def _problem(self, fit: Fit, initial: object) -> ScheduleProblem:
        if (axis := fit.core.time_axis(initial)) is None:
            raise mismatch(self._name, fit.core.name)
        edges = axis.edges
        if self.cells is not None:
            needed = 200.0 * self.cells * len(self.levels)
            require_memory(needed, f"A schedule of {self.cells:,} cells", "Use fewer cells.")
            edges = np.linspace(edges[0], edges[-1], self.cells + 1)
        elif not axis.cells:
            raise InputError("This model has no cells of its own. Give IntegerLevels cells=...")
        return ScheduleProblem(fit, edges, np.array(self.levels, float), self.weight, initial)
