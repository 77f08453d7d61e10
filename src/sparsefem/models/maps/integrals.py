"""Integrals of a signal against a kernel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.models.base import LinearModel
from sparsefem.models.maps.callables import Checked
from sparsefem.models.signals import SignalCore, integrated
from sparsefem.optimise.interpolation import interpolate
from sparsefem.optimise.piecewise import Piecewise


class Integrals(LinearModel):
    """The readings `∫ kernel(t) u(t) dt` over `interval`, real or complex, of a `Signal` u.

    `kernel(t)` takes times `(n,)` to `(n, readings)`. It may have jumps and kinks. It is replaced
    once by a piecewise polynomial whose primitives are accurate to round-off; a feature narrower
    than a thousandth of the interval can go unseen. `adjoint` gives a function of time.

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
                "kernel is too rough, or has too many readings with jumps, to be resolved to "
                "round-off. Compute it in float64, or integrate it over cells and use Linear."
            )
        super().__init__(IntegralCore(function))

    def __repr__(self) -> str:
        return f"Integrals({self.data_shape[0]:,} readings on {self.interval})"


class IntegralCore(SignalCore):
    """The kernel as a piecewise polynomial."""

    def __init__(self, kernel: Piecewise) -> None:
        self._kernel, self.complex = kernel, np.iscomplexobj(kernel.coefficients)
        self.interval = float(kernel.edges[0]), float(kernel.edges[-1])
        self.data_shape = kernel.coefficients.shape[2:]

    def forward(self, u: object) -> Array:
        """The data of a signal."""
        data: Array = integrated(self._kernel, self.checked(u))[0]
        return data

    def adjoint(self, r: Array) -> Piecewise:
        """The function g of time for which inner(r, forward(u)) = ∫ g · u dt."""
        return Piecewise(self._kernel.edges, (self._kernel.coefficients @ r.conj()).real[..., None])

    def onsets(self, times: Floats, order: int) -> Array:
        """The data `(times, 1, readings)` of an impulse (-1), step (0) or ramp (1)."""
        function = self._kernel
        for _ in range(order + 1):
            function = function.tail
        return function(times)[:, None]
