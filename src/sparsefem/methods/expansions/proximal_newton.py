"""The default for `Haar` and `Cosine`: proximal quasi-Newton steps on a working set.

The gradient is exact. The curvature is a Gauss-Newton matrix that is rebuilt only now and then, and
corrected in between by BFGS updates, which also supply the second derivatives that it lacks. The
weight falls from the largest useful one in stages, because a direct attack stalls far higher.
"""

import math
from collections import deque

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.fitting.step import STALLED, Progress, Steps
from sparsefem.methods.expansions import curvature, thresholding
from sparsefem.methods.expansions.problem import ExpansionProblem, Iterate

_FALL = 4.0  # The weight's factor from stage to stage.
_STAGE_DONE = 3e-3  # A stage ends when a step promises less than this share of its objective.
_PAIRS = 30
_NEAR = 0.6  # A zero term sits a step out unless its gradient is this share of its weight.
_DRIFT = 0.25  # The change of log a, in the mean square, at which the matrix is rebuilt.


def iterate(problem: ExpansionProblem, point: Iterate) -> Steps:
    """Steps from `point`, along weights that fall from the one that it suits best."""
    yield problem.report(point)
    steps, progress = NewtonSteps(problem), Progress(patience=20)
    ratios = np.abs(point.gradient / problem.weights)
    suited = np.median(ratios[point.terms != 0]) if point.terms.any() else ratios.max()
    factor = _FALL ** max(math.ceil(math.log(max(suited, 1), _FALL)) - 1, 0)
    while not progress.stalled and steps.prepare(point, factor):
        new, promise = steps.take(point, factor)
        if new is point and factor == 1:
            return STALLED
        point, step = new, problem.report(new)
        yield progress.noting(step) if factor == 1 else step
        if factor > 1 and promise < _STAGE_DONE:
            factor /= _FALL
            steps.new_stage()
    if progress.stalled:
        return STALLED
    del steps  # The support has outgrown the memory for its columns.
    matrix_free = thresholding.iterate(
        problem, point, thresholding.ActiveSetNewton(problem, 0.5), True
    )
    next(matrix_free)
    return (yield from matrix_free)


class NewtonSteps:
    """The working set, its curvature, and Levenberg and Marquardt's damping."""

    def __init__(self, problem: ExpansionProblem) -> None:
        self._problem, self._curvature = problem, curvature.choose(problem)
        self._pairs: deque[tuple[Floats, Floats]] = deque(maxlen=_PAIRS)
        self._damping, self._age, self._stale = 0.0, 0, True
        self._anchor: Floats | float = 1.0

    def new_stage(self) -> None:
        """Note that the weight has fallen."""
        self._damping /= _FALL

    def prepare(self, point: Iterate, factor: float) -> bool:
        """Bring the working set up to date. False if there is no room for it."""
        known, support = self._curvature, np.flatnonzero(point.terms)
        if len(support) > 0.9 * known.capacity and known.capacity < len(point.terms):
            return False
        excess = np.abs(point.gradient) / (factor * self._problem.weights) * (point.terms == 0)
        wanted = np.flatnonzero(excess > 1)
        wanted = wanted[np.argsort(-excess[wanted], kind="stable")]
        most = min(max(16, len(support) // 4), known.capacity - len(support))
        new = wanted[~np.isin(wanted, known.members)][:most]
        drift = math.sqrt(np.mean(np.log(point.state.coefficient / self._anchor) ** 2))
        due = drift > _DRIFT or self._age > min(3 + known.price() / 20, _PAIRS)
        crowded = len(known.members) + len(new) > min(known.capacity, 3 * len(support) + 100)
        if self._stale or due or crowded:
            self._rebuild(point, np.concatenate([support, wanted[:most]]))
        elif len(new):
            known.extend(new)
        return True

    def take(self, point: Iterate, factor: float) -> tuple[Iterate, float]:
        """A better iterate, or `point`, and the share of the objective that the step promised."""
        from sparsefem.optimise.lasso import lasso

        problem, known = self._problem, self._curvature.members
        pulled = np.abs(point.gradient[known]) > _NEAR * factor * problem.weights[known]
        places = np.flatnonzero(pulled | (point.terms[known] != 0))
        if not len(places):
            return point, 0.0
        members = known[places]
        hessian, weights = self._corrected(places), factor * problem.weights[members]
        start, gradient = point.terms[members], point.gradient[members]
        value = point.misfit + factor * point.cost
        diagonal = np.diagonal(hessian) * (1 + 1e-12)
        self._damping = self._damping or value
        for _ in range(30):
            np.fill_diagonal(hessian, diagonal + self._damping)
            try:
                end = lasso(hessian, gradient, weights, start)
            except np.linalg.LinAlgError:
                self._damping = 10 * self._damping + 1e-14 * diagonal.max()
                continue
            change = end - start
            bend = change @ hessian @ change - self._damping * (change @ change)
            promised = weights @ (np.abs(start) - np.abs(end)) - gradient @ change - bend / 2
            if not promised > 1e-15 * value:
                break
            terms = point.terms.copy()
            terms[members] = end
            new = problem.at(terms, point)
            # The solves blur the objective, so the last small steps are taken on trust.
            kept = (value * (1 + 1e-11) - new.misfit - factor * new.cost) / promised
            self._damping *= 0.25 if kept > 0.7 else 1 if kept > 0.3 else 4
            self._damping = max(self._damping, 1e-9 * value)
            if kept > 1e-3:
                self._pairs.append((new.terms - point.terms, new.gradient - point.gradient))
                self._age += 1
                return new, promised / value
        if self._age:
            self._rebuild(point, known)
            return self.take(point, factor)
        return point, 0.0

    def _rebuild(self, point: Iterate, members: Indices) -> None:
        self._curvature.rebuild(point, members)
        self._pairs.clear()
        self._anchor, self._age, self._stale = point.state.coefficient, 0, False

    def _corrected(self, places: Indices) -> Floats:
        """A part of the Gauss-Newton matrix after the BFGS updates, damped as Powell does."""
        gram, members = self._curvature.gram, self._curvature.members
        steps = np.reshape([step[members] for step, _ in self._pairs], (-1, len(members)))
        vectors, signs = np.zeros((2 * len(steps), len(members))), np.tile([-1.0, 1.0], len(steps))
        for i, (step, image) in enumerate(zip(steps, steps @ gram, strict=True)):
            image = image + (signs * (vectors @ step)) @ vectors
            change, expected = self._pairs[i][1][members], step @ image
            if not expected > 0:
                continue
            if step @ change < 0.2 * expected:
                share = 0.8 * expected / (expected - step @ change)
                change = share * change + (1 - share) * image
            vectors[2 * i], vectors[2 * i + 1] = (
                image / math.sqrt(expected),
                change / math.sqrt(step @ change),
            )
        part: Floats = gram[np.ix_(places, places)]
        part += (vectors[:, places].T * signs) @ vectors[:, places]
        return part
