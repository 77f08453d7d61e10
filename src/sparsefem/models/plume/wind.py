"""The wind, record by record."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.text import counted

LEAST_TURNING = 4.0  # Degrees. Below this scatter, only a plume's width tells how far it came.


class Wind:
    """The wind of each record. A record that is NaN or calm counts as missing readings.

    Args:
        velocities: `(times, 2)`: where it blows to, along the mesh's x and y, in m/s.
        spread: The standard deviation of its direction within a record, in degrees: one number,
            or one for each record.
        vertical: That of the vertical wind, in m/s, if it was measured.
        height: Where it was measured, in metres above the ground.
        calm: The speed in m/s below which no steady plume forms.

    >>> Wind([[2, 0], [0, 3], [0, 0]])
    Wind(3 records, 2 to 3 m/s, 1 calm or missing)
    """

    def __init__(
        self,
        velocities: ArrayLike,
        spread: ArrayLike = 10,
        vertical: ArrayLike | None = None,
        height: float = 2.0,
        calm: float = 0.5,
    ) -> None:
        given = arguments.array("The wind's velocities", velocities, missing=True)
        if given.ndim != 2 or given.shape[1] != 2 or not len(given):
            raise InputError(
                "The wind's velocities must have shape (times, 2), a row for each record, but "
                f"the shape is {given.shape}."
            )
        self.velocities: Floats = arguments.frozen(given)
        self.spread = self._each("spread", spread)
        self.vertical = None if vertical is None else self._each("vertical", vertical)
        self.height = arguments.positive("The wind's height", height)
        self.calm = arguments.positive("calm", calm)
        if (fastest := self._speeds[self._blowing].max(initial=0)) > 100:
            raise InputError(
                f"The wind reaches {fastest:.4g} m/s. Give it in m/s, with NaN for a missing "
                "record. For a speed and a direction, use Wind.from_compass."
            )

    @classmethod
    def from_compass(
        cls,
        speeds: ArrayLike,
        directions: ArrayLike,
        spread: ArrayLike = 10,
        vertical: ArrayLike | None = None,
        height: float = 2.0,
        calm: float = 0.5,
    ) -> Self:
        """From the directions that it comes from, in degrees clockwise from north, the y axis.

        >>> Wind.from_compass([2], [270]).velocities.round(9)
        array([[2., 0.]])
        """
        sizes = np.atleast_1d(arguments.array("The wind's speeds", speeds, missing=True))
        angles = np.atleast_1d(arguments.array("The wind's directions", directions, missing=True))
        if sizes.shape != angles.shape or sizes.ndim > 1:
            raise InputError(
                "The wind needs a speed and a direction for each record, but their shapes are "
                f"{sizes.shape} and {angles.shape}."
            )
        for name, values, bad in (
            ("speed", sizes, sizes < 0),
            ("direction", angles, abs(angles) > 720),
        ):
            if bad.any():
                raise InputError(
                    f"The wind's {name} in record {bad.argmax()} is {values[bad][0]:g}. Mark a "
                    "missing record with NaN."
                )
        origins = np.column_stack([np.sin(np.radians(angles)), np.cos(np.radians(angles))])
        return cls(-sizes[:, None] * origins, spread, vertical, height, calm)

    def __len__(self) -> int:
        return len(self.velocities)

    def __repr__(self) -> str:
        speeds = self._speeds[self._blowing]
        parts = [counted(len(self), "record")]
        if len(speeds):
            parts.append(f"{speeds.min():.3g} to {speeds.max():.3g} m/s")
        if len(speeds) < len(self):
            parts.append(f"{len(self) - len(speeds):,} calm or missing")
        return f"Wind({', '.join(parts)})"

    @property
    def _speeds(self) -> Floats:
        return np.asarray(np.hypot(*self.velocities.T))

    @property
    def _blowing(self) -> Array:
        return self._speeds >= self.calm

    @property
    def _angles(self) -> Floats:
        """Where it blows to, in radians from the x axis. Zero for a missing record."""
        return np.asarray(np.nan_to_num(np.arctan2(*self.velocities.T[::-1])))

    def _turning(self, weights: Floats) -> float:
        """The weighted scatter of the records' directions, in degrees."""
        weights = weights * self._blowing
        if not weights.any():
            return 0.0
        steadiness = abs(weights @ np.exp(1j * self._angles)) / weights.sum()
        return float(np.degrees(np.sqrt(2 * max(1 - steadiness, 0))))

    def _each(self, name: str, given: ArrayLike) -> Floats:
        """One number for each record. A record that lacks it gets the median of the others."""
        values = arguments.array(f"The wind's {name}", given, missing=True)
        if values.shape not in ((), (len(self),)):
            raise InputError(
                f"The wind's {name} must be one number or one for each of its "
                f"{counted(len(self), 'record')}, but it has shape {values.shape}."
            )
        if np.isnan(values).all() or (values < 0).any():
            raise InputError(f"The wind's {name} is a standard deviation: give zero or more.")
        filled = np.where(np.isnan(values), np.nanmedian(values), values) * np.ones(len(self))
        return arguments.frozen(filled)
