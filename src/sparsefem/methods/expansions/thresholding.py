"""ISTA, FISTA, ASISTA and FASISTA as published: Algorithms 4.1 to 4.4 of their paper."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.step import STALLED, Steps
from sparsefem.methods.expansions.problem import ExpansionProblem, Iterate, OutOfSolvesError

_HALVINGS = 80
_MEASURED_EVERY = 20
_CG_TOLERANCE, _CG_ITERATIONS = 1e-2, 50


def iterate(problem: ExpansionProblem, start: Iterate, move: "Thresholding", fast: bool) -> Steps:
    """Repeat a move. `fast` adds Nesterov's acceleration, restarted whenever it does not help."""
    current = ahead = start
    t, count, measured = 1.0, 0, True
    yield problem.report(current)
    while True:
        try:
            new = move(ahead)
        except OutOfSolvesError:
            yield problem.report(current, measured=False)
            return "the PDE solves are spent"
        if new is None or new.objective >= current.objective:
            if ahead is current:
                if not measured:
                    yield problem.report(current)
                return STALLED
            ahead, t = current, 1.0
            continue
        following = (1 + math.sqrt(1 + 4 * t**2)) / 2 if fast else 1.0
        ahead = new
        if t > 1:
            with suppress(OutOfSolvesError):
                ahead = problem.at(
                    new.terms + (t - 1) / following * (new.terms - current.terms), new
                )
        current, t = new, following
        if math.isinf(ahead.objective):
            ahead, t = current, 1.0
        # The method needs no gradient at an iterate that it only extrapolates from.
        count += 1
        measured = ahead is current or count % _MEASURED_EVERY == 0
        yield problem.report(current, measured)


class Thresholding:
    """A soft-thresholded gradient step, whose `length` λ follows the paper's rule."""

    def __init__(self, problem: ExpansionProblem, greediness: float) -> None:
        self._problem, self._greediness = problem, greediness
        self.length = 0.0

    def __call__(self, point: Iterate) -> Iterate | None:
        """An iterate with a lower objective, or None if no step gives one."""
        if not self.length:  # The paper leaves λ₀ open. This one is free of units.
            self.length = point.objective / (point.gradient @ point.gradient + 1e-300)
        first = self.length
        for _ in range(_HALVINGS):
            if (best := self._trial(point, self.length)).objective < point.objective:
                break
            if np.array_equal(best.terms, point.terms):
                self.length = first
                return None
            self.length /= 2
        else:
            self.length = first
            return None
        change, blend = best.objective - point.objective, (self._greediness + 1) / 2
        if self.length == first:
            longer = self._trial(point, 2 * self.length)
            if longer.objective <= point.objective + change / blend:
                self.length *= 2
                return longer
        shorter = self._trial(point, self.length / 2)
        if shorter.objective < point.objective + change * blend:
            self.length /= 2
            return shorter
        return best

    def _trial(self, point: Iterate, length: float) -> Iterate:
        moved = point.terms - length * point.gradient
        shrunk = np.maximum(np.abs(moved) - length * self._problem.weights, 0)
        return self._problem.at(np.sign(moved) * shrunk, point)


class ActiveSetNewton(Thresholding):
    """The step of (4.4): a blend, set by κ, of a Gauss-Newton step and the thresholded one."""

    _kappa = 0
    _last: Floats | float = 0.0

    def __call__(self, point: Iterate) -> Iterate | None:
        """An iterate with a lower objective, or None if no step gives one."""
        if (plain := super().__call__(point)) is None:
            return None
        problem, signs = self._problem, np.sign(plain.terms)
        active, linear = signs != 0, point.state.within(1e-5)
        slope = active * (point.gradient + signs * problem.weights)
        dropped = point.terms * ~active
        coupling = active * problem.curvature(point, linear, dropped) if dropped.any() else 0.0
        shrink = True
        while (newton := 1 / (1 + 2.0**self._kappa)) > 1e-17:

            def blended(d: Floats, share: float = newton) -> Floats:
                bent = problem.curvature(point, linear, d)
                return np.asarray(active * (share * bent + (1 - share) / self.length * d))

            guess = active * (newton * self._last + (1 - newton) * (point.terms - plain.terms))
            step, converged = _conjugate_gradients(blended, slope - newton * coupling, guess)
            new = problem.at(active * point.terms - step, point)
            if new.objective < point.objective:
                self._kappa -= shrink and converged and new.objective <= plain.objective
                self._last = step
                return new
            self._kappa, shrink = self._kappa + 1, False
        self._kappa -= 1
        return plain  # The limit of the blend.


def _conjugate_gradients(
    apply: Callable[[Floats], Floats], rhs: Floats, x: Floats
) -> tuple[Floats, bool]:
    """CG with the paper's rule, which is in the maximum norm and so not SciPy's."""
    residual = rhs - apply(x)
    direction, square, goal = residual, residual @ residual, _CG_TOLERANCE * np.abs(rhs).max()
    for _ in range(_CG_ITERATIONS):
        if np.abs(residual).max() <= goal:
            break
        image = apply(direction)
        length = square / (direction @ image)
        x, residual = x + length * direction, residual - length * image
        last, square = square, residual @ residual
        direction = residual + square / last * direction
    return x, bool(np.abs(residual).max() <= goal)
