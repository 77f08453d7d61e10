"""Gauss-Newton steps in a trust region, from products with the Jacobian alone."""

import math

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats
from sparsefem.fitting.step import STALLED, Steps
from sparsefem.linalg.direct import Factors
from sparsefem.methods.regions.problem import Iterate, RegionProblem
from sparsefem.optimise.trust_region import Subspace

_FIRST_RADIUS = 4.0
_ROUGH = 0.1  # A step may miss about this share of the decrease that an exact one promises.
_MOST_PRODUCTS = 300
LOG = False


def iterate(problem: RegionProblem, point: Iterate) -> Steps:
    """Steps from `point`. The error is what a step promises, against the cost of the regions."""
    radius = _FIRST_RADIUS
    yield problem.report(point, math.inf)._replace(provisional=True)
    while True:
        model = Quadratic(problem, point)
        # A radius that has shrunk must not pass for convergence.
        yield problem.report(point, model.step(max(radius, 1))[2] / (1 + point.cost))
        while True:
            step, length, promised = model.step(radius)
            new = problem.moved(point, step) if promised > 0 else None
            kept = -1 if new is None else (point.value - new.value) / promised
            if LOG: print(f"{point.value:.3f} cost {point.cost:.2f} r {radius:.3g} len {length:.3g} prom {promised:.3g} kept {kept:.2f} k {len(model._space._diagonal)}")
            radius = length / 2 if kept < 0.25 else max(radius, 2 * length) if kept > 0.7 else radius
            if new is not None and kept > 0.01:
                break
            if radius < 1e-9:
                return STALLED
        problem.shape.moved(point.unknowns, new.unknowns)
        point = new


class Quadratic:
    """The objective near an iterate, in the unknowns and, last, log(reference)."""

    def __init__(self, problem: RegionProblem, point: Iterate) -> None:
        self._problem, self._point, shape = problem, point, problem.shape
        self._linear = point.state.within(1e-7, 100)
        stretch, pull = 2 / (1 - point.contrast**2), point.gradient / problem.weight
        slopes = shape.slopes(point.unknowns)
        gradient, curvature, metric = shape.quadratic(point.unknowns)
        self._slopes = sp.hstack([sp.diags_array(stretch) @ slopes, np.ones((len(pull), 1))], "csr")
        self._sums = self._slopes.T
        self._curvature = sp.block_diag([curvature, [[0.0]]], "csr")
        self._gradient = self._sums @ pull + np.append(gradient, 0)
        self._factors = Factors(metric.tocsr())
        self._space = Subspace(self._times, self._inverse, self._gradient, _MOST_PRODUCTS)

    def step(self, radius: float) -> tuple[Floats, float, float]:
        """A step within the bounds, its length before they cut it, and the decrease promised."""
        return self._space.minimum(radius, _ROUGH)

    def _times(self, direction: Floats) -> Floats:
        fit, shares = self._problem.fit, self._point.loss.shares
        change = fit.flat(self._linear.forward(self._slopes @ direction))
        back = self._linear.adjoint(fit.spread(change if shares is None else shares * change))
        return np.asarray(self._sums @ back / self._problem.weight + self._curvature @ direction)

    def _inverse(self, dual: Floats) -> Floats:
        return np.append(self._factors.solve(dual[:-1], 0)[0], dual[-1] * self._problem.floating)
