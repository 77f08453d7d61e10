"""Factors from SciPy's SuperLU."""

import numpy as np
from scipy.sparse.linalg import SuperLU, splu

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.triangles import Substitution, Triangles


def factorise(matrix: Sparse, threshold: float) -> SuperLU | None:
    """The factors of a matrix in CSC, or None if it is singular.

    A pivot may be as small as `threshold` times the largest entry of its column.
    """
    matrix.eliminate_zeros()
    try:
        return splu(
            matrix,
            permc_spec="MMD_AT_PLUS_A" if threshold < 1 else "COLAMD",
            diag_pivot_thresh=threshold,
            relax=1,
            panel_size=4,
            options={"SymmetricMode": threshold < 1},
        )
    except (RuntimeError, SystemError) as error:  # A failed allocation comes as either.
        if "singular" in str(error):
            return None
        raise MemoryError from error


def substitution(lu: SuperLU, compiled: bool, symmetric: bool) -> Substitution:
    """SuperLU's own, or the `compiled` one on the factors taken out of it."""

    def own(rhs: Floats, transposed: bool) -> Floats:
        return np.ascontiguousarray(lu.solve(rhs, "T" if transposed else "N"))

    if not compiled:
        return own
    pivots, upper = lu.U.diagonal(), None
    if not symmetric:
        upper = lu.U.tocsr()
        upper.data /= np.repeat(pivots, np.diff(upper.indptr))
    partners = np.argsort(lu.perm_r)[lu.perm_c] if (lu.perm_r != lu.perm_c).any() else None
    return Triangles(lu.L, pivots, np.argsort(lu.perm_c), upper, partners)
