"""Singular value decompositions that do not give up."""

import numpy as np
from scipy import linalg

from sparsefem.arrays import Floats


def svd(matrix: Floats, full: bool = False) -> tuple[Floats, Floats, Floats]:
    """As NumPy's. Its divide and conquer can fail on clustered values, where QR steps do not."""
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=full)
    except np.linalg.LinAlgError:
        left, values, right = linalg.svd(matrix, full_matrices=full, lapack_driver="gesvd")
    return left, values, right


def shortest_solution(matrix: Floats, target: Floats, cut: float) -> Floats:
    """Least squares, without the singular values below `cut` times the largest."""
    try:
        return np.linalg.lstsq(matrix, target, rcond=cut)[0]
    except np.linalg.LinAlgError:
        return np.asarray(linalg.lstsq(matrix, target, cut, lapack_driver="gelss")[0])


def outside(columns: Floats, span: Floats, cut: float) -> Floats:
    """The columns without their parts along `span`, whose directions below `cut` do not count."""
    if not span.size:
        return columns
    basis, values, _ = svd(span / np.maximum(np.linalg.norm(span, axis=0), 1e-300))
    basis = basis[:, values > cut]
    return np.asarray(columns - basis @ (basis.T @ columns))


def column_scales(columns: Floats) -> Floats:
    """The columns' norms, for columns of one unit: what is round-off among them stays small."""
    norms = np.linalg.norm(columns, axis=0)
    return np.asarray(np.maximum(norms, 1e-14 * norms.max(initial=0)) + (norms.max(initial=0) == 0))
