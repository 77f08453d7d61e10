"""The whole final state of the heat equation, by its few surviving modes."""

from sparsefem.arrays import Floats, Sparse
from sparsefem.models.evolution.equation import Evolution
from sparsefem.models.evolution.observation import ByModes
from sparsefem.models.sources import SourceCore


class ModalState(SourceCore):
    """An `InitialState` whose data are the coefficients of orthonormal modes."""

    def __init__(self, evolution: Evolution, modes: ByModes) -> None:
        super().__init__(evolution.space)
        self._evolution, self._modes, self.data_shape = evolution, modes, (len(modes.modes),)

    def forward(self, u: object) -> Floats:
        """The data of spikes or of a node array."""
        data: Floats = self.responses(self.load(u))[0]
        return data

    def responses(self, loads: Sparse) -> Floats:
        """The data `(k, modes)` of loads `(k, nodes)`."""
        return self._modes.amplitudes(loads[:, self._evolution.free])[:, 0]

    def adjoint(self, r: Floats) -> Floats:
        """The adjoint state at time zero."""
        return self._evolution.on_all_nodes(self._modes.field(r[None]))
