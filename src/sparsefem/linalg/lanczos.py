"""The largest eigenvalues of a Hermitian operator."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from sparsefem.arrays import Array, Floats

_MOST_STEPS = 400
_PAIRS = 12


def leading(
    apply: Callable[[Array], Array], start: Array, bar: float
) -> tuple[Floats, Array, float]:
    """The leading Ritz values, their vectors as rows, and the first value plus its residual.

    The further the first lies from `bar`, the less accurate it need be. ARPACK cannot be told that,
    and gives nothing when it stops early, as it does on the clusters that a minimum has.
    """
    steps = min(len(start), _MOST_STEPS)
    basis = np.zeros((steps, len(start)), start.dtype)
    diagonal, beside = np.zeros(steps), np.zeros(steps)
    vector = start / np.linalg.norm(start)
    for count in range(1, steps + 1):
        basis[count - 1], known = vector, basis[:count]
        image = apply(vector)
        diagonal[count - 1] = np.vdot(vector, image).real
        for _ in range(2):
            image = image - (known @ image.conj()).conj() @ known
        beside[count - 1] = length = np.linalg.norm(image)
        exhausted = length <= 1e-14 * np.abs(diagonal).max() or count == steps
        if exhausted or (count % 8 == 0 and count > 16):
            wanted = max(count - _PAIRS, 0), count - 1
            values, vectors = eigh_tridiagonal(
                diagonal[:count], beside[: count - 1], select="i", select_range=wanted
            )
            residual = float(length * abs(vectors[-1, -1]))
            if exhausted or residual <= 1e-12 * bar + 1e-4 * abs(values[-1] - bar):
                break
        vector = image / length
    return values, vectors.T @ known, float(values[-1]) + residual
