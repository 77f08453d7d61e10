"""What a unit source costs at each place, if that follows the size of its data."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.spikes import Spikes
from sparsefem.fitting.fit import Fit
from sparsefem.methods.atoms.atom_set import Peaks
from sparsefem.methods.atoms.sources.points import PointAtoms
from sparsefem.models.maps.kernel_core import KernelCore, KernelDual
from sparsefem.models.sources import SourceCore

_FLOOR = 3e-3  # Of the largest norm. Where the sensors are blind, a source must not be free.
_SAMPLES, _PROBES = 192, 16


def floored(norms: Floats, largest: float) -> Floats:
    """The costs for these norms of the data."""
    if not largest > 0:
        raise InputError(
            "The model's readings do not depend on the sources. Check the units of the material "
            "and of time, and that the sensors are off the fixed boundary."
        )
    return np.hypot(norms, _FLOOR * largest)


def node_costs(core: SourceCore, fit: Fit, allowed: Array) -> Floats:
    """A node array, in the norm of the fit. It is infinite where no source is allowed."""
    if fit.uniform is None:
        raise InputError("balanced is for sensors: a whole field sees all places alike.")
    if (norms := core.norms(fit.flat, fit.whitening.by_sensor)) is None:
        norms = _probed(core, fit)
    return np.where(allowed, floored(norms, norms[allowed].max()), np.inf)


def _probed(core: SourceCore, fit: Fit) -> Floats:
    """From products with a basis of some nodes' data, and with random data for what that misses."""
    random, nodes, fast = np.random.default_rng(0), core.space.nodes, core.condensed()
    assert isinstance(fast, SourceCore)
    probes = np.eye(min(len(fit.target), _SAMPLES), len(fit.target))
    if len(fit.target) > _SAMPLES:
        loads = sp.eye_array(nodes, format="csr")[random.permutation(nodes)[:_SAMPLES]]
        _, values, rows = np.linalg.svd(fit.flat(fast.responses(loads)), full_matrices=False)
        basis = rows[values > 1e-3 * values[0]]
        rest = random.standard_normal((_PROBES, len(fit.target))) / np.sqrt(_PROBES)
        probes = np.vstack([basis, rest - rest @ basis.T @ basis])
    return np.asarray(np.sqrt(sum(fast.adjoint(fit.spread(probe)) ** 2 for probe in probes)))


class BalancedKernel:
    """`scaled` is the kernel over its `costs`, so that plain atoms of it are the balanced ones."""

    def __init__(self, core: KernelCore, fit: Fit) -> None:
        self._core, self._fit = core, fit
        self._largest = float(np.linalg.norm(fit.flat(core.table.values), axis=-1).max())
        self.scaled = KernelCore(self._values, core.lower, core.upper, None)

    def costs(self, points: Floats) -> Floats:
        """At each point."""
        return self._costs(self._core.values(points)) if len(points) else np.zeros(0)

    def _costs(self, values: Array) -> Floats:
        return floored(np.linalg.norm(self._fit.flat(values), axis=1), self._largest)

    def _values(self, points: Floats) -> Array:
        values = self._core.values(points)
        return np.asarray(values / self._costs(values)[:, None])


class BalancedPoints(PointAtoms):
    """Spikes in a kernel's box, at the costs of their places."""

    def __init__(self, kernel: BalancedKernel, weight: float, positive: bool) -> None:
        super().__init__(kernel.scaled, weight, positive)
        self._costs = kernel.costs

    def peaks(self, dual: KernelDual) -> Peaks:
        """Of the dual variable over the costs."""
        return super().peaks(dual._replace(core=self._core))

    def portrait(self, dual: KernelDual) -> tuple[Floats, Floats]:
        """Over the costs, so that the weight bounds it."""
        return super().portrait(dual._replace(core=self._core))

    def estimate(self, atoms: Floats, sizes: Floats) -> Spikes:
        """The spikes, the strongest first."""
        return super().estimate(atoms, sizes / self._costs(atoms[:, 1:]))

    def sources(self, atoms: Floats, sizes: Floats) -> Spikes:
        """One source for spikes that the search grid cannot tell apart."""
        return super().sources(atoms, sizes / self._costs(atoms[:, 1:]))

    def decompose(self, estimate: object) -> tuple[Floats, Floats]:
        """The atoms and their sizes."""
        atoms, sizes = super().decompose(estimate)
        return atoms, sizes * self._costs(atoms[:, 1:])
