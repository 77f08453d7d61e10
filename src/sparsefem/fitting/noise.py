"""What is known of the readings' errors."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError

Size: TypeAlias = Any
"""Given as any `ArrayLike`, and kept as a float or an array."""


@dataclass(frozen=True, eq=False, repr=False)
class Noise:
    """The errors of real sensors. It goes wherever `noise=` does.

    Each part is a standard deviation, as one number or one for each sensor. A model without sensors
    has one, whose times are the readings' numbers.

    Attributes:
        floor: The error of each reading on its own. `Noise(s)` equals `noise=s`.
        relative: The same, as a share of the reading, or of its change from a model's `baseline`.
        gain: One factor for all readings of a sensor, or of an electrode.
        offset: One constant for all readings of a sensor; infinite if its zero is unknown.
        drift: What wanders in time, with the correlation exp(-Δt / `memory`).
        memory: A time, in the unit of the sensors' times.

    >>> Noise(0.01, drift=0.05, memory=60)
    Noise(0.01, drift=0.05, memory=60)
    """

    floor: Size
    relative: Size = 0.0
    gain: Size = 0.0
    offset: Size = 0.0
    drift: Size = 0.0
    memory: Size = None

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if name != "memory" or given is not None:
                object.__setattr__(self, name, _part(name, given))
        if np.any(self.drift) and self.memory is None:
            raise InputError(
                "The drift of Noise needs a memory: the time over which it stays alike. "
                "For an error that never changes, use offset."
            )
        if self.memory is not None and not np.all(self.memory):
            raise InputError("The memory of Noise must be positive. Without one, use floor.")

    @classmethod
    def _unchecked(cls, parts: Mapping[str, object]) -> "Noise":
        """For the many trials of a search."""
        noise = object.__new__(cls)
        vars(noise).update(parts)
        return noise

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Noise) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = [
            ("" if name == "floor" else f"{name}=") + _spelt(value)
            for name, value in vars(self).items()
            if name == "floor" or np.any(value)
        ]
        return f"Noise({', '.join(shown)})"

    @property
    def _correlated(self) -> bool:
        return any(map(stated, (self.gain, self.offset, self.drift)))

    @property
    def _plain(self) -> bool:
        """Whether it is nothing but a floor."""
        return not (self._correlated or np.any(self.relative))

    def _key(self) -> tuple[bytes, ...]:
        return tuple(np.asarray(vars(self)[part.name], float).tobytes() for part in fields(self))


def stated(part: Floats | float) -> bool:
    """Whether a part of a `Noise` is not zero. NumPy takes long to tell that of a number."""
    return bool(part) if isinstance(part, float) else bool(part.any())


def _part(name: str, given: ArrayLike) -> Floats | float:
    label = f"The {name} of Noise"
    unbounded = name == "offset" and np.asarray(given).dtype.kind == "f"
    endless = np.isposinf(np.asarray(given)) if unbounded else np.False_
    finite = np.where(endless, 0, given) if endless.any() else given
    values = np.where(endless, np.inf, arguments.array(label, finite, missing=name == "floor"))
    if (values < 0).any():
        raise InputError(f"{label} must not be negative, but it holds {np.nanmin(values):g}.")
    if values.ndim > 1 and name != "floor":
        raise InputError(
            f"{label} must be a number or one for each sensor, but it has shape {values.shape}."
        )
    return arguments.frozen(values) if values.ndim else float(values)


def _spelt(value: ArrayLike) -> str:
    values = np.asarray(value)
    if not values.ndim:
        return f"{values:.3g}"
    if values.size > 6:
        return f"{np.nanmin(values):.3g} to {np.nanmax(values):.3g}"
    return "[" + ", ".join(f"{entry:.3g}" for entry in values.ravel()) + "]"
