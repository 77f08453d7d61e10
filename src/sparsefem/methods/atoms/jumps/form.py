"""Jumps and kinks as least squares sees them."""

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.fitting.form import Form, Parts, Start
from sparsefem.models.signals import SignalCore


class Onsets(Form):
    """Jumps and kinks, from a `first` value or a free one, and with a free slope if `sloped`."""

    def __init__(self, core: SignalCore, sloped: bool, first: Floats | None = None) -> None:
        self._core, self.channels, self._sloped = core, core.channels, sloped
        self.box = np.array(core.interval[:1]), np.array(core.interval[1:])
        self._first, self.free = first, np.zeros((0, *core.data_shape))
        if first is None:
            self.free = core.free_part(1 + sloped)[0]

    def starts(self, estimate: object, sources: Spikes | Leaks | None) -> list[Start]:
        """The jumps, and then the kinks."""
        assert isinstance(estimate, Signal)
        jumps, kinks = estimate.jumps, estimate.kinks
        positions = np.append(jumps.positions, kinks.positions)[:, None]
        weights = np.append(jumps.weights, kinks.weights).reshape(-1, self.channels)
        return [Start(Parts(positions, np.repeat([0, 1], [len(jumps), len(kinks)])), weights)]

    def responses(self, parts: Parts) -> Array:
        """The data `(k, channels, *data_shape)`."""
        return self._core.mixed_onsets(parts.positions[:, 0], parts.kinds)

    def slopes(self, parts: Parts) -> Array:
        """Their derivatives `(k, 1, channels, *data_shape)`."""
        return -self._core.mixed_onsets(parts.positions[:, 0], parts.kinds - 1)[:, None]

    def value(self, parts: Parts, weights: Floats, free: Floats) -> Signal:
        """The estimate."""
        return self.errors(parts, weights, free if self._first is None else self._first)

    def errors(self, parts: Parts, weights: Floats, free: Floats) -> Signal:
        """Their positions need not lie in the interval."""
        positions = parts.positions
        shape = (self.channels,) if self.channels > 1 else ()
        levels = free if len(free) else np.zeros(self.channels)
        signal = Signal(self._core.interval, *levels.reshape(-1, *shape))
        signal.jumps, signal.kinks = (
            Spikes(
                positions[parts.kinds == kind, 0], weights[parts.kinds == kind].reshape(-1, *shape)
            )
            for kind in (0, 1)
        )
        return signal

    def seeds(self, readings: Array) -> Parts:
        """Jumps, and kinks if there may be any: evenly spread, and where the dual is largest."""
        tail = self._core.density(self._core.adjoint(readings)).tail
        times = np.linspace(*self._core.interval, 514)[1:-1]
        times = np.append(times[8::16], times[np.abs(tail(times)).sum(axis=1).argmax()])
        kinds = np.repeat(np.arange(1.0 + self._sloped), len(times))
        return Parts(np.tile(times, 1 + self._sloped)[:, None], kinds)

    def order(self, parts: Parts, weights: Floats) -> Floats:
        """Jumps and then kinks, each in the order of time."""
        return np.asarray(np.lexsort([parts.positions[:, 0], parts.kinds]))
