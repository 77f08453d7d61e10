"""Gauss-Newton steps in a trust region, from products with the Jacobian alone."""

import math
from collections.abc import Iterator

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.fitting.step import STALLED, Steps
from sparsefem.linalg.factors import RoughCholesky
from sparsefem.methods.regions.problem import Iterate, RegionProblem
from sparsefem.optimise.trust_region import Subspace

_FIRST_RADIUS = 4.0
_ROUGH = 0.1
_MOST_PRODUCTS = 100  # In one step. More would only sharpen what the next step changes.
_FAR = 1e3
_MARGIN, _EVIDENCE = 3.0, 10.0  # A baseline as noisy as the data already doubles the gain.


def iterate(problem: RegionProblem, point: Iterate) -> Steps:
    """Steps from `point`."""
    yield problem.report(point, math.inf)._replace(provisional=True)
    may_be_noise = problem.shape.traces_noise and not point.unknowns.any()
    if may_be_noise and Quadratic(problem, point, Metric()).only_noise():
        verdict = (
            "the data differ from the reference's by no more than noise, so there is no region"
        )
        yield problem.report(point, 0.0)._replace(verdict=verdict)
    for reached in walk(problem, point):
        yield problem.report(*reached)
    return STALLED


def walk(problem: RegionProblem, point: Iterate) -> Iterator[tuple[Iterate, float]]:
    """Each iterate with its error, until no step gains anything.

    The error is the larger of what the last step gained and what the next one promises, against
    the cost of the regions. The misfit is no yardstick: most of it is noise.
    """
    radius, gained, metric = _FIRST_RADIUS, 0.0, Metric()
    while True:
        space = Quadratic(problem, point, metric).space()
        promised = space.minimum(max(radius, 1), _ROUGH)[2]  # A shrunken radius proves nothing.
        yield point, max(promised, gained) / (1 + point.cost)
        while True:
            step, length, promised = space.minimum(radius, _ROUGH)
            new = problem.moved(point, step) if promised > 1e-13 * point.value else None
            kept = -1 if new is None else (point.value - new.value) / promised
            if kept < 0.25:
                radius = length / 2
            elif kept > 0.7:
                radius = max(radius, 2 * length)
            if new is not None and kept > 0.01:
                break
            if radius < 1e-6:
                if not gained:
                    return
                new = point  # One more report, in which the last gain no longer counts.
                break
        problem.shape.moved(point.unknowns, new.unknowns)
        point, gained = new, point.value - new.value
        del space  # It may hold a whole Jacobian.


class Metric:
    """Keeps the factors of a matrix for as long as it stays the same."""

    def __init__(self) -> None:
        self._matrix: Sparse = None

    def factors(self, matrix: Sparse) -> RoughCholesky:
        """Those of this matrix."""
        if matrix is not self._matrix:
            self._matrix, self._factors = matrix, RoughCholesky(matrix.tocsr())
        return self._factors


class Quadratic:
    """The objective near an iterate, in the unknowns and, last, log(reference)."""

    def __init__(self, problem: RegionProblem, point: Iterate, metric: Metric) -> None:
        self._problem, self._shares, shape = problem, point.loss.shares, problem.shape
        self._linear, slopes = point.state.within(1e-7, 100), shape.slopes(point.unknowns)
        self._slopes, self._sums = slopes, slopes.T
        gradient, self._curvature, matrix = shape.quadratic(point.unknowns)
        self._factors = metric.factors(matrix)
        self._gradient = self._pulled(point.gradient) + np.append(gradient, 0)

    def space(self) -> Subspace:
        """In which its steps are sought."""
        return Subspace(self._times, self._inverse, self._gradient, _MOST_PRODUCTS)

    def only_noise(self) -> bool:
        """Whether a step promises little more than it would for a residual of pure noise."""
        fit = self._problem.fit
        if fit.noise is None:
            return False
        noise = fit.noise * np.random.default_rng(0).standard_normal(len(fit.target))
        pull = self._pulled(self._linear.adjoint(fit.spread(noise)))
        control = Subspace(self._times, self._inverse, pull, _MOST_PRODUCTS)
        found, chance = (own.minimum(_FAR, _ROUGH)[2] for own in (self.space(), control))
        least = _EVIDENCE * fit.noise**2 * fit.mean_weight() / self._problem.weight
        return found < _MARGIN * chance + least

    def _times(self, direction: Floats) -> Floats:
        fit, shares = self._problem.fit, self._shares
        change = fit.flat(self._linear.forward(self._slopes @ direction[:-1] + direction[-1]))
        back = self._linear.adjoint(fit.spread(change if shares is None else shares * change))
        image = self._pulled(back)
        image[:-1] += self._curvature @ direction[:-1]
        return image

    def _pulled(self, gradient: Floats) -> Floats:
        """From a gradient of the misfit in log a to that of the objective."""
        total: Floats = np.append(self._sums @ gradient, gradient.sum())
        return total / self._problem.weight

    def _inverse(self, dual: Floats) -> Floats:
        return np.append(self._factors.solve(dual[:-1], 0)[0], dual[-1] * self._problem.floating)
