"""Few point sources."""

from dataclasses import dataclass
from typing import Any

from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.methods.atoms.protocol import Atoms
from sparsefem.methods.atoms.sources.nodes import NodeAtoms
from sparsefem.methods.atoms.sources.points import PointAtoms
from sparsefem.models.base import core_of
from sparsefem.models.evolution.initial_state import InitialState
from sparsefem.models.evolution.modal_state import ModalState
from sparsefem.models.maps.kernel_core import KernelCore


@dataclass(frozen=True)
class PointSources(Weighted):
    """`weight · Σ |wᵢ|` for `Spikes` with weights wᵢ, which `positive` keeps at or above zero.

    `weight` is β in section 4.1 of Bredies, Carioni, Fanzon and Walter, "Asymptotic linear
    convergence of fully-corrective generalized conditional gradient methods". At or above
    `max |model.adjoint(data)|` the answer has no sources; with boundary values other than zero,
    first take from the data what the model gives without sources.
    """

    positive: bool = False

    def atoms(self, model: Any) -> Atoms:
        """Signed spikes."""
        core = core_of(model)
        if isinstance(core, InitialState | ModalState):
            return NodeAtoms(core, self._given, self.positive)
        if isinstance(core, KernelCore):
            return PointAtoms(core, self._given, self.positive)
        raise mismatch(self, model)
