"""A model of a `Signal`, linear or not, as a function of the signal's values on some cells."""

from sparsefem.arrays import Array, Floats
from sparsefem.estimates.signal import Signal, from_steps
from sparsefem.models.core import Core
from sparsefem.models.signals import SignalCore


class Controls:
    """Values are `(cells, channels)`. `linear` is the core, if it is a built-in linear one."""

    def __init__(self, core: Core, edges: Floats) -> None:
        self.core, self.edges, self.shape = core, edges, (len(edges) - 1, core.channels)
        self.linear = core if isinstance(core, SignalCore) else None

    def signal(self, values: Floats) -> Signal:
        """The signal with these values."""
        return from_steps(self.edges, values.reshape(self.shape))

    def gradient(self, values: Floats, r: Array) -> Floats:
        """The derivative of `inner(r, forward(signal))` in each value."""
        return self.core.cell_gradient(lambda: self.signal(values), self.edges, r)

    def change(self, values: Floats) -> Array | None:
        """The data of a change in a few values, where there is a faster way than `forward`."""
        return None if self.linear is None else self.linear.cell_change(self.edges, values)
