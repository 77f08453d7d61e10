"""The objective of `Regions` and `Materials`, over the weight."""

import copy
import math
from functools import cached_property
from typing import cast

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import ConvergenceError, InputError
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.reference import check_size
from sparsefem.fitting.step import Answer, Step
from sparsefem.methods.regions.rounding import Rounding
from sparsefem.methods.regions.shape import Shape
from sparsefem.models.coefficients import CoefficientCore, State


class Iterate:
    """The shape's `unknowns` and a `reference`, with the model's state there."""

    def __init__(
        self, problem: "RegionProblem", unknowns: Floats, reference: float, near: State | None
    ) -> None:
        self._fit, self.unknowns, self.reference = problem.fit, unknowns, reference
        self.state = problem.core.state(reference * problem.shape.ratio(unknowns), near)
        self.loss = self._fit.loss(self._fit.target - self._fit.flat(self.state.values))
        self.cost = problem.shape.cost(unknowns)
        self.value = self.loss.value / problem.weight + self.cost

    @cached_property
    def gradient(self) -> Floats:
        """Of the misfit, in log a."""
        return -np.asarray(self.state.within(1e-9).adjoint(self._fit.spread(self.loss.pull)))


class RegionProblem:
    """Minimise misfit / `weight` + the cost of the `shape`. If `floating`, the reference moves."""

    softer = math.inf
    """The misfit of an earlier fit with values of any size, if there was one."""

    def __init__(
        self, fit: Fit, core: CoefficientCore, shape: Shape, weight: float, floating: bool
    ) -> None:
        self.fit, self.core, self.shape = fit, core, shape
        self.weight, self.floating = weight, floating

    def at(self, weight: float) -> "RegionProblem":
        """The same at another weight."""
        return RegionProblem(self.fit, self.core, self.shape, weight, self.floating)

    def weighed(self, point: Iterate) -> Iterate:
        """An iterate that was found at another weight."""
        twin = copy.copy(point)
        twin.value = point.loss.value / self.weight + point.cost
        return twin

    def start(self, initial: object, reference: float) -> Iterate:
        """The iterate nearest to a coefficient; None stands for the reference."""
        ratio = None
        if initial is not None:
            given = positive_on_cells("initial", cast(Coefficient, initial), self.core.mesh)
            ratio = given / reference
        point = Iterate(self, self.shape.start(ratio), reference, None)
        if not math.isfinite(point.value):
            raise InputError(
                "The model gives no finite data at the start. Choose a reference, or an initial "
                "coefficient, nearer to the truth."
            )
        if initial is None and not self.floating:
            check_size(self.fit, point.state)
        return point

    def moved(self, point: Iterate, step: Floats) -> Iterate | None:
        """After a step of the unknowns and of log(reference). None if the model fails there."""
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                reference = point.reference * np.exp(step[-1])
                new = Iterate(self, point.unknowns + step[:-1], reference, point.state)
        except (ConvergenceError, InputError):
            return None
        return new if math.isfinite(new.value) else None

    def report(self, point: Iterate, error: float) -> Step:
        """The step for the driver."""
        fit = self.fit
        ratio, labels = self.shape.rounded(point.unknowns)
        verdict = (
            f"a step gains {error:.1e} of the regions' cost; the problem is not convex, so there "
            "is no gap"
        )

        def answer() -> Answer:
            return Rounding(self, point).answer(ratio, labels)

        objective, support = self.weight * point.value, int(np.count_nonzero(ratio != 1))
        return Step(
            objective, point.loss.value, None, error, support, fit.solves, error, verdict, answer
        )
