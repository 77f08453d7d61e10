"""Many steps of dG(0) at once, in a number of solves that does not grow with the steps.

With the step τ, dG(0) is `(mass + τ stiffness) yₖ = mass yₖ₋₁`. It multiplies the mode of each
eigenvalue λ by (1 + τλ)⁻ᵏ, and that function is what is expanded here.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, eigsh

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.errors import InputError
from sparsefem.linalg.functions.chebyshev import Functions, ShiftedInverse, expand
from sparsefem.linalg.system import System


class Propagator:
    """`schedule` `(outputs, steps + 1)` says which combinations of the steps are wanted.

    `series` has a row of coefficients for each output, to be applied by `inverse`.
    """

    def __init__(
        self,
        matrices: tuple[Sparse, Sparse],
        step: float,
        schedule: Sparse,
        make_solver: Callable[[Sparse], System],
    ) -> None:
        self._mass, self._stiffness = matrices
        self.step, self._make_solver = step, make_solver
        self.counts: Indices = np.unique(schedule.indices)
        entries = schedule.data, np.searchsorted(self.counts, schedule.indices), schedule.indptr
        self._schedule = sp.csr_array(entries)
        # The series is accurate relative to the decay at this rate, which no mode is slower than.
        self.floor = 0.0
        self._prepare()
        duration = step * self.counts[-1]
        if (rate := self._slowest_rate(threshold=4 / duration)) is not None:
            self.floor = max(0.9999 * rate - 1 / duration, 0)
            self._prepare()

    def decay(self, rates: Floats) -> Floats:
        """The factor `(outputs, rates)` on the modes whose eigenvalues are `rates`."""
        factors: Floats = self._schedule @ np.exp(self._exponents(rates))
        return factors

    def rates(self, theta: Floats) -> Floats:
        """The eigenvalues λ that belong to the eigenvalues θ of the shifted inverse."""
        return self.floor + (1 / theta - 1) / self.shift

    def steady_series(self) -> Floats:
        """The series for a load that acts at every step: (1 - (1 + τλ)⁻ᵏ)/λ."""

        def growth(rates: Floats) -> Floats:
            factors: Floats = self._schedule @ (-np.expm1(self._exponents(rates)) / rates)
            return factors

        return self._expanded(growth)

    def _exponents(self, rates: Floats) -> Floats:
        return -np.outer(self.counts, np.log1p(self.step * rates))

    def _expanded(self, functions: Functions) -> Floats:
        series = expand(lambda rates: functions(self.floor + rates), self.shift)
        if series is None:
            raise InputError(
                f"The sensor times span {self.counts[0]:,} to {self.counts[-1]:,} steps, too wide "
                "a range. Drop the earliest readings, or take fewer steps."
            )
        return series

    def _prepare(self) -> None:
        self.shift = _best_shift(self.step / (1 + self.step * self.floor), self.counts[[0, -1]])
        matrix = (1 - self.shift * self.floor) * self._mass + self.shift * self._stiffness
        self.inverse = ShiftedInverse(self._mass, self._make_solver(matrix))
        self.series = self._expanded(self.decay)

    def _slowest_rate(self, threshold: float) -> float | None:
        """The least eigenvalue, unless a Rayleigh quotient shows it to be below `threshold`."""
        mass, stiffness, solver = self._mass, self._stiffness, self.inverse.solver
        size = mass.shape[0]
        field = np.ones(size)
        for _ in range(6):
            field = solver.solve(mass @ (field / field.max()), 1e-4)
            rate = float(field @ (stiffness @ field) / (field @ (mass @ field)))
            if rate < threshold:
                return None
        if size == 1:
            return rate
        unit = mass.diagonal().max()  # ARPACK's tests are not free of units.
        inverse = LinearOperator((size, size), lambda b: solver.solve(unit * b, 1e-10), dtype=float)
        scaled = self.shift / unit * stiffness
        found, _ = eigsh(
            scaled, 1, mass / unit, sigma=-1, v0=field / field.max() + 0.1, OPinv=inverse, tol=1e-8
        )
        return float(found[0] / self.shift)


def _best_shift(step: float, counts: Indices) -> float:
    """The shift that gives the shortest series. `step` itself gives plain time stepping."""

    def length(shift: float, longest: int) -> int:
        series = expand(
            lambda rates: np.exp(-np.outer(counts, np.log1p(step * rates))), shift, longest
        )
        return longest + 1 if series is None else series.shape[1]

    middle = step * np.sqrt(float(counts[0]) * float(counts[-1])) / 24
    best, shortest = step, 2**14
    for shift in [*np.maximum(middle * 1.4 ** np.array([0, -1, 1, -2, 2, 3]), step), step]:
        if (terms := length(shift, shortest)) <= shortest:
            best, shortest = float(shift), terms
    return best
