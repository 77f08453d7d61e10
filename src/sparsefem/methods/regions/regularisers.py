"""Coefficients that equal a reference but for a few regions."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import islice
from typing import ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.reference import Reference, checked_reference, reference_for
from sparsefem.fitting.step import Steps
from sparsefem.methods.regions import newton
from sparsefem.methods.regions.descent import descended, settled
from sparsefem.methods.regions.domain import SurveyDomain, UnitDomain
from sparsefem.methods.regions.level_set import LevelSet
from sparsefem.methods.regions.problem import Iterate, RegionProblem
from sparsefem.methods.regions.shape import Shape
from sparsefem.methods.regions.sharpened import sharpened
from sparsefem.methods.regions.variation import LogVariation, Variation
from sparsefem.models.coefficients import CoefficientCore

_WIDEST = 1e6  # Against the reference. Beyond it, round-off rules the solves.
_OPENING = 30


_FOUND = WeakKeyDictionary[Fit, tuple[Shape, Floats, float]]()
"""The shape, unknowns and reference where the search for a weight ended, until the run goes on."""


class Inclusions(Penalty):
    """What `Regions` and `Materials` share."""

    weight: float | None
    reference: Reference
    _tolerance: ClassVar[float] = 1e-2
    _decades: ClassVar[int] = 5
    _regions: ClassVar[bool] = True
    _usual: ClassVar[float]
    """The weight for noise of size 1."""

    def __post_init__(self) -> None:
        if self.weight is not None:
            object.__setattr__(self, "weight", arguments.positive("weight", self.weight))
        object.__setattr__(self, "reference", checked_reference(self.reference))

    @abstractmethod
    def _shape(self, domain: UnitDomain) -> Shape:
        """Its unknowns and their cost."""

    def _started(self, fit: Fit, weight: float, initial: object) -> tuple[RegionProblem, Iterate]:
        if not isinstance(core := fit.core, CoefficientCore):
            raise mismatch(self._name, core.name)
        floating, found = self.reference == "auto", _FOUND.pop(fit, None)
        if found is not None and initial is None:
            problem = RegionProblem(fit, core, found[0], weight, floating)
            return problem, Iterate(problem, *found[1:], None)
        if core.survey is None:
            shape = self._shape(UnitDomain(core.mesh))
        else:
            shape = LogVariation(SurveyDomain(core.mesh, core.survey))
        problem = RegionProblem(fit, core, shape, weight, floating)
        return problem, problem.start(initial, reference_for(self.reference, fit, core))

    def _steps(self, fit: Fit, initial: object) -> Steps:
        weight = arguments.positive("weight", self.weight)
        if not fit.convex and initial is None and fit not in _FOUND:
            # To Cauchy, all of a first residual is outliers.
            first = newton.iterate(*self._started(fit.made_convex(), weight, None))
            for step in islice(first, _OPENING):
                if step.error < 10 * self._tolerance:
                    break
            initial = step.answer().estimate
        return newton.iterate(*self._started(fit, weight, initial))

    def _largest_weight(self, fit: Fit) -> float:
        # A region that can be seen costs 0.1 or more, and cannot gain more than the whole misfit.
        return 10 * self._started(fit, 1.0, None)[1].loss.value

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        # The most probable regions, if their cost times `_usual` is minus their log probability.
        weight = self._usual * noise**2 * fit.mean_weight()
        if fit.core.survey is not None:
            problem, start = self._started(fit.made_convex(), weight, None)
            weight, point = descended(problem, start, noise)
            _FOUND[fit] = problem.shape, point.unknowns, point.reference
        return self._with_weight(weight)


@dataclass(frozen=True)
class Regions(Inclusions):
    """Few sharp regions of any value, in a coefficient that is `reference` elsewhere.

    The cost is `weight · (∫ |∇v| + 5 ∫ |v| + 10 ∮ |v|)`, with v = (a - reference) / (a + reference)
    on the domain scaled to a volume of 1, and ∮ along its boundary. The weight from the noise is
    20 times its variance. Data that show no more than their noise give no region.

    In a survey (an `Impedance` that is extruded, or whose mesh reaches far beyond the electrodes)
    v is log(a / reference) / 2, lengths are those that the readings resolve, and layers run on to
    the mesh's edge. The weight then follows the data, to leave a residual of about the noise.

    `reference="auto"` starts from the best uniform coefficient, and fits it along with the regions.
    """

    weight: float | None = None
    reference: Reference = 1.0
    _usual: ClassVar[float] = 20.0

    def _shape(self, domain: UnitDomain) -> Variation:
        return Variation(domain)


@dataclass(frozen=True)
class Materials(Inclusions):
    """Few regions with smooth outlines. Every cell is `reference` times one of `values`.

    `result.labels` holds each cell's index in `values`. The value nearest to 1 is the background.
    The others lie where a level set φ passes 1 or -1, at the cost
    `weight · (∫ |∇φ|² + 3 ∫ φ² + 50 ∮ φ²)` on the domain scaled to a volume of 1, with ∮ along its
    boundary. The weight from the noise is 1.5 times its variance.

    In a survey it finds the image of `Regions` first, with that one's weight, and then draws sharp
    outlines on it. A result whose materials fit far worse than a blend of them has not converged.

    `reference="auto"` starts from the best uniform coefficient, and fits it along with the regions.
    """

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
                f"in [1, 0.001, 1000], but it is {values.tolist()}."
            )
        if (off := (values < 1 / _WIDEST) | (values > _WIDEST)).any():
            raise InputError(
                f"values are factors on the reference, from {1 / _WIDEST:g} to {_WIDEST:g}, but "
                f"one is {values[off][0]:g}. Use 0.001 for an insulator, and 1000 for a metal."
            )
        object.__setattr__(self, "values", tuple(values.tolist()))

    def _shape(self, domain: UnitDomain) -> LevelSet:
        return LevelSet(domain, np.asarray(self.values))

    def _steps(self, fit: Fit, initial: object) -> Steps:
        if (survey := fit.core.survey) is None:
            return super()._steps(fit, initial)
        weight, warm = arguments.positive("weight", self.weight), fit in _FOUND
        problem, point = _IMAGE._started(fit if warm else fit.made_convex(), weight, initial)
        point, problem.fit = settled(problem, point, _OPENING), fit
        known = None if isinstance(self.reference, str) else self.reference
        domain = SurveyDomain(problem.core.mesh, survey)
        return newton.iterate(*sharpened(problem, point, domain, np.asarray(self.values), known))

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        if fit.core.survey is None:
            return super()._for_noise(fit, noise)
        return self._with_weight(_IMAGE._for_noise(fit, noise).weight or 0)


_IMAGE = Regions(reference="auto")
