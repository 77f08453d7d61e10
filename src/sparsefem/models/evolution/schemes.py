"""The time stepping of the heat and the wave equation, on the free nodes."""

import math
from collections.abc import Iterator
from typing import Protocol

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.system import System
from sparsefem.models.evolution.equation import Evolution

_TOLERANCE = 1e-13  # The errors of thousands of steps add up.


class Scheme(Protocol):
    """`hats` tells its test functions in time.

    `weights` give the L² product in time, in steps: the diagonal, its first and its last entry,
    and the entries beside it.
    """

    hats: bool
    weights: tuple[float, float, float, float]

    def matrix(self, evolution: Evolution) -> Sparse:
        """The matrix that every step solves with."""

    def states(
        self, evolution: Evolution, solver: System, first: Floats, later: Floats | float
    ) -> Iterator[Floats]:
        """y₁, y₂, … from rest, under the load `first` in the first step and `later` after it."""

    def boundary_loads(self, evolution: Evolution) -> tuple[Floats, Floats]:
        """`first` and `later` for the boundary values."""

    def finer(self, steps: int) -> list[tuple[float, int]]:
        """Shares of runs, each with every step cut into so many, whose sum errs far less."""


class HeatScheme:
    """dG(0): (mass + τ stiffness) yₙ = mass yₙ₋₁ + ∫ f over step n."""

    hats, weights = False, (1.0, 0.0, 1.0, 0.0)

    def matrix(self, evolution: Evolution) -> Sparse:
        """The matrix that every step solves with."""
        mass, stiffness = evolution.matrices
        return mass + evolution.step * stiffness

    def states(
        self, evolution: Evolution, solver: System, first: Floats, later: Floats | float
    ) -> Iterator[Floats]:
        """y₁, y₂, … from rest, under the load `first` in the first step and `later` after it."""
        mass, load = evolution.matrices[0], first
        while True:
            yield (state := solver.solve(load, _TOLERANCE))
            load = mass @ state + later

    def boundary_loads(self, evolution: Evolution) -> tuple[Floats, Floats]:
        """`first` and `later` for the boundary values."""
        start, steady = evolution.boundary_loads()
        return start + evolution.step * steady, evolution.step * steady

    def finer(self, steps: int) -> list[tuple[float, int]]:
        """Richardson's extrapolation, from some hundred steps."""
        cuts = math.ceil(200 / steps)
        return [(-1, cuts), (2, 2 * cuts)]


class WaveScheme:
    """Continuous and piecewise linear in time, stabilised so that any step is stable.

    (mass + τ²/4 stiffness)(yₙ₊₁ - 2yₙ + yₙ₋₁) + τ² stiffness yₙ = τ ∫ f hatₙ, which conserves the
    energy. Without the stabilisation, τ²/6 would stand for τ²/4.
    """

    hats, weights = True, (2 / 3, 1 / 3, 1 / 3, 1 / 6)

    def matrix(self, evolution: Evolution) -> Sparse:
        """The matrix that every step solves with."""
        mass, stiffness = evolution.matrices
        return mass + evolution.step**2 / 4 * stiffness

    def states(
        self, evolution: Evolution, solver: System, first: Floats, later: Floats | float
    ) -> Iterator[Floats]:
        """y₁, y₂, … from rest, under the load `first` in the first step and `later` after it."""
        stiffness, step = evolution.matrices[1], evolution.step
        state = change = solver.solve(step * first, _TOLERANCE)
        while True:
            yield state
            change = change + solver.solve(step * (later - step * (stiffness @ state)), _TOLERANCE)
            state = state + change

    def boundary_loads(self, evolution: Evolution) -> tuple[Floats, Floats]:
        """`first` and `later` for the boundary values."""
        steady = evolution.step * evolution.boundary_loads()[1]
        return steady / 2, steady

    def finer(self, steps: int) -> list[tuple[float, int]]:
        """A sixteenth of the error. An extrapolation would fail at the fronts."""
        return [(1, 4)]
