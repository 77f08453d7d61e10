"""Named parameters, and the coordinates in which they are searched."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError

Guess: TypeAlias = float | Sequence[float]
"""A positive number, or `(guess, lower, upper)`."""


class _Range(NamedTuple):
    """A `unit` of zero stands for a search by the logarithm."""

    guess: float
    lower: float
    upper: float
    unit: float

    def coordinate(self, value: float) -> float:
        if self.unit:
            return (value - self.guess) / self.unit
        return math.log(value / self.guess) if value > 0 else -math.inf

    def value(self, coordinate: float) -> float:
        free = (
            self.guess + self.unit * coordinate if self.unit else self.guess * math.exp(coordinate)
        )
        return min(max(free, self.lower), self.upper)


class Parameters:
    """A point is an array of coordinates. The guess is its origin.

    For a logarithm, 1 is a large change. For the `linear` ones only the data can tell what is.
    """

    def __init__(self, guess: object, setup: Callable[..., object]) -> None:
        if not isinstance(guess, Mapping) or not guess:
            raise InputError(
                'guess must name each parameter, as in {"storage": 1e-3, "x": (0, -50, 50)}, '
                f"but it is {guess!r:.60}."
            )
        self._ranges = {name: _range(name, given) for name, given in guess.items()}
        self.names: list[str] = list(guess)
        _check_signature(setup, self.names)
        ranges = self._ranges.values()
        self.lower = np.array([own.coordinate(own.lower) for own in ranges])
        self.upper = np.array([own.coordinate(own.upper) for own in ranges])
        self.linear = np.array([own.unit > 0 for own in ranges])

    def values(self, point: Floats) -> dict[str, float]:
        """By name."""
        pairs = zip(self._ranges.items(), point.tolist(), strict=True)
        return {name: own.value(coordinate) for (name, own), coordinate in pairs}

    def errors(self, point: Floats, errors: Floats) -> dict[str, float]:
        """By name, from those of the coordinates."""
        triples = zip(self.values(point).items(), self._ranges.values(), errors, strict=True)
        return {name: float(error * (own.unit or value)) for (name, value), own, error in triples}


def _range(name: str, given: Guess) -> _Range:
    label = f"The guess of {name}"
    if not isinstance(given, tuple | list) and np.ndim(given) == 0:
        if (guess := arguments.number(label, given)) <= 0:
            raise InputError(
                f"{label} must be positive, as it is searched by its logarithm, but it is "
                f"{guess:g}. For a number of any sign, give (guess, lower, upper)."
            )
        return _Range(guess, 0, math.inf, 0)
    given = cast(Sequence[float], given)
    if len(given) != 3:
        raise InputError(f"{label} must be a number or (guess, lower, upper), not {given!r:.60}.")
    guess, lower, upper = (
        float(part) if index and part in (-math.inf, math.inf) else arguments.number(label, part)
        for index, part in enumerate(given)
    )
    if not lower < upper:
        raise InputError(f"The bounds of {name} must increase, but they are {lower:g}, {upper:g}.")
    if not lower <= guess <= upper:
        raise InputError(f"{label}, {guess:g}, lies outside its bounds, {lower:g} to {upper:g}.")
    if lower > 0 and upper > 10 * lower:
        return _Range(guess, lower, upper, 0)
    return _Range(guess, lower, upper, min((upper - lower) / 8, abs(guess) or 1))


def _check_signature(setup: Callable[..., object], names: list[str]) -> None:
    if not callable(setup):
        raise InputError(
            f"setup must be a function that returns (model, cause), not {setup!r:.60}."
        )
    try:
        signature = inspect.signature(setup)
    except ValueError:
        return
    taken = signature.parameters
    if not any(own.kind is own.VAR_KEYWORD for own in taken.values()):
        for name in (name for name in names if name not in taken):
            raise InputError(
                f"guess names {name!r}, which setup does not take. "
                f"It takes: {', '.join(taken) or 'nothing'}."
            )
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise InputError(f"guess does not fit the arguments of setup: {error}.") from None
