"""Few point sources."""

from dataclasses import dataclass

from sparsefem.fitting.form import Form
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.methods.atoms.atom_set import AtomSet
from sparsefem.methods.atoms.family import Atomic
from sparsefem.methods.atoms.sources.forms import KernelSources, MeshSources
from sparsefem.methods.atoms.sources.nodes import NodeAtoms
from sparsefem.methods.atoms.sources.points import PointAtoms
from sparsefem.models.core import Core
from sparsefem.models.maps.kernel_core import KernelCore
from sparsefem.models.sources import SourceCore


@dataclass(frozen=True)
class PointSources(Weighted, Atomic):
    """`weight · Σ |wᵢ|` for `Spikes` with weights wᵢ, which `positive` keeps at or above zero.

    `weight` is β in section 4.1 of Bredies, Carioni, Fanzon and Walter, "Asymptotic linear
    convergence of fully-corrective generalized conditional gradient methods". At or above
    `max |model.adjoint(data)|` the answer has no sources; with boundary values other than zero,
    first take from the data what the model gives without sources.
    """

    positive: bool = False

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
