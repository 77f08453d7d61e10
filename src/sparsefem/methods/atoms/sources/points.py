"""Spikes anywhere in a kernel's box."""

import math

import numpy as np
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import Array, Floats
from sparsefem.errors import warn
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.methods.atoms.atom_set import MovableAtoms, Peaks
from sparsefem.methods.atoms.sources.clusters import centre_of_pairs, centres_of_weight
from sparsefem.models.maps.kernel_core import KernelCore, KernelDual
from sparsefem.optimise.ascent import ascend, summits

_WORTH_CLIMBING = 0.5  # The grid is fine enough that no peak hides above a sample this much lower.


class PointAtoms(MovableAtoms):
    """An atom is a row (sign, position…): the spike sign · δ(position) / weight."""

    def __init__(self, core: KernelCore, weight: float, positive: bool) -> None:
        self._core, self._weight, self._positive = core, weight, positive
        self.parameters = 1 + len(core.lower)

    def peaks(self, dual: KernelDual) -> Peaks:
        """Newton's method from every summit on the grid that could matter."""
        core, table = self._core, self._core.table
        samples = dual.of(table.values) / self._weight
        heights = samples if self._positive else np.abs(samples)
        chosen = summits(heights) & (heights > _WORTH_CLIMBING * min(heights.max(), 1))
        chosen.flat[heights.argmax()] = True
        signs = np.where(self._positive | (samples[chosen] >= 0), 1.0, -1.0)
        starts = np.column_stack([signs, table.points[chosen]])

        def derivatives(atoms: Floats) -> tuple[Floats, Floats]:
            return dual.of(self.slopes(atoms)), self.curvatures(atoms, dual)

        box = np.append(-1, core.lower), np.append(1, core.upper)
        atoms, values = ascend(
            lambda a: dual.of(self.columns(a)), derivatives, starts, box, np.append(0, core.spacing)
        )
        return Peaks(atoms, values, None if table.resolved and not dual.blind else math.inf)

    def columns(self, atoms: Floats) -> Array:
        """The data of each atom."""
        return np.asarray(self._core.values(atoms[:, 1:]) * atoms[:, :1] / self._weight)

    def estimate(self, atoms: Floats, sizes: Floats) -> Spikes:
        """The spikes, the strongest first."""
        order = np.argsort(-sizes, kind="stable")
        return Spikes(atoms[order, 1:], (atoms[:, 0] * sizes)[order] / self._weight)

    def sources(self, atoms: Floats, sizes: Floats) -> Spikes:
        """One source for spikes of one sign that the search grid cannot tell apart."""
        places = atoms / np.append(1, self._core.spacing)
        labels = connected_components(np.abs(places[:, None] - places).max(axis=2) < 0.5)[1]
        return centres_of_weight(atoms[:, 1:], atoms[:, 0] * sizes / self._weight, labels)

    def decompose(self, estimate: object) -> tuple[Floats, Floats]:
        """The atoms and their sizes."""
        positions, weights = scalar_spikes("initial", estimate, self.parameters - 1, self._positive)
        atoms = np.column_stack([np.sign(weights), self._core.inside(positions)])
        return atoms, np.abs(weights) * self._weight

    def portrait(self, dual: KernelDual) -> tuple[Floats, Floats]:
        """Points on a grid, and the dual variable there."""
        if self._core.table.resolved and dual.blind:  # Only an answer's dual comes here.
            faint = self._core.table.faint
            warn(
                f"The data ask for reading {faint[np.abs(dual.r[faint]).argmax()]}, which is next "
                "to zero wherever the kernel was sampled. If it is narrow, a source could be "
                "missed, so no gap is given. If it is zero, mark it as missing."
            )
        cells = np.array(self._core.table.points.shape[:-1]) - 1
        if len(cells) == 2 and cells.max() < 96:
            points = self._core.grid([96, 96]).reshape(-1, 2)
            return points, dual(points)
        return self._core.table.points.reshape(-1, len(cells)), dual.of(
            self._core.table.values
        ).ravel()

    def limits(self, atoms: Floats) -> tuple[Floats, Floats]:
        """The sign is fixed, and the position stays in the box."""
        lower, upper = atoms.copy(), atoms.copy()
        lower[:, 1:], upper[:, 1:] = self._core.lower, self._core.upper
        return lower, upper

    def slopes(self, atoms: Floats) -> Array:
        """The derivatives of the columns."""
        gradients = self._core.gradients(atoms[:, 1:]) * atoms[:, :1, None] / self._weight
        return np.concatenate([np.zeros_like(gradients[:, :1]), gradients], axis=1)

    def curvatures(self, atoms: Floats, dual: KernelDual) -> Floats:
        """The second derivatives of ⟨dual, atom⟩."""
        result = np.zeros((*atoms.shape, self.parameters))
        result[:, 1:, 1:] = (
            dual.of(self._core.hessians(atoms[:, 1:])) * atoms[:, :1, None] / self._weight
        )
        return result

    def merged(self, first: Floats, second: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """One spike at the centre of weight."""
        atoms, totals = centre_of_pairs(first, second, sizes)
        atoms[:, 0] = first[:, 0]
        return atoms, totals
