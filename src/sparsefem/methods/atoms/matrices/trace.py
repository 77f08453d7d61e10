"""Matrices of low rank."""

import zlib
from dataclasses import dataclass

import numpy as np

from sparsefem.arrays import Array, Floats, Operator
from sparsefem.errors import InputError
from sparsefem.estimates.low_rank import LowRank
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.linalg.lanczos import leading
from sparsefem.methods.atoms.atom_set import AtomSet, Peaks
from sparsefem.methods.atoms.family import Atomic
from sparsefem.methods.atoms.matrices.factors import best_factor
from sparsefem.models.core import Core
from sparsefem.models.maps.factors import FactorCore
from sparsefem.models.noise import white


@dataclass(frozen=True)
class Trace(Weighted, Atomic):
    """`weight · trace U` for a positive semidefinite U, which comes back as `LowRank`.

    `weight` is β in section 4.2 of the FC-GCG paper. The default solver returns orthonormal
    vectors, so the weights are the eigenvalues.
    """

    def _atoms(self, core: Core) -> "RankOneAtoms":
        if not isinstance(core, FactorCore):
            raise mismatch(self._name, core.name)
        return RankOneAtoms(core, self._given)


class RankOneAtoms(AtomSet):
    """An atom is a unit vector v, with real and imaginary parts side by side: v v* / weight."""

    def __init__(self, core: FactorCore, weight: float) -> None:
        self._core, self._weight = core, weight
        self._probe = white(np.random.default_rng(0), np.zeros(core.size, core.dtype))
        self._excess = 0.0
        self.parameters = len(self._probe.view(float))

    def peaks(self, dual: Operator) -> Peaks:
        """The leading eigenvectors of the dual variable."""
        # A start that had given the atoms would be blind to the rest of a repeated eigenvalue.
        seed = zlib.crc32(np.asarray(dual @ self._probe).tobytes())
        start = white(np.random.default_rng(seed), self._probe)
        values, vectors, ceiling = leading(lambda v: dual @ v / self._weight, start, 1.0)
        self._excess = values[-1] - 1
        return Peaks(vectors.view(float), values, ceiling)

    def columns(self, atoms: Floats) -> Array:
        """The data of each atom."""
        sketches = self._core.sketch(self._vectors(atoms).T).T[:, :, None]
        return np.asarray(
            np.array([self._core.crossed(sketch, sketch) for sketch in sketches]) / self._weight
        )

    def estimate(self, atoms: Floats, sizes: Floats) -> LowRank:
        """The matrix, the strongest vector first."""
        order = np.argsort(-sizes, kind="stable")
        return LowRank(self._vectors(atoms[order]), sizes[order] / self._weight)

    def answer(self, atoms: Floats, sizes: Floats, free: Floats, tidy: bool) -> LowRank:
        """If `tidy`, the same matrix by its eigenvectors."""
        if not tidy:
            return self.estimate(atoms, sizes)
        return self.estimate(*self._orthogonal(self._factor(atoms, sizes)))

    def decompose(self, estimate: object) -> tuple[Floats, Floats]:
        """The atoms and their sizes."""
        if (
            not isinstance(estimate, LowRank)
            or estimate.vectors.shape[1] != self._core.size
            or not np.can_cast(estimate.vectors.dtype, self._core.dtype)
            or (estimate.weights < 0).any()
        ):
            raise InputError(
                f"initial must be LowRank with weights ≥ 0 and vectors of length "
                f"{self._core.size}, which are real unless the model's are complex."
            )
        return self._orthogonal(estimate.vectors.T * np.sqrt(estimate.weights))

    def portrait(self, dual: Operator) -> tuple[None, Floats]:
        """The leading eigenvalues of the dual variable."""
        return None, self.peaks(dual).values[::-1] * self._weight

    def refined(
        self, atoms: Floats, sizes: Floats, fit: Fit, target: Floats
    ) -> tuple[Floats, Floats]:
        """The best matrix of this rank nearby; roughly, while the rank is still growing."""
        rough = self._excess > 0.03
        return self._orthogonal(
            best_factor(self._core, fit, self._weight, self._factor(atoms, sizes), rough)
        )

    def _vectors(self, atoms: Floats) -> Array:
        return np.ascontiguousarray(atoms).view(self._core.dtype)

    def _factor(self, atoms: Floats, sizes: Floats) -> Array:
        return self._vectors(atoms).T * np.sqrt(sizes / self._weight)

    def _orthogonal(self, factor: Array) -> tuple[Floats, Floats]:
        vectors, values, _ = np.linalg.svd(factor, full_matrices=False)
        kept = values > 1e-7 * values.max(initial=0)
        atoms = np.ascontiguousarray(vectors.T[kept], self._core.dtype).view(float)
        return atoms, self._weight * values[kept] ** 2
