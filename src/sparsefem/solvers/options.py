"""The solvers: frozen options, each of which starts its method."""

from dataclasses import dataclass
from typing import Any

from sparsefem import arguments
from sparsefem.regularisers.pairs import mismatch
from sparsefem.solvers import conditional_gradient
from sparsefem.solvers.fit import Fit
from sparsefem.solvers.step import Steps


@dataclass(frozen=True)
class Solver:
    """Stops at a relative error of `tolerance`, or after `max_iterations`."""

    tolerance: float = 1e-9
    max_iterations: int = 1000

    def __post_init__(self) -> None:
        self._set("tolerance", arguments.positive("tolerance", self.tolerance, or_zero=True))
        self._set("max_iterations", arguments.count("max_iterations", self.max_iterations, least=0))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _require(self, regulariser: Any, method: str) -> None:
        if not hasattr(regulariser, method):
            raise mismatch(self, regulariser)

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        raise NotImplementedError


@dataclass(frozen=True)
class Default(Solver):
    """What `solver=None` runs: the fastest method for the regulariser. Name it to set options."""

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(regulariser, "atoms")
        return conditional_gradient.run(
            fit, regulariser, initial, conditional_gradient.insert_peaks
        )


@dataclass(frozen=True)
class FCGCG(Solver):
    """Fully corrective generalised conditional gradient, as published.

    Each iteration inserts the one atom that the dual variable likes best, solves exactly for all
    sizes, and drops the zeros: Algorithm 1 of Bredies, Carioni, Fanzon and Walter, "Asymptotic
    linear convergence of fully-corrective generalized conditional gradient methods". It stops at
    a gap of `tolerance` times the objective.
    """

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(regulariser, "atoms")
        return conditional_gradient.run(fit, regulariser, initial, conditional_gradient.insert_best)


@dataclass(frozen=True)
class GCG(Solver):
    """Generalised conditional gradient, the sublinear method that `FCGCG`'s paper compares with.

    Each iteration takes one step towards the best atom, or towards zero, and never re-solves.
    """

    max_iterations: int = 200

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(regulariser, "atoms")
        return conditional_gradient.run(
            fit, regulariser, initial, conditional_gradient.step_towards
        )
