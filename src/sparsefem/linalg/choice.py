"""The automatic choice between `Direct` and `Multigrid`."""

from functools import partial

from sparsefem import arguments
from sparsefem.arrays import Sparse
from sparsefem.linalg.factors import factorised
from sparsefem.linalg.multigrid.solver import ladder
from sparsefem.linalg.system import System, Tally
from sparsefem.machine import require_memory


def checked_choice(linear_solver: str) -> str:
    """The `linear_solver` argument of a model."""
    return arguments.choice("linear_solver", linear_solver, ("auto", "multigrid", "direct"))


def make_solver(
    matrix: Sparse, choice: str, dimension: int, solves: int, tally: Tally, symmetric: bool = True
) -> System:
    """The solver that `choice` names, or the faster for about `solves` right-hand sides."""
    size = matrix.shape[0]
    if choice == "auto":
        choice = "direct" if prefers_direct(size, dimension, solves, symmetric) else "multigrid"
    if choice == "multigrid":
        return System(matrix, ladder, tally)
    entries = (2 * size, 9 * size**1.15, 6 * size**1.4)[dimension - 1]
    require_memory(50 * entries, f"Factorising {size:,} unknowns", 'Use linear_solver="multigrid".')
    return System(matrix, partial(factorised, brief=solves < 500), tally)


def prefers_direct(size: int, dimension: int, solves: int, symmetric: bool = True) -> bool:
    """Crossovers from benchmarks/multigrid.py. Memory caps the size in 2D, and fill in 3D."""
    if dimension == 1 or size < 2_000:
        return True
    if not symmetric:  # An iterative solve costs four times as much.
        solves *= 4
    if dimension == 2:
        return size < min(1_500 * solves, 300_000)
    return size < min(100 * solves, 12_000)
