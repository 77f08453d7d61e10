"""Controls whose largest value is small."""

from dataclasses import dataclass

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.methods.atoms.atom_set import AtomSet, Peaks
from sparsefem.methods.atoms.family import Atomic
from sparsefem.models.core import Core
from sparsefem.models.offers import Vectors
from sparsefem.optimise.interior_point import least_effort

_MOST_ROWS, _MOST_ENTRIES = 2500, 4e7


@dataclass(frozen=True)
class MinimumEffort(Weighted, Atomic):
    """`weight · max |u|`, which favours bang-bang controls: nearly every value is ± the largest.

    The unknown is a vector for `Linear`, a node array for the initial state of `Heat`, and for
    actuators a `Signal` that is constant on each time step. `weight` is α in section 4.3 of the
    FC-GCG paper.
    """

    def _atoms(self, core: Core) -> "SignAtoms":
        if (vectors := core.as_vectors()) is None:
            raise mismatch(self._name, core.name)
        return SignAtoms(vectors, self._given)


class SignAtoms(AtomSet):
    """An atom is a row of signs, divided by the weight."""

    def __init__(self, vectors: Vectors, weight: float) -> None:
        self._vectors, self._weight, self.parameters = vectors, weight, vectors.size
        self._tried = False

    def peaks(self, dual: object) -> Peaks:
        """The signs of the dual variable."""
        gradient = self._vectors.gradient(dual)
        return Peaks(
            np.where(gradient < 0, -1.0, 1.0)[None],
            np.abs(gradient).sum(keepdims=True) / self._weight,
        )

    def estimate(self, atoms: Floats, sizes: Floats) -> object:
        """The control."""
        return self._vectors.unknown(sizes @ atoms / self._weight)

    def decompose(self, estimate: object) -> tuple[Floats, Floats]:
        """The atoms and their sizes."""
        return self._layers(
            self._vectors.values(estimate), min(2000, int(_MOST_ENTRIES / self.parameters) + 2)
        )

    def portrait(self, dual: object) -> tuple[Floats | None, Floats]:
        """The derivative for each value. The weight bounds the sum of their sizes."""
        return self._vectors.times, self._vectors.gradient(dual).reshape(self._vectors.shape)

    def refined(
        self, atoms: Floats, sizes: Floats, fit: Fit, target: Floats
    ) -> tuple[Floats, Floats]:
        """Once, where the model fits in a matrix: the layers of an interior-point solution."""
        small, large = sorted((len(target), self.parameters))
        if (
            self._tried
            or not len(sizes)
            or fit.misfit
            or small > _MOST_ROWS
            or small * large > _MOST_ENTRIES
        ):
            return atoms, sizes
        self._tried = True
        if (system := self._system(fit, target)) is None:
            return atoms, sizes
        u = least_effort(*system, self._weight)
        top = np.abs(u).max()
        return self._layers(
            np.where(np.abs(u) > (1 - 1e-7) * top, np.sign(u) * top, u), 4 * small + 16
        )

    def _system(self, fit: Fit, target: Floats) -> tuple[Floats, Floats] | None:
        """A dense matrix and a target with the fit's misfit, up to a constant, in the plain sum."""
        core, vectors = fit.core, self._vectors
        if vectors.size <= len(target):
            readings = [core.forward(vectors.unknown(unit)) for unit in np.eye(vectors.size)]
            columns = fit.flat(np.array(readings)) - (fit.target - target)
            factor = fit.triangle(np.vstack([columns, target]))
            return factor[:, :-1], factor[:, -1]
        if fit.uniform is None:
            return None
        rows = [vectors.gradient(core.adjoint(fit.spread(unit))) for unit in np.eye(len(target))]
        return np.array(rows) / np.sqrt(fit.uniform), target * np.sqrt(fit.uniform)

    def _layers(self, u: Floats, most: int) -> tuple[Floats, Floats]:
        """The signs of u less each of its values. Beyond `most` values, u is rounded to them."""
        top = np.abs(u).max()
        values = np.unique(np.append(u, [-top, top]))
        if len(values) > most:
            values = np.linspace(-top, top, most)
        cuts = (values[1:] + values[:-1]) / 2
        return np.where(u > cuts[:, None], 1.0, -1.0), self._weight * np.diff(values) / 2
