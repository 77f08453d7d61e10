"""The conditional-gradient methods as published."""

from dataclasses import dataclass

from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.solver import Solver
from sparsefem.fitting.step import Steps
from sparsefem.methods.atoms import conditional_gradient
from sparsefem.methods.atoms.family import Atomic


@dataclass(frozen=True)
class FCGCG(Solver):
    """Fully corrective generalised conditional gradient, as published.

    Each iteration inserts the one atom that the dual variable likes best, solves exactly for all
    sizes, and drops the zeros: Algorithm 1 of Bredies, Carioni, Fanzon and Walter, "Asymptotic
    linear convergence of fully-corrective generalized conditional gradient methods". It stops at
    a gap of `tolerance` times the objective, or where there is no gap at that stationarity.
    """

    def _steps(self, fit: Fit, regulariser: Penalty, initial: object) -> Steps:
        if not isinstance(regulariser, Atomic):
            raise self._mismatch(regulariser)
        method = conditional_gradient.FULLY_CORRECTIVE
        return conditional_gradient.run(fit, regulariser._atoms, initial, method)


@dataclass(frozen=True)
class PDAJ(FCGCG):
    """The primal-dual-active-jump method of Trautmann and Walter, for `TotalVariation`.

    Each iteration inserts a jump at the global maximum of the dual variable, solves exactly for
    all heights and the offset, and drops the zeros. It leaves a true jump as a close pair.
    """

    def _steps(self, fit: Fit, regulariser: Penalty, initial: object) -> Steps:
        if not isinstance(regulariser, Atomic) or not regulariser._has_free_part:
            raise self._mismatch(regulariser)
        return super()._steps(fit, regulariser, initial)


@dataclass(frozen=True)
class GCG(Solver):
    """Generalised conditional gradient, the sublinear method that `FCGCG`'s paper compares with.

    Each iteration takes one step towards the best atom, or towards zero, and never re-solves.
    """

    max_iterations: int = 200

    def _steps(self, fit: Fit, regulariser: Penalty, initial: object) -> Steps:
        if not isinstance(regulariser, Atomic) or regulariser._has_free_part:
            raise self._mismatch(regulariser)
        method = conditional_gradient.STEPPING
        return conditional_gradient.run(fit, regulariser._atoms, initial, method)
