"""Coefficients whose logarithm has few terms in a basis."""

from dataclasses import dataclass
from typing import Any

from sparsefem import arguments
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.mesh.cells import Mesh
from sparsefem.methods.expansions.cosine import CosineBasis
from sparsefem.methods.expansions.haar import HaarBasis


@dataclass(frozen=True)
class _Expansion(Weighted):
    reference: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "reference", arguments.positive("reference", self.reference))

    def _mesh(self, model: Any) -> Mesh:
        if not (hasattr(model, "linearise") and hasattr(model, "mesh")):
            raise mismatch(self, model)
        return model.mesh


@dataclass(frozen=True)
class Haar(_Expansion):
    """`weight · Σ μₖ |bₖ|`, with log(a / reference) = Σ bₖ ψₖ in Haar wavelets: few sharp regions.

    Each ψₖ has maximum 1. μ is ½ for the constant, 1 for the coarsest wavelets, and doubles with
    each level. A grid of 2ᴸ cells a side gets the isotropic wavelets; any other mesh gets wavelets
    on a cluster tree of its cells. The solvers start at a = `reference`.
    """

    def _basis(self, model: Any) -> HaarBasis:
        """The wavelets on the model's mesh."""
        return HaarBasis(self._mesh(model))


@dataclass(frozen=True)
class Cosine(_Expansion):
    """`weight · Σ μₖ |bₖ|`, with log(a / reference) = Σ bₖ ψₖ in cosines: a smooth coefficient.

    ψ = cos((r - 1)πx) cos((s - 1)πy) at the cell centres of a rectangular grid, scaled to the unit
    square, and μ = √(r² + s²). The solvers start at a = `reference`.
    """

    def _basis(self, model: Any) -> CosineBasis:
        """The cosines on the model's mesh."""
        return CosineBasis(self._mesh(model))
