"""A user's own matrix."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import aslinearoperator

from sparsefem import arguments
from sparsefem.arrays import Array, Floats, Operator
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.fem.time_grid import TimeGrid
from sparsefem.models.base import LinearModel
from sparsefem.models.core import Core
from sparsefem.models.maps.factors import FactorCore
from sparsefem.models.offers import Vectors
from sparsefem.models.signals import GridCore, MatrixMap
from sparsefem.optimise.piecewise import Piecewise


class Linear(LinearModel):
    """The readings `operator @ u`, real or complex, of a real unknown.

    `operator` is an array `(readings, n)`, a sparse matrix, or a SciPy `LinearOperator` with an
    `rmatvec`. The unknown is a vector `(n,)`. With `edges` `(n + 1,)` it is a `Signal` that is
    constant between them; any other signal counts by its means. With `shape` `(m, m)` it is a
    symmetric matrix, or a `LowRank`, flattened by rows. `adjoint` gives an array of that shape.
    The model keeps `operator` itself, and no copy.

    >>> Linear([[1, 1]], edges=[0, 1, 3]).forward(Signal.steps([0, 1, 3], [2, 5]))
    array([7.])
    """

    def __init__(
        self,
        operator: Operator,
        edges: ArrayLike | None = None,
        shape: tuple[int, int] | None = None,
    ) -> None:
        matrix = _checked(operator)
        self._size = size = matrix.shape[1]
        self.edges = None if edges is None else arguments.increasing("edges", edges)
        if self.edges is None:
            super().__init__(VectorCore(matrix) if shape is None else MatrixCore(matrix, shape))
        elif shape is not None:
            raise InputError("Give edges, for a signal, or shape, for a matrix, but not both.")
        elif len(self.edges) != size + 1:
            raise InputError(
                f"edges must hold {size + 1} times, one more than the operator has columns, "
                f"but it holds {len(self.edges)}."
            )
        else:
            super().__init__(CellCore(matrix, self.edges))
        self._core.complex = matrix.dtype.kind == "c"

    def __repr__(self) -> str:
        return f"Linear({self.data_shape[0]:,} readings of {self._size:,} unknowns)"


class VectorCore(Core):
    """The unknown is a vector."""

    def __init__(self, matrix: Operator) -> None:
        self.matrix, self.data_shape = matrix, matrix.shape[:1]

    def forward(self, u: ArrayLike) -> Array:
        """The data."""
        if isinstance(u, Signal):
            raise InputError("This model takes an array. Give it edges to take a Signal.")
        return np.asarray(self.matrix @ arguments.array("u", u, self.matrix.shape[1:], copy=False))

    def adjoint(self, r: Array) -> Floats:
        """The dual variable."""
        return np.asarray(np.real(self.matrix.T @ r.conj()))

    def as_vectors(self) -> Vectors:
        """As it is."""
        return Vectors.of_arrays(self.matrix.shape[1:], np.ravel)


class MatrixCore(FactorCore):
    """The unknown is a symmetric matrix. Factors are their own sketches."""

    dtype = np.dtype(float)

    def __init__(self, matrix: Operator, shape: tuple[int, int]) -> None:
        self._flat, self.data_shape = VectorCore(matrix), matrix.shape[:1]
        self.size = round(matrix.shape[1] ** 0.5)
        if self.size**2 != matrix.shape[1] or np.ravel(shape).tolist() != [self.size] * 2:
            raise InputError(
                f"shape must be (m, m), where m² is the operator's {matrix.shape[1]} columns, "
                f"but it is {shape}."
            )

    def forward(self, u: ArrayLike) -> Array:
        """The data of the symmetric part of u."""
        values = arguments.array("u", u, copy=False)
        if values.shape != (self.size**2,):
            values = arguments.array("u", values, (self.size,) * 2, copy=False)
        return self._flat.forward(self._symmetric(values).ravel())

    def adjoint(self, r: Array) -> Floats:
        """The dual variable, a symmetric matrix."""
        return self._symmetric(self._flat.adjoint(r))

    def sketch(self, factor: Floats) -> Floats:
        """The factor."""
        return factor

    def crossed(self, first: Floats, second: Floats) -> Array:
        """The data of (V W' + W V')/2."""
        return self.forward(first @ second.T)

    def pulled(self, readings: list[Array], sketches: list[Floats]) -> Floats:
        """Σ adjoint(r) V over pairs of data r and factors V."""
        return np.asarray(sum(self.adjoint(r) @ v for r, v in zip(readings, sketches, strict=True)))

    def _symmetric(self, values: Floats) -> Floats:
        square = values.reshape(self.size, self.size)
        return np.asarray((square + square.T) / 2)


class CellCore(GridCore):
    """The unknown is a signal that is constant on each cell."""

    def __init__(self, matrix: Operator, edges: Floats) -> None:
        super().__init__(TimeGrid(edges, hats=False), 1, matrix.shape[:1])
        self.matrix, self.operator = matrix, MatrixMap(matrix, 1, self.grid.widths)

    def checked(self, u: object) -> Signal:
        """The signal, which may be given by its values."""
        if isinstance(u, np.ndarray | list):
            return Signal.steps(self.grid.edges, u)
        return super().checked(u)

    def adjoint(self, r: Array) -> Floats:
        """The transposed operator times r."""
        return np.asarray(self.operator.transposed(r)[:, 0] * self.grid.widths)

    def cell_columns(self, edges: Floats) -> Array:
        """Sums of the matrix's columns, where the cells are unions of its own."""
        if not isinstance(self.matrix, np.ndarray) or not np.isin(edges, self.grid.edges).all():
            return super().cell_columns(edges)
        return np.add.reduceat(self.matrix, np.searchsorted(self.grid.edges, edges[:-1]), axis=1).T

    def cell_change(self, edges: Floats, values: Floats) -> Array | None:
        """From the few columns that matter."""
        changed = np.flatnonzero(values)
        direct = isinstance(self.matrix, np.ndarray) and 8 * len(changed) < values.size
        if not direct or not np.array_equal(edges, self.grid.edges):
            return None
        return np.asarray(self.matrix[:, changed] @ values.flat[changed])

    def density(self, dual: Floats) -> Piecewise:
        """What `adjoint` gave, as the function g for which ⟨dual, u⟩ = ∫ g · u dt."""
        return self.grid.function((dual / self.grid.widths)[:, None])


def _checked(operator: Operator) -> Operator:
    if sp.issparse(operator):
        matrix = sp.csr_array(operator, copy=True)
        matrix.data = arguments.array("operator", matrix.data, real=False)
    elif hasattr(operator, "matvec"):
        matrix = aslinearoperator(operator)
        try:
            probes = matrix @ np.ones(matrix.shape[1]), matrix.T @ np.ones(matrix.shape[0])
        except NotImplementedError:
            raise InputError(
                "operator needs an rmatvec, its adjoint, as well as a matvec."
            ) from None
        arguments.array("The result of operator", np.concatenate(probes), real=False)
    else:
        matrix = arguments.array("operator", operator, real=False, copy=False)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise InputError(f"operator must have shape (readings, unknowns), not {matrix.shape}.")
    return matrix
