"""The objective of `Haar` and `Cosine`, as a function of the terms of the expansion."""

import math
from functools import cached_property
from typing import Protocol, cast

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import ConvergenceError, InputError
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.step import Answer, Step
from sparsefem.models.coefficients import CoefficientCore, State
from sparsefem.models.noise import white

_CONTRAST = 28.0  # Beyond e^28 between two cells, round-off rules the solves.
_FARTHEST = 200.0
_PROBES = 4


class Basis(Protocol):
    """Functions ψₖ on the cells of a mesh, with the paper's μₖ as `penalties`."""

    penalties: Floats

    def synthesise(self, coefficients: Floats) -> Floats:
        """The cell arrays Σ bₖ ψₖ, for `(functions,)` or columns of that."""

    def analyse(self, cells: Floats) -> Floats:
        """The transpose of `synthesise`."""

    def expand(self, cells: Floats) -> Floats:
        """The inverse of `synthesise`, for one cell array."""


class OutOfSolvesError(Exception):
    """The problem's `max_solves` are spent."""


class Iterate:
    """The terms b, with the model's state there. A step that cannot be evaluated costs infinity."""

    def __init__(self, problem: "ExpansionProblem", terms: Floats, state: State | None) -> None:
        self._problem, self.terms = problem, terms
        self.cost = float(problem.weights @ np.abs(terms))
        self.misfit = math.inf
        if state is not None:
            self.state = state
            self.loss = problem.fit.loss(problem.fit.target - problem.fit.flat(state.values))
            self.misfit = self.loss.value if math.isfinite(self.loss.value) else math.inf
        self.objective = self.misfit + self.cost

    @cached_property
    def gradient(self) -> Floats:
        """The gradient of the misfit."""
        return -self._problem.pulled_back(self.state.within(1e-9), self.loss.pull)


class ExpansionProblem:
    """Minimise the misfit at a = reference · exp(Σ bₖ ψₖ), plus `weights · |b|`."""

    def __init__(
        self,
        fit: Fit,
        core: CoefficientCore,
        basis: Basis,
        weight: float,
        reference: float,
        max_solves: float,
    ) -> None:
        self.fit, self.core, self.basis = fit, core, basis
        self._reference, self._max_solves = reference, max_solves
        self.weights: Floats = weight * basis.penalties
        self._reaches: Floats | None = None
        self._unexplained = fit.loss(fit.target).value

    def start(self, initial: object) -> Iterate:
        """The iterate at a coefficient; None stands for the reference."""
        terms = np.zeros(len(self.weights))
        if initial is not None:
            given = positive_on_cells("initial", cast(Coefficient, initial), self.core.mesh)
            terms = self.basis.expand(np.log(given) - math.log(self._reference))
            terms[np.abs(terms) < 1e-12 * max(1, np.abs(terms).max())] = 0
        start = self.at(terms, None)
        if math.isinf(start.objective):
            raise InputError(
                "The model gives no finite data at the start. Choose a reference, or an initial "
                "coefficient, nearer to the truth and with less contrast."
            )
        return start

    def at(self, terms: Floats, near: Iterate | None) -> Iterate:
        """The iterate at some terms. One `near` them speeds up the solve."""
        if near is not None:
            self._afford()
        logarithm = self.basis.synthesise(terms)
        if not (np.ptp(logarithm) < _CONTRAST and np.abs(logarithm).max() < _FARTHEST):
            return Iterate(self, terms, None)
        coefficient = self._reference * np.exp(logarithm)
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                state = self.core.state(coefficient, near.state if near else None)
                return Iterate(self, terms, state)
        except (ConvergenceError, InputError):
            if near is None:
                raise
            return Iterate(self, terms, None)

    def pulled_back(self, linear: State, flat: Floats) -> Floats:
        """The adjoint of the linearised map from terms to flat data."""
        products: Floats = self.basis.analyse(np.asarray(linear.adjoint(self.fit.spread(flat))))
        return products

    def curvature(self, point: Iterate, linear: State, direction: Floats) -> Floats:
        """The Gauss-Newton matrix times a direction: two solves."""
        self._afford()
        change = self.fit.flat(linear.forward(self.basis.synthesise(direction)))
        shares = point.loss.shares
        return self.pulled_back(linear, change if shares is None else shares * change)

    def violations(self, point: Iterate) -> Floats:
        """How far each term is from its first-order condition."""
        gradient, weights = point.gradient, self.weights
        at_zero = np.maximum(np.abs(gradient) - weights, 0)
        off_zero = np.abs(gradient + np.sign(point.terms) * weights)
        return np.asarray(np.where(point.terms == 0, at_zero, off_zero))

    def report(self, point: Iterate, measured: bool = True) -> Step:
        """The step for the driver. Unless `measured`, it spends no solve on the stationarity."""
        fit, error = self.fit, self._stationarity(point) if measured else math.inf
        verdict = "the problem is not convex, so there is no gap"
        if error == 0 and not point.terms.any():
            verdict = "the weight is above the largest useful one, so the answer is the reference"
        elif measured:
            verdict = f"stationary to {error:.1e}; {verdict}"
        if point.misfit > self._unexplained / 4:
            verdict += (
                ". The residual is over half the data's size: no coefficient explains them well"
                ", or reference= is far from the coefficient's size"
            )

        def answer() -> Answer:
            dual, state = -point.gradient / self.basis.penalties, point.state
            return Answer(
                state.coefficient.copy(),
                dual,
                None,
                None,
                state.values,
                self._stationarity(point),
            )

        support = int(np.count_nonzero(point.terms))
        return Step(
            point.objective, point.misfit, None, error, support, fit.solves, error, verdict, answer
        )

    def _stationarity(self, point: Iterate) -> float:
        """The largest violation, each against what a residual as large as J could cause."""
        if self._reaches is None:
            self._reaches = self._estimate_reaches(point)
        largest = self._reaches * self._size(point) * math.sqrt(2 * point.objective) + self.weights
        return float((self.violations(point) / largest).max())

    def _afford(self) -> None:
        if self.fit.solves >= self._max_solves:
            raise OutOfSolvesError

    def _size(self, point: Iterate) -> float:
        readings = self.fit.flat(point.state.values)
        return math.sqrt(self.fit.inner(readings, readings)) or 1.0

    def _estimate_reaches(self, point: Iterate) -> Floats:
        """Roughly the norm of each column of the Jacobian, relative to the model's data."""
        random, linear, squares = np.random.default_rng(0), point.state.within(1e-4), 0.0
        for _ in range(_PROBES):
            probe = white(random, self.fit.target)
            squares += (
                self.pulled_back(linear, probe) ** 2 * len(probe) / self.fit.inner(probe, probe)
            )
        return np.asarray(np.sqrt(squares / _PROBES) / self._size(point))
