"""Coefficients whose logarithm has few terms in a basis."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.fitting.reference import Reference, checked_reference, reference_for
from sparsefem.fitting.step import Steps
from sparsefem.mesh.cells import Mesh
from sparsefem.methods.expansions import proximal_newton
from sparsefem.methods.expansions.cosine import CosineBasis
from sparsefem.methods.expansions.haar import HaarBasis
from sparsefem.methods.expansions.problem import Basis, ExpansionProblem
from sparsefem.models.coefficients import CoefficientCore

_MOST_REFITTED = 1000  # Terms. Any smaller ones stay as they are.


@dataclass(frozen=True)
class Expansion(Weighted):
    """What `Haar` and `Cosine` share."""

    reference: Reference = 1.0
    _tolerance: ClassVar[float] = 1e-7
    _decades: ClassVar[int] = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "reference", checked_reference(self.reference))

    @abstractmethod
    def _basis(self, mesh: Mesh) -> Basis:
        """Its functions on a mesh."""

    def _problem(self, fit: Fit, max_solves: float = math.inf) -> ExpansionProblem:
        if not isinstance(core := fit.core, CoefficientCore):
            raise mismatch(self._name, core.name)
        basis, reference = self._basis(core.mesh), reference_for(self.reference, fit, core)
        return ExpansionProblem(fit, core, basis, self._given, reference, max_solves)

    def _steps(self, fit: Fit, initial: object) -> Steps:
        problem = self._problem(fit)
        return proximal_newton.iterate(problem, problem.start(initial))

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        # The most probable coefficient if each term follows Laplace's law, of mean size 1/μ.
        return self._with_weight(noise**2 * fit.mean_weight())

    def _largest_weight(self, fit: Fit) -> float:
        problem = self._with_weight(1)._problem(fit)
        return float(np.abs(problem.start(None).gradient / problem.weights).max())


@dataclass(frozen=True)
class Haar(Expansion):
    """`weight · Σ μₖ |bₖ|`, with log(a / reference) = Σ bₖ ψₖ in Haar wavelets: few sharp regions.

    Each ψₖ has maximum 1. μ is ½ for the constant, 1 for the coarsest wavelets, and doubles with
    each level. A grid of 2ᴸ cells a side gets the isotropic wavelets; any other mesh gets wavelets
    on a cluster tree of its cells. The solvers start at a = `reference`, and `"auto"` takes the
    uniform coefficient that fits the data best.
    """

    def _basis(self, mesh: Mesh) -> HaarBasis:
        return HaarBasis(mesh)


@dataclass(frozen=True)
class Cosine(Expansion):
    """`weight · Σ μₖ |bₖ|`, with log(a / reference) = Σ bₖ ψₖ in cosines: a smooth coefficient.

    ψ = cos((r - 1)πx) cos((s - 1)πy) at the cell centres of a rectangular grid, scaled to the unit
    square, and μ = √(r² + s²). The solvers start at a = `reference`, which may be `"auto"`.
    """

    def _basis(self, mesh: Mesh) -> CosineBasis:
        return CosineBasis(mesh)

    def _smooth_terms(self, mesh: Mesh, estimate: Floats) -> Floats:
        basis = self._basis(mesh)
        sizes = np.abs(basis.expand(np.log(estimate / estimate.mean())))
        sizes[basis.penalties.argmin()] = np.inf  # The constant.
        chosen = np.argsort(-sizes)[: min(np.count_nonzero(sizes > 1e-10), _MOST_REFITTED)]
        return basis.synthesise(1.0 * (np.arange(len(sizes))[:, None] == chosen))
