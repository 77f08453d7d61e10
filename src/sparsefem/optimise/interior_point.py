"""Least squares with a cost on the largest entry, for a matrix with few rows."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from sparsefem.arrays import Floats

_SIDES = np.array([[1.0], [-1.0]])


def least_effort(matrix: Floats, target: Floats, weight: float) -> Floats:
    """Nearly the u that minimises ½ ‖matrix u - target‖² + weight · max |u|.

    Mehrotra's interior-point method on -t ≤ u ≤ t. Each step solves a system of one equation for
    each row, which is what makes it cheaper than a general solver.
    """
    size, scale = matrix.shape[1], np.linalg.norm(target)
    unit = scale / np.linalg.norm(matrix @ np.sign(target @ matrix))
    matrix, target, weight = matrix * (unit / scale), target / scale, weight * unit / scale**2
    u, t = np.zeros(size), 1.0
    duals = np.full((2, size), max(weight, np.abs(target @ matrix).sum()) / (2 * size))
    for _ in range(80):
        slacks, residual = t - _SIDES * u, matrix @ u - target
        products = slacks * duals
        if products.sum() <= 1e-12 * (residual @ residual / 2 + weight * t):
            break
        try:
            system = _Newton(matrix, slacks, duals, residual @ matrix, weight)
        except np.linalg.LinAlgError:
            break
        _, _, slack_step, dual_step, length = system.step(-products)
        reached = np.vdot(slacks + length * slack_step, duals + length * dual_step)
        centre = (reached / products.sum()) ** 3 * products.mean()
        u_step, t_step, _, dual_step, length = system.step(
            centre - products - slack_step * dual_step
        )
        length *= 0.995
        u, t, duals = u + length * u_step, t + length * t_step, duals + length * dual_step
        if (t - np.abs(u)).min() <= 1e-15 * t:
            break
    return np.asarray(u * unit)


class _Newton:
    """The linearised optimality conditions, reduced by Woodbury's identity."""

    def __init__(
        self, matrix: Floats, slacks: Floats, duals: Floats, gradient: Floats, weight: float
    ) -> None:
        self._matrix, self._slacks, self._duals = matrix, slacks, duals
        self._errors = gradient + duals[0] - duals[1], weight - duals.sum()
        self._rates = upper, lower = duals / slacks
        self._inverse, self._lean = 1 / (upper + lower), (lower - upper) / (upper + lower)
        scaled = matrix * np.sqrt(self._inverse)
        self._factor = cho_factor(np.eye(len(matrix)) + scaled @ scaled.T, check_finite=False)
        image = matrix @ self._lean
        solved = cho_solve(self._factor, image)
        self._coupling = self._lean - self._inverse * (solved @ matrix)
        self._pivot = 4 * (upper * lower) @ self._inverse + image @ solved

    def step(self, wanted: Floats) -> tuple[Floats, float, Floats, Floats, float]:
        """The steps of u, t, slacks and duals that change slack · dual by `wanted`; their room."""
        pushes = wanted / self._slacks
        load = pushes[1] - pushes[0] - self._errors[0]
        t_step = (pushes.sum() - self._errors[1] - self._coupling @ load) / self._pivot
        solved = cho_solve(self._factor, self._matrix @ (self._inverse * load))
        u_step = self._inverse * (load - solved @ self._matrix) - t_step * self._coupling
        slack_step = t_step - _SIDES * u_step
        dual_step = pushes - self._rates * slack_step
        steepest = max((-slack_step / self._slacks).max(), (-dual_step / self._duals).max(), 1)
        return u_step, t_step, slack_step, dual_step, 1 / steepest
