"""What every solver is: frozen options that start a method."""

import math
from dataclasses import dataclass

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.step import Steps


@dataclass(frozen=True)
class Solver:
    """Stops at a relative error of `tolerance`, or after `max_iterations`."""

    tolerance: float | None = 1e-9
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            self._set("tolerance", arguments.positive("tolerance", self.tolerance, or_zero=True))
        self._set("max_iterations", arguments.count("max_iterations", self.max_iterations, least=0))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _tolerance(self, regulariser: Penalty) -> float:
        return (type(self).tolerance or 0) if self.tolerance is None else self.tolerance

    @property
    def _most_solves(self) -> float:
        return math.inf

    def _mismatch(self, regulariser: Penalty) -> InputError:
        return mismatch(type(self).__name__, regulariser._name)

    def _steps(self, fit: Fit, regulariser: Penalty, initial: object) -> Steps:
        raise NotImplementedError


@dataclass(frozen=True)
class Default(Solver):
    """What `solver=None` runs: the fastest method for the regulariser. Name it to set options.

    `tolerance` None stands for a gap of 1e-9 of the objective, or where there is no gap for a
    stationarity of 1e-9: of 1e-7 with `Haar` and `Cosine`, and 0.01 with `Regions` and `Materials`.
    """

    tolerance: float | None = None

    def _tolerance(self, regulariser: Penalty) -> float:
        return regulariser._tolerance if self.tolerance is None else self.tolerance

    def _steps(self, fit: Fit, regulariser: Penalty, initial: object) -> Steps:
        return regulariser._steps(fit, initial)
