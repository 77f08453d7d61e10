"""The field of each electrode for one conductivity, and the products with the Jacobian there."""

import copy
import math
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.linalg.system import System
from sparsefem.models.coefficients import State

if TYPE_CHECKING:
    from sparsefem.models.steady.transfer import Transfer

TOLERANCE = 1e-12
_FEW = 20  # Products that cost less than storing the Jacobian.
_MOST_ENTRIES = 10**8


class TransferState(State):
    """By reciprocity the electrodes' fields are their own adjoints, so nothing more is solved.

    With the fields as columns of U, a change δa moves the transfer matrix by -U' A(δa) U.
    """

    threadsafe = True
    _stored: tuple[Array, Floats] | None = None

    def __init__(
        self, core: "Transfer", coefficient: Floats, solver: System, guess: Floats | None = None
    ) -> None:
        self._core, self.coefficient, self.solver = core, coefficient, solver
        self.data_shape, loads = core.data_shape, core.loads.toarray()
        self.solutions = solver.solve(np.tile(loads, (core.network.copies, 1)), TOLERANCE, guess)
        self.transfer: Floats = core.loads.T @ self.potentials

    @property
    def potentials(self) -> Floats:
        """Those of a unit current into each electrode, `(nodes, electrodes)`."""
        return np.asarray(self.solutions.reshape(-1, *self._core.loads.shape).sum(axis=0))

    @property
    def values(self) -> Floats:  # type: ignore[override]
        """The data."""
        core = self._core
        return core.scales * core.wiring.read(self.transfer) + core.shift

    @property
    def pde_solves(self) -> int:
        """The right-hand sides that the model has solved so far."""
        return self._core.pde_solves

    def within(self, tolerance: float, solves: int = 0) -> Self:
        """With the Jacobian stored, if the readings are so few that many products gain by that."""
        entries = math.prod(self.data_shape) * len(self.coefficient)
        cheaper = 4 * entries < self.solutions.size * self.solutions.shape[1]
        if not (cheaper and solves > _FEW and entries < _MOST_ENTRIES and tolerance > 1e-9):
            return self
        core, twin = self._core, copy.copy(self)
        stored = np.empty((len(self.coefficient), math.prod(self.data_shape)), np.float32)
        # Single precision halves the traffic. Each reading gets its own unit, to stay in range.
        units = np.abs(core.wiring.read(self.transfer)).ravel()
        units += np.median(units) or np.abs(self.transfer).max()
        for cells, forms in core.network.forms_by_cell(self.solutions):
            rows = core.wiring.read(forms).reshape(len(forms), -1)
            stored[cells] = rows * (self.coefficient[cells, None] / units)
        twin._stored = stored, -core.scales * units.reshape(self.data_shape)
        return twin

    def forward(self, u: ArrayLike) -> Floats:
        """The change of the data for a change `u` of log a, a cell array."""
        change = arguments.array("The change of log a", u, self.coefficient.shape, copy=False)
        if self._stored is not None:
            return np.asarray(self.responses(change[:, None])[0])
        core = self._core
        forms = core.network.forms(self.coefficient * change, self.solutions)
        return -core.scales * core.wiring.read(forms)

    def responses(self, changes: Floats) -> Floats:
        """The same for columns `(cells, k)`: `(k, *data_shape)`."""
        if self._stored is None:
            return np.array([self.forward(change) for change in changes.T])
        rows, units = self._stored
        return np.asarray((changes.T.astype(np.float32) @ rows).reshape(-1, *units.shape) * units)

    def adjoint(self, r: Floats) -> Floats:
        """The cell array whose plain sum against a change of log a is `inner(r, forward(u))`."""
        if self._stored is not None:
            rows, units = self._stored
            size = np.abs(pull := (r * units).ravel()).max() or 1
            return np.asarray(size * (rows @ (pull / size).astype(np.float32)).astype(float))
        core = self._core
        weights = core.wiring.spread(core.scales * r)
        return -self.coefficient * core.network.gradient(weights, self.solutions)
