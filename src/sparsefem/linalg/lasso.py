"""The weighted lasso for a positive definite Gram matrix, solved exactly."""

import numpy as np
from scipy.linalg import cholesky

from sparsefem.arrays import Floats, Indices
from sparsefem.linalg.compiled import kernel


def lasso(hessian: Floats, gradient: Floats, weights: Floats, start: Floats) -> Floats:
    """The x that minimises gradient · d + ½ d' hessian d + weights · |x|, with d = x - start.

    An active-set method on an updated Cholesky factor: a change of the support costs size²
    operations. Raises `LinAlgError` unless `hessian` is positive definite.
    """
    support, size = np.flatnonzero(start), len(start)
    factor, active = np.zeros((size, size)), np.zeros(size, np.int64)
    active[: len(support)] = support
    if len(support):
        part = hessian[support][:, support]
        factor[: len(support), : len(support)] = cholesky(part.T, lower=False, check_finite=False)
    x = start.copy()
    _pivot(hessian, gradient.copy(), weights, x, factor, active)
    return x


@kernel
def _pivot(
    hessian: Floats, gradient: Floats, weights: Floats, x: Floats, factor: Floats, active: Indices
) -> None:
    signs, count, barred = np.sign(x), int(np.count_nonzero(x)), np.zeros(len(x), np.bool_)
    roots = np.sqrt(np.diag(hessian))
    for _ in range(10 * len(x) + 20):
        members = active[:count]
        step = -(gradient[members] + signs[members] * weights[members])
        _forward(factor, step)
        for i in range(count - 1, -1, -1):
            step[i] = (step[i] - np.dot(factor[i, i + 1 : count], step[i + 1 :])) / factor[i, i]
        length, leaving = 1.0, -1
        for i, j in enumerate(members):
            if signs[j] * step[i] < 0 and abs(x[j]) < length * abs(step[i]):
                length, leaving = abs(x[j] / step[i]), i
        for i, j in enumerate(members):
            x[j] += length * step[i]
            _add(gradient, length * step[i], hessian[j])
        if leaving >= 0:
            j = members[leaving]
            x[j], signs[j], barred[j] = 0, 0, length == 0
            _remove(factor, active, leaving, count)
            count -= 1
            continue
        gains = (np.abs(gradient) - weights * (1 + 1e-10)) / roots * (signs == 0) * ~barred
        if gains.max() <= 0:
            return
        j = gains.argmax()
        column = hessian[j][members]
        _forward(factor, column)
        rest = hessian[j, j] - np.dot(column, column)
        factor[:count, count], factor[count, count] = (
            column,
            np.sqrt(max(rest, 1e-14 * hessian[j, j])),
        )
        active[count], signs[j] = j, -np.sign(gradient[j])
        count += 1


@kernel
def _add(total: Floats, factor: float, values: Floats) -> None:
    for i in range(len(total)):
        total[i] += factor * values[i]


@kernel
def _forward(factor: Floats, values: Floats) -> None:
    """Solve with the transposed factor, in place."""
    for i in range(len(values)):
        values[i] /= factor[i, i]
        _add(values[i + 1 :], -values[i], factor[i, i + 1 : len(values)])


@kernel
def _remove(factor: Floats, active: Indices, place: int, count: int) -> None:
    """Delete a column of the factor, and rotate it back to a triangle."""
    active[place : count - 1] = active[place + 1 : count].copy()
    for i in range(count):
        row = factor[i, max(place, i - 1) : count]
        for j in range(len(row) - 1):
            row[j] = row[j + 1]
    for i in range(place, count - 1):
        upper, lower = factor[i, i : count - 1], factor[i + 1, i : count - 1]
        radius = np.hypot(upper[0], lower[0])
        cosine, sine = upper[0] / radius, lower[0] / radius
        for j in range(len(upper)):
            upper[j], lower[j] = (
                cosine * upper[j] + sine * lower[j],
                cosine * lower[j] - sine * upper[j],
            )
