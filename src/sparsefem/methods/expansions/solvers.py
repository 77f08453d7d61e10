"""The soft-thresholding methods as published."""

from dataclasses import dataclass
from typing import ClassVar

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.solver import Solver
from sparsefem.fitting.step import Steps
from sparsefem.methods.expansions import thresholding
from sparsefem.methods.expansions.regularisers import Expansion


@dataclass(frozen=True)
class _SoftThresholding(Solver):
    tolerance: float | None = 1e-6
    max_iterations: int = 100_000
    max_solves: int = 42_000
    greediness: float = 0.5
    _move: ClassVar[type[thresholding.Thresholding]] = thresholding.Thresholding
    _fast: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("max_solves", arguments.count("max_solves", self.max_solves))
        if not 0 <= arguments.number("greediness", self.greediness) <= 1:
            raise InputError(f"greediness must lie between 0 and 1, but it is {self.greediness}.")

    @property
    def _most_solves(self) -> float:
        return self.max_solves

    def _steps(self, fit: Fit, regulariser: Penalty, initial: object) -> Steps:
        if not isinstance(regulariser, Expansion):
            raise self._mismatch(regulariser)
        problem = regulariser._problem(fit, self.max_solves)
        move = self._move(problem, self.greediness)
        return thresholding.iterate(problem, problem.start(initial), move, self._fast)


@dataclass(frozen=True)
class ISTA(_SoftThresholding):
    """Iterated soft thresholding, for `Haar` and `Cosine`.

    Algorithm 4.1 of Felber, Harbrecht and Schmidlin, "Identification of sparsely representable
    diffusion parameters in elliptic problems". `greediness` is σ: near 0 the step doubles only if
    that nearly doubles the decrease. It stops at a stationarity of `tolerance`, or once it has
    spent `max_solves` PDE solves.
    """


@dataclass(frozen=True)
class FISTA(_SoftThresholding):
    """`ISTA` with Nesterov's acceleration, restarted to keep it monotone: Algorithm 4.2."""

    _fast = True


@dataclass(frozen=True)
class ASISTA(_SoftThresholding):
    """`ISTA` with a damped Gauss-Newton step on the active set, by CG: Algorithm 4.3."""

    _move = thresholding.ActiveSetNewton


@dataclass(frozen=True)
class FASISTA(ASISTA):
    """`ASISTA` with Nesterov's acceleration, restarted to keep it monotone: Algorithm 4.4."""

    _fast = True
