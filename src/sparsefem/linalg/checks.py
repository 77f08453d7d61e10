"""What makes a matrix fit for the linear solvers."""

import numpy as np
import scipy.sparse as sp

from sparsefem import arguments
from sparsefem.arrays import EPSILON, Sparse
from sparsefem.errors import InputError


def checked_matrix(given: Sparse) -> tuple[Sparse, bool]:
    """A `canonical` copy of a real, finite, square matrix, and whether it is symmetric."""
    if not sp.issparse(given):
        given = arguments.array("matrix", given)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or given.shape[0] == 0:
        raise InputError(f"matrix must be square and not empty, but has shape {given.shape}.")
    if given.dtype.kind == "c":
        raise InputError("matrix must be real, but it is complex. Use scipy.sparse.linalg.splu.")
    matrix = canonical(given)
    if not np.isfinite(matrix.data).all():
        raise InputError("matrix must be finite, but it holds NaN or infinite entries.")
    precision = np.finfo(given.dtype).eps if given.dtype.kind == "f" else EPSILON
    diagonal = matrix.diagonal()
    skew, root = (matrix - matrix.T).tocoo(), np.sqrt(np.abs(diagonal))
    allowed = max(1e-12, 10 * float(precision)) * root[skew.row] * root[skew.col]
    symmetric = bool((np.abs(skew.data) <= allowed).all())
    if symmetric and (diagonal <= 0).any():
        row = np.argmax(diagonal <= 0)
        raise InputError(
            f"matrix is not positive definite: diagonal entry {row} is {diagonal[row]:g}. "
            "Check the sign of the matrix, and that every node belongs to a cell."
        )
    return matrix, symmetric


def canonical(matrix: Sparse) -> Sparse:
    """A copy in CSR, with float64 values and sorted 32-bit indices."""
    result = sp.csr_array(matrix, dtype=float, copy=True)
    result.sum_duplicates()
    if result.nnz >= 2**31 // 2:
        raise InputError(f"matrix has {result.nnz:,} entries, too many for 32-bit indices.")
    result.indptr = result.indptr.astype(np.int32, copy=False)
    result.indices = result.indices.astype(np.int32, copy=False)
    return result


def not_positive() -> InputError:
    """The error for a symmetric matrix that turned out to be indefinite or singular."""
    return InputError(
        "matrix is not positive definite: it is indefinite, or singular in another way than by a "
        "free constant. Check the signs of the coefficients, or use scipy.sparse.linalg.splu."
    )


def singular() -> InputError:
    """The error for a singular matrix that is not symmetric."""
    return InputError(
        "matrix is singular, and not symmetric, so it may not have a free constant either. Fix a "
        "value or add a decay in each piece of the mesh, and check that every node is in a cell."
    )


class OutOfMemoryError(InputError, MemoryError):
    """The factors of a matrix do not fit."""
