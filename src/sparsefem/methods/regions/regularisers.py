"""Coefficients that equal a reference but for a few regions."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.reference import Reference, checked_reference, reference_for
from sparsefem.fitting.step import Steps
from sparsefem.methods.regions import newton
from sparsefem.methods.regions.domain import UnitDomain
from sparsefem.methods.regions.level_sets import LevelSets
from sparsefem.methods.regions.problem import RegionProblem
from sparsefem.methods.regions.shape import Shape
from sparsefem.methods.regions.variation import Variation
from sparsefem.models.coefficients import CoefficientCore

_WIDEST = 1e6  # Against the reference. Beyond it, round-off rules the solves.


class Inclusions(Penalty):
    """What `Regions` and `Materials` share."""

    weight: float | None
    reference: Reference
    _tolerance: ClassVar[float] = 1e-3
    _usual: ClassVar[float]
    """The weight for noise of size 1."""

    def __post_init__(self) -> None:
        if self.weight is not None:
            object.__setattr__(self, "weight", arguments.positive("weight", self.weight))
        object.__setattr__(self, "reference", checked_reference(self.reference))

    @abstractmethod
    def _shape(self, domain: UnitDomain) -> Shape:
        """Its unknowns and their cost."""

    def _steps(self, fit: Fit, initial: object) -> Steps:
        if not isinstance(core := fit.core, CoefficientCore):
            raise mismatch(self._name, core.name)
        shape, weight = self._shape(UnitDomain(core.mesh)), arguments.positive("weight", self.weight)
        problem = RegionProblem(fit, core, shape, weight, self.reference == "auto")
        return newton.iterate(problem, problem.start(initial, reference_for(self.reference, fit, core)))

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        # The most probable regions, if their cost times `_usual` is minus their log probability.
        return self._with_weight(self._usual * noise**2 * fit.mean_weight())


@dataclass(frozen=True)
class Regions(Inclusions):
    """Few sharp regions, of any value."""

    weight: float | None = None
    reference: Reference = 1.0
    _usual: ClassVar[float] = 20.0

    def _shape(self, domain: UnitDomain) -> Variation:
        return Variation(domain)


@dataclass(frozen=True)
class Materials(Inclusions):
    """Few regions with smooth outlines, each of a known material."""

    values: ArrayLike
    weight: float | None = None
    reference: Reference = 1.0
    _usual: ClassVar[float] = 1.5

    def __post_init__(self) -> None:
        super().__post_init__()
        values = arguments.array("values", self.values)
        if values.ndim != 1 or len(values) < 2 or len(np.unique(values)) < len(values):
            raise InputError(
                "values must list two or more different numbers, the background among them, as "
                f"in [1, 0.01, 100], but it is {values.tolist()}."
            )
        if (off := (values < 1 / _WIDEST) | (values > _WIDEST)).any():
            raise InputError(
                f"values are factors on the reference, from {1 / _WIDEST:g} to {_WIDEST:g}, but one "
                f"is {values[off][0]:g}. Use 0.01 for an insulator, and 100 for a metal."
            )
        object.__setattr__(self, "values", tuple(values.tolist()))

    def _shape(self, domain: UnitDomain) -> LevelSets:
        return LevelSets(domain, np.asarray(self.values))
