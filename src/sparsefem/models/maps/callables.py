"""Calling a function that a user has given, and checking what comes back."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError


class Checked:
    """A function from n points to `(n, *shape)`. The first call settles a shape that is None."""

    def __init__(
        self,
        name: str,
        function: Callable[[Floats], ArrayLike],
        shape: tuple[int, ...] | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function, but it is a {type(function).__name__}.")
        self._name, self._function, self._shape = name, function, shape

    def __call__(self, points: Floats) -> Array:
        """The values, finite and in double precision."""
        values = np.asarray(self._function(points.copy()))
        if self._shape is None and values.ndim == 2 and len(values) == len(points) and values.size:
            self._shape = values.shape[1:]
        if self._shape is None or values.shape != (len(points), *self._shape):
            wanted = ", ".join(map(str, self._shape or ["readings"]))
            raise InputError(
                f"{self._name} must return shape (n, {wanted}) for n points, "
                f"but it returned {values.shape} for {len(points)}."
            )
        if values.dtype.kind not in "biufc":
            raise InputError(f"{self._name} must return numbers, but it returned {values.dtype}.")
        if not np.isfinite(values).all():
            where = points[np.argwhere(~np.isfinite(values))[0, 0]]
            raise InputError(
                f"{self._name} returned NaN or infinity at {where}. It must be finite."
            )
        return values.astype(complex if values.dtype.kind == "c" else float, copy=False)
