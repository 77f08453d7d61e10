"""Readings at points, and along paths."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Sparse
from sparsefem.errors import InputError, warn
from sparsefem.fem.assembly import Space
from sparsefem.fem.paths import quadrature
from sparsefem.text import counted


class Sensors:
    """Readings at `points` `(sensors, dimension)`, at `times` `(times,)`, with optional `names`.

    The data of a model with sensors are `(times, sensors)`, or `(sensors,)` for a steady state.
    `times` defaults to the final time for an initial state, and to every step for actuators.
    A time between two steps is interpolated linearly. `lag` is the time in which a sensor follows
    all but 1/e of a sudden change, as one number or one for each; `Transport` takes it.
    With `to`, each sensor reads the mean along the straight path from its point to that one, as a
    laser or a fibre does. A row of NaN leaves a sensor a point.

    >>> Sensors([[0.2, 0.3], [0.7, 0.5]], times=[0.01, 0.02], names=["A", "B"])
    Sensors(2 points, 2 times)
    """

    def __init__(
        self,
        points: ArrayLike,
        times: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        lag: ArrayLike = 0.0,
        to: ArrayLike | None = None,
    ) -> None:
        self.lag: Floats = arguments.frozen(arguments.array("lag", lag))
        if self.lag.ndim > 1 or (self.lag < 0).any():
            raise InputError("lag must be a time of zero or more, or one for each sensor.")
        self.points: Floats = arguments.frozen(arguments.array("The sensors' points", points))
        if self.points.size == 0 or self.points.ndim > 2:
            raise InputError(
                "The sensors' points must have shape (sensors, dimension), with at least one "
                f"sensor, but the shape is {self.points.shape}."
            )
        self.to: Floats | None = None if to is None else _far_ends(to, self.points)
        self.times = None if times is None else arguments.frozen(arguments.times(times))
        self.names = None if names is None else tuple(map(str, names))
        if self.names is not None:
            if self.points.ndim == 2:
                self._check_names(len(self.points))
            if repeated := [name for name, n in Counter(self.names).items() if n > 1]:
                raise InputError(f"names must differ, but {repeated[0]!r} is repeated.")

    def __repr__(self) -> str:
        times = "" if self.times is None else f", {counted(len(self.times), 'time')}"
        lag = f", a lag of up to {self.lag.max():.6g}" if self.lag.any() else ""
        noun = "point" if self.to is None else "path"
        return f"Sensors({counted(len(np.atleast_1d(self.points)), noun)}{times}{lag})"

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"to": None} | state)  # Those of an earlier release have no paths.

    def _ends(self) -> tuple[Floats, Floats]:
        return self.points, self.points if self.to is None else self.to

    def _middles(self) -> Floats:
        return self.points if self.to is None else (self.points + self.to) / 2

    def _check_names(self, count: int) -> None:
        if self.names is not None and len(self.names) != count:
            raise InputError(f"names has {len(self.names)} entries for {count} sensors.")

    def _describe(self, index: int) -> str:
        return f"sensor {index}" + ("" if self.names is None else f' ("{self.names[index]}")')


def _far_ends(to: ArrayLike, points: Floats) -> Floats:
    ends = arguments.array("to, like the sensors' points,", to, points.shape, missing=True)
    gaps = np.isnan(ends)
    if gaps.ndim == 2 and (partly := gaps.any(axis=1) & ~gaps.all(axis=1)).any():
        raise InputError(f"The path of sensor {partly.argmax()} lacks a coordinate in to.")
    return arguments.frozen(np.where(gaps, points, ends))


def checked_sensors(observe: object) -> Sensors | None:
    """The `observe` argument of a model."""
    if observe is not None and not isinstance(observe, Sensors):
        raise InputError(
            "observe must be None, for the whole field, or Sensors(points), "
            f"but it is a {type(observe).__name__}."
        )
    return observe


def without_lag(sensors: Sensors | None) -> Sensors | None:
    """The sensors of a model that takes steps in time."""
    if sensors is not None and sensors.lag.any():
        raise InputError("This model's sensors cannot have a lag. Use Transport, or leave it out.")
    return sensors


def in_space(sensors: Sensors, space: Space) -> Sparse:
    """The matrix `(sensors, nodes)` that reads a node array."""
    points, weights = samples(sensors, space)
    if weights is not None:
        return sp.csr_array(weights @ space.locator.evaluation(points, str))
    reader = space.locator.evaluation(points, sensors._describe)
    space.locator.check_spread(points, "sensors")
    return reader


def samples(sensors: Sensors, space: Space) -> tuple[Floats, Sparse | None]:
    """The points that are read, and for paths the weights `(sensors, points)` of their means."""
    given, dimension = sensors.points, space.kind.dimension
    if sensors.to is not None:
        given = np.vstack([given, sensors.to])
        given = given.reshape(-1, 1) if dimension == sensors.points.ndim == 1 else given
    for axis in arguments.spare_axes(given, dimension):
        if abs(given[0, axis]) > 1e-9 * np.abs(given).max():
            warn(f"The mesh has no axis for the sensors' {'xyz'[axis]} = {given[0, axis]:g}.")
    points = arguments.points("The sensors' points", flattened(given, dimension), dimension)
    if sensors.to is None:
        sensors._check_names(len(points))
        return points, None
    first, last = np.split(points, 2)
    sensors._check_names(len(first))

    def describe(index: int) -> str:
        return "The path of " * bool((first[index] != last[index]).any()) + sensors._describe(index)

    return quadrature(space, first, last, describe)


def flattened(points: Floats, dimension: int) -> Floats:
    """The points without the constant coordinates that a flat mesh or a line does not have."""
    spare = arguments.spare_axes(points, dimension)
    return np.delete(points, spare, axis=1) if spare else points


def in_time(times: Floats, final_time: float, steps: int) -> Sparse:
    """The matrix `(times, steps + 1)` that interpolates between the time steps."""
    places = times / final_time * steps
    nearest = np.round(places)
    places = np.where(np.abs(places - nearest) <= 1e-10 * steps, nearest, places)
    if (off := (places < 0) | (places > steps)).any():
        raise InputError(
            f"The sensor time {times[off][0]:g} lies outside the interval from 0 to final_time = "
            f"{final_time:g}. Raise final_time, or check that both use the same unit."
        )
    before = np.minimum(places.astype(int), steps - 1)
    shares = np.column_stack([before + 1 - places, places - before])
    entries = shares.ravel(), (before[:, None] + [0, 1]).ravel(), 2 * np.arange(len(times) + 1)
    matrix = sp.csr_array(entries, shape=(len(times), steps + 1))
    matrix.eliminate_zeros()
    return matrix


def check_steps(times: Floats, step: float) -> None:
    """Warn of what is most likely a wrong unit of time."""
    if times.max() < step / 2:
        warn(
            f"Every sensor time lies early in the first step, which is {step:g} long, so the model "
            "cannot resolve the readings. Lower final_time, or raise steps."
        )
