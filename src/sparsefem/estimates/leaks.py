"""Sources that start and stop."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.base import Estimate
from sparsefem.text import counted, figures, table


class Leaks(Estimate):
    """Sources at `positions` `(n, dimension)`, each at one of the `rates` from `on` until `off`.

    >>> print(Leaks([[30, 40], [55, 20]], on=[10, 90], off=[70, 120], rates=[500, 250]))
            x        y       on      off     rate
      30.0000  40.0000  10.0000   70.000  500.000
      55.0000  20.0000  90.0000  120.000  250.000
    """

    def __init__(
        self, positions: ArrayLike, on: ArrayLike, off: ArrayLike, rates: ArrayLike
    ) -> None:
        self._fill(positions, on, off, rates)
        if (early := self.off < self.on).any():
            leak = int(early.argmax())
            raise InputError(
                f"Leak {leak} is off at {self.off[leak]:g}, before it is on at {self.on[leak]:g}."
            )

    @classmethod
    def _of_errors(cls, positions: Floats, on: Floats, off: Floats, rates: Floats) -> Self:
        """The errors of a start and of an end are in no order."""
        errors = cls.__new__(cls)
        errors._fill(positions, on, off, rates)
        return errors

    def _fill(self, positions: ArrayLike, on: ArrayLike, off: ArrayLike, rates: ArrayLike) -> None:
        def checked(name: str, values: ArrayLike) -> Floats:
            return arguments.frozen(np.atleast_1d(arguments.array(name, values)))

        self.positions, self.on = checked("positions", positions), checked("on", on)
        self.off, self.rates = checked("off", off), checked("rates", rates)
        shapes = self.positions.shape[:1], self.on.shape, self.off.shape, self.rates.shape
        if self.positions.ndim > 2 or len(set(shapes)) > 1:
            raise InputError(
                "Leaks need a row of positions and one each of on, off and rates for every leak, "
                f"but the shapes are {self.positions.shape}, {', '.join(map(str, shapes[1:]))}."
            )

    def __len__(self) -> int:
        return len(self.rates)

    def __repr__(self) -> str:
        if len(self) > 4:
            return f"Leaks({counted(len(self), 'leak')})"
        return f"Leaks({', '.join(str(part.tolist()) for part in vars(self).values())})"

    def __str__(self) -> str:
        columns = {name: figures(values.tolist()) for name, values in self._columns().items()}
        return table(columns) if len(self) else "  no leaks"

    def _columns(self) -> dict[str, Floats]:
        """Each of its numbers, under its name."""
        places = dict(zip("xyz", np.atleast_2d(self.positions.T), strict=False))
        return places | {"on": self.on, "off": self.off, "rate": self.rates}


def places_of(name: str, leaks: object, dimension: int) -> tuple[Floats, Leaks]:
    """The positions `(n, dimension)` of what must be leaks, and the leaks."""
    if not isinstance(leaks, Leaks):
        raise InputError(
            f'With release="intervals", {name} must be Leaks, but it is a {type(leaks).__name__}.'
        )
    positions = arguments.points(f"The positions of {name}", leaks.positions, dimension)
    if len(positions) != len(leaks):
        raise InputError(
            f"{name} needs positions (n, {dimension}), but they have shape {leaks.positions.shape}."
        )
    return positions, leaks
