"""Cholesky factors from the CHOLMOD that comes with CVXOPT, which is an optional extra."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.linalg.checks import not_positive, planar
from sparsefem.machine import extend_blas_limit

_CACHED = 12_000


def factorise(matrix: Sparse) -> tuple[Sparse, Floats, Indices] | None:
    """L, the pivots and the order of L D L'. None where CHOLMOD is missing, or does not pay.

    In 2D its factors are fuller than SuperLU's. Once they outgrow the cache, the slower solves soon
    use up what the set-up gains.
    """
    if planar(matrix) and matrix.shape[0] > _CACHED:
        return None
    try:
        import cvxopt
        from cvxopt import cholmod
    except ImportError:
        return None
    extend_blas_limit()  # CVXOPT has an OpenBLAS of its own.
    if cholmod.options.get("supernodal", 2) != 2:  # A program's own setting changes the factors.
        return None
    upper = sp.triu(matrix, format="coo")
    upper.eliminate_zeros()
    rows, columns = (cvxopt.matrix(part.astype(np.int64)) for part in (upper.col, upper.row))
    given = cvxopt.spmatrix(cvxopt.matrix(upper.data), rows, columns, matrix.shape)
    factors = cholmod.symbolic(given)
    try:
        cholmod.numeric(given, factors)
    except ArithmeticError:
        raise not_positive() from None
    order = cvxopt.matrix(np.arange(float(matrix.shape[0])))
    cholmod.solve(factors, order, sys=7)  # This system is the permutation alone.
    starts, indices, values = (np.asarray(part).ravel() for part in cholmod.getfactor(factors).CCS)
    roots = values[starts[:-1]]
    values /= np.repeat(roots, np.diff(starts))
    lower = sp.csc_array((values, indices, starts), shape=matrix.shape)
    return lower, roots**2, np.asarray(order).ravel().astype(int)
