"""The solvers: frozen options, each of which starts its method."""

from dataclasses import dataclass
from typing import Any, ClassVar

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.step import Steps
from sparsefem.methods.atoms import conditional_gradient
from sparsefem.methods.expansions import proximal_newton, thresholding
from sparsefem.methods.expansions.problem import ExpansionProblem
from sparsefem.methods.schedules import slip
from sparsefem.methods.schedules.problem import ScheduleProblem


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

    def _tolerance(self, regulariser: Any) -> float:
        return (type(self).tolerance or 0) if self.tolerance is None else self.tolerance

    def _require(self, served: bool, regulariser: Any) -> None:
        if not served:
            raise mismatch(self, regulariser)

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        raise NotImplementedError


@dataclass(frozen=True)
class Default(Solver):
    """What `solver=None` runs: the fastest method for the regulariser. Name it to set options.

    `tolerance` None stands for a gap of 1e-9 of the objective, or where there is no gap for a
    stationarity of 1e-9, and of 1e-7 with `Haar` and `Cosine`.
    """

    tolerance: float | None = None

    def _tolerance(self, regulariser: Any) -> float:
        usual = 1e-7 if hasattr(regulariser, "_basis") else 1e-9
        return usual if self.tolerance is None else self.tolerance

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        if hasattr(regulariser, "_basis"):
            problem = ExpansionProblem(fit, regulariser)
            return proximal_newton.iterate(problem, problem.start(initial))
        if hasattr(regulariser, "_controls"):
            from sparsefem.solvers import search  # Loads numba.

            return search.iterate(ScheduleProblem(fit, regulariser, initial))
        return conditional_gradient.run(fit, regulariser, initial, conditional_gradient.DEFAULT)


@dataclass(frozen=True)
class FCGCG(Solver):
    """Fully corrective generalised conditional gradient, as published.

    Each iteration inserts the one atom that the dual variable likes best, solves exactly for all
    sizes, and drops the zeros: Algorithm 1 of Bredies, Carioni, Fanzon and Walter, "Asymptotic
    linear convergence of fully-corrective generalized conditional gradient methods". It stops at
    a gap of `tolerance` times the objective, or where there is no gap at that stationarity.
    """

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(hasattr(regulariser, "atoms"), regulariser)
        return conditional_gradient.run(
            fit, regulariser, initial, conditional_gradient.FULLY_CORRECTIVE
        )


@dataclass(frozen=True)
class PDAJ(FCGCG):
    """The primal-dual-active-jump method of Trautmann and Walter, for `TotalVariation`.

    Each iteration inserts a jump at the global maximum of the dual variable, solves exactly for
    all heights and the offset, and drops the zeros. It leaves a true jump as a close pair.
    """

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(hasattr(regulariser, "_has_free_part"), regulariser)
        return super()._steps(fit, regulariser, initial)


@dataclass(frozen=True)
class GCG(Solver):
    """Generalised conditional gradient, the sublinear method that `FCGCG`'s paper compares with.

    Each iteration takes one step towards the best atom, or towards zero, and never re-solves.
    """

    max_iterations: int = 200

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(hasattr(regulariser, "atoms"), regulariser)
        self._require(not hasattr(regulariser, "_has_free_part"), regulariser)
        return conditional_gradient.run(fit, regulariser, initial, conditional_gradient.STEPPING)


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

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(hasattr(regulariser, "_basis"), regulariser)
        problem = ExpansionProblem(fit, regulariser, self.max_solves)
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


@dataclass(frozen=True)
class SLIP(Solver):
    """Sequential linear integer programming, for `IntegerLevels`: Leyffer and Manns's Algorithm 1.

    Each iteration resets the trust region to the L¹ `radius`, and halves it until the exact
    minimiser of the linearised problem achieves the share `acceptance` of what it promises. It has
    converged when no radius down to one cell gives a step; `tolerance` plays no part. `radius` None
    is a sixteenth of the interval, or one cell if that is more, times the widest gap between two
    levels. With `coarsest`, it starts on that many cells, and doubles them whenever it converges.
    """

    max_iterations: int = 100_000
    radius: float | None = None
    acceptance: float = slip.ACCEPTANCE
    coarsest: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.radius is not None:
            self._set("radius", arguments.positive("radius", self.radius))
        if self.coarsest is not None:
            self._set("coarsest", arguments.count("coarsest", self.coarsest))
        if not 0 < arguments.number("acceptance", self.acceptance) < 1:
            raise InputError(f"acceptance must lie between 0 and 1, but it is {self.acceptance}.")

    def _steps(self, fit: Fit, regulariser: Any, initial: Any) -> Steps:
        self._require(hasattr(regulariser, "_controls"), regulariser)
        problem = ScheduleProblem(fit, regulariser, initial)
        return slip.iterate(
            problem, slip.TrustRegion(problem, self.radius, self.acceptance), self.coarsest
        )
