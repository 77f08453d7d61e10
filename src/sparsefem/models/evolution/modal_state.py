"""The whole final state of the heat equation, by its few surviving modes."""

from typing import Any

from sparsefem.arrays import Floats, Sparse
from sparsefem.models.evolution.observation import ByModes


class ModalState:
    """An `InitialState` whose data are the coefficients of orthonormal modes."""

    def __init__(self, whole: Any, modes: ByModes) -> None:
        self._whole, self._modes = whole, modes
        self.space, self.data_shape = whole.space, (len(modes.modes),)

    def forward(self, u: Any) -> Floats:
        """The data of spikes or of a node array."""
        data: Floats = self.responses(self._whole.load(u))[0]
        return data

    def responses(self, loads: Sparse) -> Floats:
        """The data `(k, modes)` of loads `(k, nodes)`."""
        return self._modes.amplitudes(loads[:, self._whole.evolution.free])[:, 0]

    def adjoint(self, r: Floats) -> Floats:
        """The adjoint state at time zero."""
        field: Floats = self._whole.evolution.on_all_nodes(self._modes.field(r[None]))
        return field
