"""Few point sources."""

from dataclasses import dataclass, field

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Form
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.methods.atoms.atom_set import AtomSet
from sparsefem.methods.atoms.family import Atomic
from sparsefem.methods.atoms.sources.balance import BalancedKernel, BalancedPoints, node_costs
from sparsefem.methods.atoms.sources.forms import KernelSources, MeshSources
from sparsefem.methods.atoms.sources.nodes import NodeAtoms
from sparsefem.methods.atoms.sources.points import PointAtoms
from sparsefem.models.core import Core
from sparsefem.models.maps.kernel_core import KernelCore
from sparsefem.models.sources import SourceCore


@dataclass(frozen=True, repr=False)
class PointSources(Weighted, Atomic):
    """`weight · Σ |wᵢ|` for `Spikes` with weights wᵢ, which `positive` keeps at or above zero.

    `weight` is β in section 4.1 of Bredies, Carioni, Fanzon and Walter, "Asymptotic linear
    convergence of fully-corrective generalized conditional gradient methods". At or above
    `max |model.adjoint(data)|` the answer has no sources; with boundary values other than zero,
    first take from the data what the model gives without sources.

    If `balanced`, each |wᵢ| is multiplied by the norm of the data that a unit source causes there,
    so that places near a sensor are no cheaper than others. Where the sensors are blind, that norm
    has a floor of 0.3% of its largest value. None means on for `Transport`, and off elsewhere.
    """

    positive: bool = False
    balanced: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.balanced not in (None, True, False):
            raise InputError(f"balanced must be True, False or None, but it is {self.balanced!r}.")

    def __repr__(self) -> str:
        balanced = "" if self.balanced is None else f", balanced={self.balanced!r}"
        return f"{self._name}(weight={self.weight!r}, positive={self.positive!r}{balanced})"

    def _unweighted_atoms(self, core: Core) -> AtomSet:
        if not self._balances(core):
            return self._atoms(core)
        return self._for_fit(Fit(core, np.zeros(core.data_shape), None, None))._atoms(core)

    def _balances(self, core: Core) -> bool:
        usual = isinstance(core, SourceCore) and core.balanced
        return usual if self.balanced is None else self.balanced

    def _for_fit(self, fit: Fit) -> "PointSources":
        core, same = fit.core, (self.weight, self.positive, True)
        if self._balances(core) and isinstance(core, SourceCore):
            return _Balanced(*same, node_costs(core, fit))
        if self._balances(core) and isinstance(core, KernelCore):
            return _Balanced(*same, BalancedKernel(core, fit))
        return self

    def _atoms(self, core: Core) -> AtomSet:
        if isinstance(core, SourceCore):
            return NodeAtoms(core, self._given, self.positive)
        if isinstance(core, KernelCore):
            return PointAtoms(core, self._given, self.positive)
        raise mismatch(self._name, core.name)

    def _form(self, core: Core) -> Form | None:
        if isinstance(core, SourceCore):
            return MeshSources(core, self.positive)
        return KernelSources(core, self.positive) if isinstance(core, KernelCore) else None


@dataclass(frozen=True, repr=False)
class _Balanced(PointSources):
    """With the costs for one model and noise."""

    costs: Floats | BalancedKernel | None = field(default=None, compare=False)

    @property
    def _name(self) -> str:
        return "PointSources"

    def _atoms(self, core: Core) -> AtomSet:
        if isinstance(self.costs, BalancedKernel):
            return BalancedPoints(self.costs, self._given, self.positive)
        assert isinstance(core, SourceCore)
        return NodeAtoms(core, self._given, self.positive, self.costs)
