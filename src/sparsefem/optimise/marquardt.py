"""One step of Levenberg and Marquardt's method."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.optimise.singular import svd

Trial = TypeVar("Trial")


class Marquardt:
    """It keeps its damping from step to step. No entry of a step exceeds `longest`."""

    def __init__(self, longest: float = np.inf) -> None:
        self._longest, self._damping = longest, 0.0

    def step(
        self,
        columns: Floats,
        residual: Floats,
        enough: float,
        attempt: Callable[[Floats, float], Trial | None],
    ) -> Trial | None:
        """The first trial that `attempt(step, promise)` takes, of ever shorter steps.

        A step promises a fall of ½ ‖residual - columns @ step‖². None says that no step is left
        that promises more than `enough`.
        """
        left, values, right = svd(columns)
        pulls, limit = residual @ left, self._longest
        damping = max(self._damping / 10, 1e-12 * values.max(initial=0) ** 2, 1e-300)
        while True:
            step = (pulls * values / (values**2 + damping)) @ right
            shares, length = values**2 / (values**2 + damping), np.abs(step).max(initial=0)
            if not (promise := float(pulls**2 @ (shares - shares**2 / 2))) > enough:
                return None
            if length > limit:
                damping *= 2
            elif (trial := attempt(step, promise)) is not None:
                self._damping = damping
                return trial
            else:
                limit = length / 2.5
