"""A sparse factorisation, for one matrix and many right-hand sides."""

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.factors import factorised
from sparsefem.linalg.solver import LinearSolver
from sparsefem.linalg.system import System


class Direct(LinearSolver):
    """Solve `matrix @ x = rhs` to round-off by sparse factorisation.

    `matrix` is real, in any sparse format or dense. A symmetric one is positive definite, or
    singular by a free constant, as with an insulated boundary: the load must then balance.
    Any other one must not be singular.

    >>> Direct([[2, -1], [-1, 2]]).solve([1, 1])
    array([1., 1.])
    >>> Direct([[1, -1], [0, 1]]).solve([1, 1], transposed=True)
    array([1., 2.])
    """

    def __init__(self, matrix: Sparse) -> None:
        self._system = System(matrix, factorised)

    def __repr__(self) -> str:
        return f"Direct({self._system.size:,} unknowns)"

    def _solve(self, rhs: Floats, guess: Floats | None, transposed: bool) -> Floats:
        return self._system.solve(rhs, 0.0, transposed=transposed)
