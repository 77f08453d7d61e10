"""The trust-region method as published."""

from dataclasses import dataclass

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.solver import Solver
from sparsefem.fitting.step import Steps
from sparsefem.methods.schedules import slip
from sparsefem.methods.schedules.integer_levels import IntegerLevels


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

    def _steps(self, fit: Fit, regulariser: Penalty, initial: object) -> Steps:
        if not isinstance(regulariser, IntegerLevels):
            raise self._mismatch(regulariser)
        problem = regulariser._problem(fit, initial)
        return slip.iterate(
            problem, slip.TrustRegion(problem, self.radius, self.acceptance), self.coarsest
        )
