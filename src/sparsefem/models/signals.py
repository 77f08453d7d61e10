"""What the models of a `Signal` share."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Protocol

import numpy as np

from sparsefem.arrays import Array, Dual, Floats, Operator
from sparsefem.estimates.signal import Signal, fitting_signal, from_steps
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.time_grid import TimeGrid
from sparsefem.models.core import Core
from sparsefem.models.offers import TimeAxis, Vectors
from sparsefem.optimise.piecewise import Piecewise


class SignalCore(Core):
    """Data that are ∫ k(t) u(t) dt, for a piecewise polynomial k that may never be formed."""

    interval: tuple[float, float]

    @abstractmethod
    def onsets(self, times: Floats, order: int) -> Array:
        """The data `(times, channels, *data_shape)` of an impulse (-1), step (0) or ramp (1)."""

    def time_axis(self, initial: object = None) -> TimeAxis:
        """The interval."""
        return TimeAxis(np.array(self.interval), cells=False)

    def cell_gradient(self, u: Callable[[], Signal], edges: Floats, r: Array) -> Floats:
        """The same at every signal."""
        return self.cell_integrals(self.adjoint(r), edges)

    def cell_integrals(self, dual: object, edges: Floats) -> Floats:
        """A dual variable, paired with the unit value on each cell."""
        return -np.diff(self.density(dual).tail(edges), axis=0)

    def cell_columns(self, edges: Floats) -> Array:
        """The data `(cells · channels, *data_shape)` of a unit value on each cell."""
        parts = [edges[start : start + 65] for start in range(0, len(edges) - 1, 64)]
        blocks = [-np.diff(self.onsets(part, 0), axis=0) for part in parts]
        return np.concatenate(blocks).reshape(-1, *self.data_shape)

    def cell_change(self, edges: Floats, values: Floats) -> Array | None:
        """The data of values that are nearly all zero, if there is a faster way than `forward`."""
        return None

    def mixed_onsets(self, times: Floats, orders: Floats) -> Array:
        """`onsets` with an order for each time."""
        parts = [self.onsets(times[orders == order], int(order)) for order in np.unique(orders)]
        return np.concatenate(parts).take(np.argsort(np.argsort(orders, kind="stable")), axis=0)

    def free_part(self, orders: int) -> tuple[Array, Floats]:
        """The data of a unit offset in each channel, then of a unit slope, and a scale for each.

        The scale is that of a later onset which the data do see. Against it, a free part that is
        only round-off becomes zero.
        """
        probe = np.cos(np.arange(math.prod(self.data_shape)) ** 2.0).reshape(self.data_shape)
        function, columns, scales = self.density(self.adjoint(probe)), [], []
        for order in range(orders):
            function = function.tail
            inner = np.interp(
                np.arange(0, len(function.edges) - 1, 0.37),
                np.arange(len(function.edges)),
                function.edges,
            )
            seen = inner[np.abs(function(inner)).sum(axis=1).argmax()]
            onsets = self.onsets(np.array([self.interval[0], seen]), order)
            scales += [np.abs(onsets).max()] * self.channels
            columns += [
                column * (np.abs(column).max() > 1e-11 * scales[-1]) for column in onsets[0]
            ]
        return np.array(columns), np.array(scales)

    def density(self, dual: Dual) -> Piecewise:
        """What `adjoint` gave, as the function g for which ⟨dual, u⟩ = ∫ g · u dt."""
        function: Piecewise = dual
        return function

    def pair(self, dual: object, u: Signal) -> float:
        """⟨dual, u⟩."""
        return float(integrated(self.density(dual), u).trace())

    def sample(self, random: np.random.Generator) -> Signal:
        """A random signal."""
        jumps, kinks = (
            Spikes(
                random.uniform(*self.interval, 3), random.standard_normal((3, self.channels)) * size
            )
            for size in (1, 1 / np.ptp(self.interval))
        )
        return Signal(self.interval, random.standard_normal(self.channels), 0, jumps, kinks)

    def checked(self, u: object) -> Signal:
        """The signal, if it fits this model."""
        return fitting_signal("The signal", u, self.interval, self.channels)


def integrated(function: Piecewise, u: Signal) -> Array:
    """The integrals `(channels, components)` of each channel against each component."""
    total: Array | float = 0
    for tail, level, events in (
        (function.tail, u.offset, u.jumps),
        (function.tail.tail, u.slope, u.kinks),
    ):
        weights = np.vstack([np.ravel(level), events.weights.reshape(-1, u.channels)])
        total = total + weights.T @ tail(np.append(function.edges[0], events.positions))
    return np.asarray(total)


class LoadMap(Protocol):
    """A linear map from loads in time to data."""

    def apply(self, loads: Floats) -> Array:
        """From `(k, cells, channels)` to `(k, *data_shape)`."""

    def transposed(self, weighed: Array) -> Floats:
        """From `data_shape` to `(cells, channels)`."""


class GridCore(SignalCore):
    """A model that sees a signal only through its load on a grid in time."""

    operator: LoadMap

    def __init__(self, grid: TimeGrid, channels: int, data_shape: tuple[int, ...]) -> None:
        self.grid, self.channels, self.data_shape = grid, channels, data_shape
        self.interval = float(grid.edges[0]), float(grid.edges[-1])

    def forward(self, u: object) -> Array:
        """The data of a signal."""
        signal = self.checked(u)
        load = self.grid.load(signal, np.append(signal.jumps.positions, signal.kinks.positions))
        return self.operator.apply(load[None])[0] if load.any() else np.zeros(self.data_shape)

    def adjoint(self, r: Array) -> Piecewise | Floats:
        """The function g of time for which inner(r, forward(u)) = ∫ g · u dt."""
        return self.grid.function(self.operator.transposed(self.weigh(r)))

    def time_axis(self, initial: object = None) -> TimeAxis:
        """The grid."""
        return TimeAxis(self.grid.edges, cells=True)

    def as_vectors(self) -> Vectors:
        """The values on the grid's cells."""
        edges, middles = self.grid.edges, self.grid.edges[1:] - self.grid.widths / 2
        shape = len(middles), self.channels
        return Vectors(
            shape,
            lambda values: from_steps(edges, values.reshape(shape)),
            lambda u: self.checked(u)(middles).ravel(),
            lambda dual: self.cell_integrals(dual, edges).ravel(),
            middles,
        )

    def onsets(self, times: Floats, order: int) -> Array:
        """The data `(times, channels, *data_shape)` of an impulse (-1), step (0) or ramp (1)."""
        loads = self.grid.onsets(times, order)[:, None, :, None] * np.eye(self.channels)[:, None]
        data = self.operator.apply(loads.reshape(-1, *loads.shape[2:]))
        return data.reshape(len(times), self.channels, *self.data_shape)


class MatrixMap:
    """A `LoadMap` that is a matrix on the flattened load, after dividing it by `widths`."""

    def __init__(self, matrix: Operator, channels: int, widths: Floats | float = 1.0) -> None:
        self.matrix, self._channels, self._widths = matrix, channels, np.reshape(widths, (-1, 1))

    def apply(self, loads: Floats) -> Array:
        """From `(k, cells, channels)` to `(k, readings)`."""
        columns = (loads / self._widths).reshape(-1, self.matrix.shape[1]).T
        return np.asarray(self.matrix @ columns).T

    def transposed(self, weighed: Array) -> Floats:
        """From `(readings,)` to `(cells, channels)`."""
        products = np.real(self.matrix.T @ weighed.conj())
        return np.asarray(products.reshape(-1, self._channels) / self._widths)
