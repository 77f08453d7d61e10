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
from sparsefem.models.steady.network import ROWS_FOR_KERNELS

if TYPE_CHECKING:
    from sparsefem.models.steady.transfer import Transfer

TOLERANCE = 1e-12
_FEW = 20  # Products that cost less than storing the Jacobian.
_MOST_ENTRIES = 10**8
_ROUNDING = 1e-4  # The share by which single precision may change a product.


class TransferState(State):
    """By reciprocity the electrodes' fields are their own adjoints, so nothing more is solved.

    With the fields as columns of U, a change δa moves the transfer matrix by -U' A(δa) U.
    """

    threadsafe = True
    _stored: tuple[Array, Floats] | None = None
    _single: tuple[Floats, float] | None = None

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
        """For many products, in single precision; as a stored Jacobian if the readings are few."""
        if solves <= _FEW or tolerance <= 1e-9:
            return self
        # Each reading has its own unit, since they differ by powers of ten.
        units = np.abs(self._core.wiring.read(self.transfer)).ravel()
        units += np.median(units) or np.abs(self.transfer).max()
        entries = math.prod(self.data_shape) * len(self.coefficient)
        if entries < min(self.solutions.size * self.solutions.shape[1] / 4, _MOST_ENTRIES):
            return self._with_jacobian(units)
        pays = len(self.solutions) >= ROWS_FOR_KERNELS and tolerance > 1e-8
        return self._rounded(units) if pays else self

    def _rounded(self, units: Floats) -> Self:
        """With the fields in single precision, unless the readings are their small differences."""
        twin, size = copy.copy(self), np.abs(self.solutions).max()
        twin._single = (self.solutions / size).astype(np.float32), size**2
        probe = np.random.default_rng(0).standard_normal(len(self.coefficient))
        exact, rough = (own.forward(probe).ravel() / units for own in (self, twin))
        return twin if np.linalg.norm(rough - exact) <= _ROUNDING * np.linalg.norm(exact) else self

    def _with_jacobian(self, units: Floats) -> Self:
        core, twin = self._core, copy.copy(self)
        stored = np.empty((len(self.coefficient), math.prod(self.data_shape)), np.float32)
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
        core, (fields, unit) = self._core, self._single or (self.solutions, 1.0)
        forms = unit * core.network.forms(self.coefficient * change, fields)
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
        core, (fields, unit) = self._core, self._single or (self.solutions, 1.0)
        weights = -unit * core.wiring.spread(core.scales * r)
        return self.coefficient * core.network.gradient(weights, fields)
