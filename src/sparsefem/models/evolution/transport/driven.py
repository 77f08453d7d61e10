"""Transport as a map from the rates of actuators to the readings."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.linalg.functions.dynamics import Modes
from sparsefem.models.evolution.actuated import actuator_loads
from sparsefem.models.evolution.transport.courses import Following, Onset
from sparsefem.models.evolution.transport.echoes import Echoes
from sparsefem.models.evolution.transport.equation import Equation
from sparsefem.models.evolution.transport.watch import Watch
from sparsefem.models.offers import TimeAxis
from sparsefem.models.signals import SignalCore
from sparsefem.optimise.piecewise import Piecewise

_CHUNK = 2_000_000  # The entries of the responses that are held at once.


class Driven(SignalCore):
    """Each actuator's response is that of a small system, so a switch may come at any time."""

    def __init__(self, equation: Equation, watch: Watch, actuators: ArrayLike) -> None:
        self.equation, self._watch, self.sensors = equation, watch, watch.sensors
        self.space, self.mesh, times = equation.space, equation.space.mesh, watch.times
        points = actuator_loads(equation.space, actuators, equation.boundary.free)
        self._points = equation.unknowns.snapped(points)
        self._loads = (self._points @ equation.spread.T).tocsr()
        self.channels, self.interval = self._loads.shape[0], (0.0, float(times.max()))
        if not times.any():
            raise InputError("With actuators, at least one reading must come after time 0.")
        self.data_shape = len(times), watch.reader.shape[0]
        self._edges, self._rows = np.unique(np.append(0, times), return_inverse=True)

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.equation.pencil.tally.solves

    def checked(self, u: object) -> Signal:
        """None leaves the actuators off."""
        off = u is None
        return Signal(self.interval, np.zeros(self.channels)) if off else super().checked(u)

    def forward(self, u: object) -> Floats:
        """The data of a signal."""
        signal, times = self.checked(u), self._watch.times
        parts = [
            modes.at(Following(signal, channel).response(times)).T
            for channel, modes in enumerate(self._modes)
        ]
        return np.asarray(sum(parts) + self._offset)

    def onsets(self, times: Floats, order: int) -> Array:
        """The data `(times, channels, *data_shape)` of an impulse (-1), step (0) or ramp (1)."""
        since = self._watch.times - times[:, None]
        data = np.zeros((len(times), self.channels, *self.data_shape))
        rows, columns = np.nonzero(since > 0)
        for channel, modes in enumerate(self._modes):
            for start in range(0, len(rows), step := _CHUNK // (modes.dynamics.size + 1)):
                own = rows[start : start + step], columns[start : start + step]
                data[own[0], channel, own[1]] = modes.at(Onset(order).response(since[own])).T
        return data

    def adjoint(self, r: Floats) -> Piecewise:
        """The function g of time for which inner(r, forward(u)) = ∫ g · u dt."""
        summed = np.zeros((len(self._edges), r.shape[1]))
        np.add.at(summed, self._rows[1:], r)
        return self._echoes.of(summed[1:])

    def time_axis(self, initial: object = None) -> TimeAxis:
        """A schedule may switch at each reading."""
        return TimeAxis(self._edges, cells=True)

    def fields(self, u: object) -> dict[str, Floats]:
        """The material, where the actuators are, and the state at the last reading."""
        own = {"actuators": self._points.sum(axis=0), "state": self.state(u, self._edges[-1:])[0]}
        return self.equation.fields() | own

    def state(self, u: object, times: Floats) -> Floats:
        """The field `(times, nodes)`."""
        signal, total = self.checked(u), self.equation.known(times)
        if times.max() > self.interval[1] * (1 + 1e-12):
            raise InputError(
                f"The actuators' signal ends with the last reading, at {self.interval[1]:g}, so "
                f"there is no state at {times.max():g}. Add a later time to the sensors."
            )
        for channel, load in enumerate(self._loads.toarray()):
            total += self.equation.caused(load, Following(signal, channel), times)
        return total

    @cached_property
    def _modes(self) -> list[Modes]:
        """For each actuator, at the sensors. A switch may come shortly before a reading."""
        end, watch = self.interval[1], self._watch
        shortest = min(np.quantile(np.diff(self._edges), 0.1) / 30, self._edges[1])
        shortest = max(shortest, 1e-9 * end)
        delays = np.geomspace(shortest, end, 8 * math.ceil(math.log10(end / shortest)))
        found = self.equation.pencil.project(self._loads, Onset(0), delays)
        return [self.equation.read(f.vectors, f.modes, watch.reader, watch.lags) for f in found]

    @cached_property
    def _echoes(self) -> Echoes:
        return Echoes(self._edges, self._modes)

    @cached_property
    def _offset(self) -> Floats:
        return self.equation.known(self._watch.times, self._watch.reader, self._watch.lags)
