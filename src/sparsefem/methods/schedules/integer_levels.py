"""Controls that take a few integer values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.pairs import mismatch
from sparsefem.machine import require_memory
from sparsefem.models.base import core_of
from sparsefem.models.controls import Controls, time_axis


@dataclass(frozen=True)
class IntegerLevels:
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

    def _controls(self, model: Any, initial: Any = None) -> Controls:
        """The model, on this regulariser's cells."""
        if (axis := time_axis(model, initial)) is None:
            raise mismatch(self, model)
        edges: Floats = axis
        if self.cells is not None:
            needed = 200.0 * self.cells * len(self.levels)
            require_memory(needed, f"A schedule of {self.cells:,} cells", "Use fewer cells.")
            edges = np.linspace(axis[0], axis[-1], self.cells + 1)
        elif len(axis) == 2 and not hasattr(core_of(model), "grid") and not hasattr(model, "edges"):
            raise InputError("This model has no cells of its own. Give IntegerLevels cells=...")
        return Controls(model, edges)
