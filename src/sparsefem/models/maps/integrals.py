"""Integrals of a signal against a kernel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.models.base import LinearModel
from sparsefem.models.maps.callables import Checked
from sparsefem.models.signals import SignalCore
from sparsefem.optimise.interpolation import interpolate
from sparsefem.optimise.patched import Patched
from sparsefem.optimise.piecewise import Piecewise

_EVENTS = 512


class Integrals(LinearModel):
    """The readings `∫ kernel(t) u(t) dt` over `interval`, real or complex, of a `Signal` u.

    `kernel(t)` takes times `(n,)` to `(n, readings)`. Each reading may have jumps and kinks of its
    own, as those of a causal kernel do. It is replaced once by a piecewise polynomial whose
    primitives are accurate to round-off; a feature narrower than a thousandth of the interval can
    go unseen. `adjoint` gives a function of time.

    >>> import sparsefem as sf
    >>> model = sf.Integrals(lambda t: t[:, None] ** [0, 1], (0, 2))
    >>> model.forward(sf.Signal.steps([0, 1, 2], [0, 1]))
    array([1. , 1.5])
    """

    _core: "IntegralCore"

    def __init__(self, kernel: Callable[[Floats], ArrayLike], interval: ArrayLike) -> None:
        self.interval = arguments.interval("interval", interval)
        function = interpolate(Checked("kernel", kernel), *self.interval)
        if function is None:
            raise InputError(
                "kernel is too rough to be resolved to round-off. Compute it in float64, or "
                "integrate it over cells and use Linear."
            )
        super().__init__(IntegralCore(function))

    def __repr__(self) -> str:
        return f"Integrals({self.data_shape[0]:,} readings on {self.interval})"


class IntegralCore(SignalCore):
    """The kernel as a piecewise polynomial."""

    def __init__(self, kernel: Patched) -> None:
        self._kernel, self.complex = kernel, np.iscomplexobj(kernel.shared.coefficients)
        self.interval = float(kernel.shared.edges[0]), float(kernel.shared.edges[-1])
        self.data_shape = (kernel.components,)

    def forward(self, u: object) -> Array:
        """The data of a signal."""
        signal = self.checked(u)
        data = np.zeros(self.data_shape, complex if self.complex else float)
        for count, level, events in (
            (1, signal.offset, signal.jumps),
            (2, signal.slope, signal.kinks),
        ):
            times = np.append(self.interval[0], events.positions)
            weights = np.append(level, events.weights)
            for start in range(0, len(times) if weights.any() else 0, _EVENTS):
                block = slice(start, start + _EVENTS)
                data += weights[block] @ self._kernel.tails(times[block], count)
        return data

    def adjoint(self, r: Array) -> Piecewise:
        """The function g of time for which inner(r, forward(u)) = ∫ g · u dt."""
        return self._kernel.combined(r.conj())

    def onsets(self, times: Floats, order: int) -> Array:
        """The data `(times, 1, readings)` of an impulse (-1), step (0) or ramp (1)."""
        return self._kernel.tails(times, order + 1)[:, None]
