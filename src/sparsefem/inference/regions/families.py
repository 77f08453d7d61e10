"""Coefficients that a few numbers describe, and least squares on those numbers."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.errors import ConvergenceError, InputError
from sparsefem.fitting.fit import Fit
from sparsefem.inference.residual.linearisation import Linearisation, entry_weight, scatter
from sparsefem.models.coefficients import CoefficientCore, State
from sparsefem.optimise.marquardt import Marquardt
from sparsefem.optimise.singular import svd

_STEPS, _BATCH = 25, 32
_FAINT = 0.2
_SETTLED = 1.0  # A step that promises a smaller fall of χ² is not taken.


class Family(ABC):
    """Each number is expected within about its `spread` of the `start`, and within ± its `bound`.

    That holds what the data cannot see, and hardly pulls on what they can.
    """

    start: Floats
    spreads: Floats
    bounds: Floats

    @abstractmethod
    def coefficient(self, numbers: Floats) -> Floats:
        """A cell array."""

    @abstractmethod
    def slopes(self, numbers: Floats) -> Sparse:
        """The Jacobian `(cells, numbers)` of its logarithm."""


class Terms(Family):
    """A coefficient, times the exponential of a sum of columns `(cells, terms)`."""

    def __init__(self, coefficient: Floats, columns: Floats) -> None:
        self._coefficient, self._columns = coefficient, columns
        self.start, self.spreads = np.zeros(columns.shape[1]), np.ones(columns.shape[1])
        self.bounds = np.inf * self.spreads

    def coefficient(self, numbers: Floats) -> Floats:
        """A cell array."""
        return np.asarray(self._coefficient * np.exp(self._columns @ numbers))

    def slopes(self, numbers: Floats) -> Sparse:
        """The columns."""
        return sp.csc_array(self._columns)


class Member:
    """The model at some `numbers` of a family."""

    def __init__(
        self, fit: Fit, core: CoefficientCore, family: Family, numbers: Floats, near: State | None
    ) -> None:
        self.fit, self.core, self.family, self.numbers = fit, core, family, numbers
        self.state = core.state(family.coefficient(numbers), near)
        self.residual = fit.target - fit.flat(self.state.values)
        self.loss, self._away = fit.loss(self.residual), (numbers - family.start) / family.spreads

    @cached_property
    def slopes(self) -> Array:
        """Those of the data, `(numbers, *data_shape)`, for a change of one spread."""
        columns = (self.family.slopes(self.numbers) * self.family.spreads).tocsc()
        linear = self.state.within(1e-8, columns.shape[1])
        batches = (columns[:, i : i + _BATCH] for i in range(0, columns.shape[1], _BATCH))
        return np.concatenate([linear.responses(batch.toarray()) for batch in batches])

    @cached_property
    def unit(self) -> float:
        """The misfit that a rise of χ² by 2 stands for: by the residual, if that is above noise."""
        size = max(self.fit.noise or 0, scatter(self.fit, self.residual, 0))
        return size**2 * entry_weight(self.fit)

    @cached_property
    def factor(self) -> Floats:
        """The triangular factor of the slopes and, last, the residual, in units of the noise."""
        rows, shares = np.vstack([self.fit.flat(self.slopes), self.residual]), self.loss.shares
        return self.fit.triangle(rows * np.sqrt((1 if shares is None else shares) / self.unit))

    def best(self) -> "Member":
        """The nearest minimum, by Levenberg and Marquardt's method."""
        member, marquardt = self, Marquardt()
        for _ in range(_STEPS):
            if (better := member._better(marquardt)) is None:
                break
            member = better
        return member

    def seen(self) -> tuple[Linearisation, Floats, Floats]:
        """The fit in the combinations of numbers that the data see at all.

        With it come their effects on the numbers, as columns, and a root of the covariance that the
        spreads set. A combination that its spread holds better than the data counts only there.
        """
        _, sizes, directions = svd(self.factor[:, :-1], full=True)
        sizes = np.pad(sizes, (0, len(directions) - len(sizes)))
        seen, told, columns = sizes > _FAINT, sizes > 1, (directions * self.family.spreads).T
        slopes = np.tensordot(directions[seen], self.slopes, 1)
        linear = Linearisation(self.fit, self.state.values, slopes)
        return linear, (columns * told)[:, seen], columns[:, ~told] / np.hypot(1, sizes[~told])

    def _better(self, marquardt: Marquardt) -> "Member | None":
        family = self.family
        matrix = np.vstack([self.factor[:, :-1], np.eye(len(self.numbers))])
        target = np.append(self.factor[:, -1], -self._away)
        held = (np.abs(self.numbers) >= family.bounds) & (target @ matrix * self.numbers > 0)

        def attempt(step: Floats, promise: float) -> Member | None:
            numbers = np.clip(self.numbers + step * family.spreads, -family.bounds, family.bounds)
            try:
                trial = Member(self.fit, self.core, family, numbers, self.state)
            except (ConvergenceError, InputError):
                return None  # The step went where the model cannot be solved.
            return trial if self._cost(trial) < self._cost(self) - promise / 5 else None

        return marquardt.step(matrix * ~held, target, _SETTLED / 2, attempt)

    def _cost(self, member: "Member") -> float:
        return float(2 * member.loss.value / self.unit + member._away @ member._away)
