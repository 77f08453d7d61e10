"""What the time-dependent PDE models share: the mesh, the time grid and the matrices."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sparsefem import arguments
from sparsefem.arrays import Floats, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.fem.boundary import Boundary, BoundaryTerms
from sparsefem.linalg.choice import checked_choice, make_solver
from sparsefem.linalg.system import System, Tally


class Evolution:
    """A PDE with `mass` and `stiffness` on the free nodes, and equal steps up to `final_time`."""

    _transient = ("_lifted",)

    def __init__(
        self,
        space: Space,
        grid: tuple[float, int],
        coefficient: Floats,
        boundary: Boundary,
        linear_solver: str,
    ) -> None:
        self.final_time = arguments.positive("final_time", grid[0])
        self.steps = arguments.count("steps", grid[1])
        self.step = self.final_time / self.steps
        self.space, self.coefficient = space, coefficient
        self._choice = checked_choice(linear_solver)
        self.boundary = BoundaryTerms(space, boundary)
        self.free, self.tally = self.boundary.free, Tally()
        self.affine = bool(self.boundary.values.any() or self.boundary.load.any())

    def __str__(self) -> str:
        cells = f"{self.space.cells:,} {self.space.kind.plural}"
        return f"{cells}, {self.steps:,} steps to {self.final_time:g}"

    @cached_property
    def matrices(self) -> tuple[Sparse, Sparse]:
        """The mass and the stiffness."""
        stiffness = self.space.stiffness(self.coefficient) + self.boundary.exchange
        free, mass = self.free, self.space.mass
        self._lifted = stiffness @ self.boundary.values
        vars(self.space).pop("slots", None)  # As large as a matrix, and not needed again.
        return mass[free][:, free], stiffness[free][:, free]

    def boundary_loads(self) -> tuple[Floats, Floats]:
        """The loads that boundary values put on the free nodes: at the start, and at all times."""
        _ = self.matrices
        start, steady = -(self.space.mass @ self.boundary.values), self.boundary.load - self._lifted
        return start[self.free], steady[self.free]

    def solver(self, matrix: Sparse, solves: int) -> System:
        """A solver for about `solves` right-hand sides."""
        return make_solver(matrix, self._choice, self.space.kind.dimension, solves, self.tally)

    def on_free_nodes(self, loads: Sparse) -> Sparse:
        """`loads[:, free]`, in a time that does not grow with the mesh."""
        loads, free = loads.tocsr(), self.free
        columns = np.searchsorted(free, loads.indices).clip(max=len(free) - 1)
        kept = free[columns] == loads.indices
        starts = np.append(0, np.cumsum(kept))[loads.indptr]
        return sp.csr_array((loads.data[kept], columns[kept], starts), (len(starts) - 1, len(free)))

    def on_all_nodes(self, fields: Floats) -> Floats:
        """Fields `(..., free nodes)` with zeros at the fixed nodes."""
        whole = np.zeros((*fields.shape[:-1], self.space.nodes))
        whole[..., self.free] = fields
        return whole
