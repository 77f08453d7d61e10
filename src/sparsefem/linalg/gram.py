"""The triangle of a QR factorisation of long rows, from their inner products."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Floats

_LONG = 2_000  # On shorter rows, Householder's reflections cost as little.
_SAFE, _CURABLE = 1e3, 1e11  # Conditions of the Gram matrix that need one pass, and two.


def gram_triangle(
    rows: Floats, products: Callable[[Floats, Floats], Floats] = np.inner
) -> Floats | None:
    """An upper triangular R whose columns have the `products` of the rows with each other.

    A Gram matrix loses digits, which a second pass over the nearly orthogonal rows brings back.
    None if the rows are too nearly dependent for that, or too short to gain anything.
    """
    if rows.shape[1] < max(_LONG, len(rows)) or not len(rows):
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        gram = products(rows, rows)
    if not (np.isfinite(gram).all() and np.diagonal(gram).min() > 1e-200):
        return None
    sizes = np.sqrt(np.diagonal(gram))
    values = np.linalg.eigvalsh(gram := gram / sizes / sizes[:, None])
    if values[-1] > _CURABLE * values[0]:
        return None
    factor = np.linalg.cholesky(gram).T
    if values[-1] > _SAFE * values[0]:
        better = (np.linalg.inv(factor).T / sizes) @ rows
        factor = np.linalg.cholesky(products(better, better)).T @ factor
    return np.asarray(factor * sizes)
