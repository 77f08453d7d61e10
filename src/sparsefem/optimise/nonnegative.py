"""Least squares with a linear cost over non-negative unknowns, solved exactly."""

import numpy as np
from scipy.linalg import qr_delete, qr_insert
from scipy.linalg.lapack import dtrtrs

from sparsefem.arrays import EPSILON, Floats

_RIDGE = 1e-14


def minimise(matrix: Floats, target: Floats, cost: Floats, start: Floats) -> Floats:
    """The x ≥ 0 that minimises ½ ‖matrix x - target‖² + cost · x, by an active-set method.

    It works on an updated QR factorisation, never on the Gram matrix, whose condition number is
    the square. Each step is damped at the level of round-off. That changes no minimiser, and where
    columns are dependent it turns the step along their null vector until an unknown reaches zero.
    """
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1
    size = len(norms)
    stacked = np.vstack([matrix / norms, _RIDGE * np.eye(size)])
    padded, prices, x = np.concatenate([target, np.zeros(size)]), cost / norms, start * norms
    active = np.flatnonzero(x > 0).tolist()
    q, r = np.linalg.qr(stacked[:, active], mode="complete")
    refused = np.zeros(size, bool)
    entering = None
    for _ in range(20 * size + 100):
        count = len(active)
        residual = padded - stacked @ x
        residual[len(target) :] = 0
        pull = residual @ q[:, :count] - _solve(r[:count], prices[active], transposed=True)
        step = _solve(r[:count], pull)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(step < 0, x[active] / -step, np.inf)
        if count and room.min() <= 1:
            leaving = int(room.argmin())
            x[active] = np.maximum(x[active] + room[leaving] * step, 0)
            x[active[leaving]] = 0
            # One that leaves without having moved had a gain that was only round-off.
            refused[active[leaving]] = active[leaving] == entering and room[leaving] == 0
            del active[leaving]
            q, r = qr_delete(q, r, leaving, which="col", overwrite_qr=True, check_finite=False)
            continue
        x[active] += step
        residual -= q[:, :count] @ pull
        gains = residual @ stacked - prices - 4 * EPSILON * (prices + np.linalg.norm(residual))
        gains[active], gains[refused] = 0, 0
        if not size or gains.max() <= 0:
            break
        entering = int(gains.argmax())
        active.append(entering)
        column = stacked[:, entering].copy()
        q, r = qr_insert(q, r, column, count, which="col", overwrite_qru=True, check_finite=False)
    solution: Floats = x / norms
    return solution


def _solve(triangle: Floats, rhs: Floats, transposed: bool = False) -> Floats:
    solution: Floats = dtrtrs(triangle, rhs, trans=int(transposed))[0] if len(rhs) else rhs
    return solution
