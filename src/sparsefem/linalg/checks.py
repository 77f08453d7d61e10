"""What makes a matrix fit for the linear solvers."""

import numpy as np
import scipy.sparse as sp

from sparsefem import arguments
from sparsefem.arrays import EPSILON, Floats, Indices, Sparse
from sparsefem.errors import InputError


def checked_matrix(given: Sparse) -> tuple[Sparse, bool]:
    """A real, finite, square matrix made `canonical`, and whether it is symmetric."""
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
    symmetric = _symmetric(matrix, diagonal, max(1e-12, 10 * float(precision)))
    if symmetric and (diagonal <= 0).any():
        row = np.argmax(diagonal <= 0)
        raise InputError(
            f"matrix is not positive definite: diagonal entry {row} is {diagonal[row]:g}. "
            "Check the sign of the matrix, and that every node belongs to a cell."
        )
    return matrix, symmetric


def _symmetric(matrix: Sparse, diagonal: Floats, slack: float) -> bool:
    """Whether it acts as its transpose on a random vector. That spares a transposition."""
    root = np.sqrt(np.abs(diagonal))
    root[root == 0] = root.max() or 1
    probe = np.random.default_rng(0).uniform(0.5, 1.5, len(root)) / root
    return bool((np.abs(matrix @ probe - matrix.T @ probe) <= slack * root).all())


def canonical(matrix: Sparse) -> Sparse:
    """The matrix in CSR and float64, with sorted 32-bit indices and no repeated entries.

    It may share its arrays with the given one.
    """
    new = sp.csr_array(matrix, dtype=np.float64)
    if new.nnz >= 2**31 // 2:
        raise InputError(f"matrix has {new.nnz:,} entries, too many for 32-bit indices.")
    data = np.require(new.data, requirements=("C", "W"))
    indices, indptr = (np.require(part, np.int32, ("C", "W")) for part in (new.indices, new.indptr))
    new = sp.csr_array((data, indices, indptr), shape=new.shape)
    if not new.has_canonical_format:
        new = new.copy()
        new.sum_duplicates()
    return new


def planar(matrix: Sparse) -> bool:
    """Whether it looks like that of a mesh in 2D, whose rows have 7 or 9 entries."""
    return bool(matrix.nnz <= 10 * matrix.shape[0])


def sampled(matrix: Sparse) -> tuple[Indices, Sparse]:
    """About 2,000 rows from all over the matrix: their numbers, and they themselves."""
    rows = np.unique(np.arange(2000) * 1_000_003 % matrix.shape[0])
    return rows, matrix[rows]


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
