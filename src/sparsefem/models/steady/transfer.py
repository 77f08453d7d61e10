"""The field of each electrode, which gives all readings and their derivatives."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from sparsefem import arguments
from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.fem.boundary import BoundaryTerms, Flux
from sparsefem.fem.coefficients import Coefficient
from sparsefem.fem.steady import SteadySystem
from sparsefem.linalg.blocks import ROWS_FOR_KERNELS
from sparsefem.models.coefficients import CoefficientCore, State
from sparsefem.models.steady.baseline import uniform_conductivity
from sparsefem.models.steady.state import Steady, SteadyState
from sparsefem.models.steady.wiring import Wiring


class Transfer(CoefficientCore):
    """Steady diffusion with one experiment for each electrode, read through a `Wiring`."""

    def __init__(
        self, space: Space, points: Floats, reader: Sparse, wiring: Wiring, linear_solver: str
    ) -> None:
        self.mesh, self.wiring, self.data_shape = space.mesh, wiring, wiring.injection.shape
        self.space, self._points, self.shift = space, points, np.zeros(self.data_shape)
        pieces = connected_components(space.neighbours)[1][reader.argmax(axis=1)]
        wiring.check_pieces(pieces)
        # Each unit current leaves by all electrodes of its piece. That cancels in balanced rows.
        together = pieces[:, None] == pieces
        loads = reader.T @ (np.eye(len(pieces)) - together / together.sum(axis=0))
        system = SteadySystem(space, [BoundaryTerms(space, Flux(0))] * len(pieces), loads)
        self.steady = Steady(system, sp.csr_array(loads.T), True, linear_solver)

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.steady.pde_solves

    @property
    def points(self) -> Floats:
        """The electrodes."""
        return self._points

    def count_from(self, baseline: ArrayLike) -> float:
        """Make these the readings of the uniform conductivity that fits them best, and give it."""
        readings = arguments.array("baseline", baseline, self.data_shape, missing=True)
        unit = self.forward(1.0)
        background = uniform_conductivity(readings, unit, self.wiring)
        self.baseline, self.shift = readings, np.nan_to_num(readings - unit / background)
        return background

    def forward(self, u: Coefficient) -> Floats:
        """The data for a conductivity in any form."""
        return self.at(u).values

    def at(self, a: Coefficient) -> "TransferState":
        """The state for a conductivity in any form."""
        return TransferState(self, self.steady.at(a))

    def state(self, coefficient: Floats, near: State | None = None) -> "TransferState":
        """The solution for a conductivity. A state `near` it lends its solver and a first guess."""
        start = near.fields_of_electrodes if isinstance(near, TransferState) else None
        return TransferState(self, self.steady.state(coefficient, start))

    def gradient(self, u: Floats, r: Array) -> Floats:
        """The gradient of `inner(r, forward)` in log u."""
        return self.at(u).adjoint(r)

    def readings(self, name: str, values: object, shaped: bool = False) -> Array:
        """A reading that the baseline lacks has nothing to count from, so it is missing too."""
        checked = super().readings(name, values, shaped)
        if self.baseline is None or checked.shape != self.data_shape:
            return checked
        return np.where(np.isnan(self.baseline), np.nan, checked)

    def layout(self, shape: tuple[int, ...]) -> tuple[Floats, tuple[int, int]]:
        """Each probe is a sensor, and the injections are its times. A list has only one."""
        rows, columns = (*shape, 1)[:2]
        return np.arange(1.0 * rows), (rows, columns)

    def gain_patterns(self, signal: Array) -> Floats:
        """Each electrode has a gain."""
        return self.wiring.gain_patterns(signal)

    def fields(self, u: Floats) -> dict[str, Floats]:
        """The conductivity, and the potential of the first injection."""
        potential = self.steady.state(u).solutions @ self.wiring.currents[0]
        return {"coefficient": u, "potential": potential}


class TransferState(State):
    """By reciprocity the electrodes' fields are their own adjoints, so nothing more is solved.

    With the fields as columns of U, a change δa moves the transfer matrix by -U' K(δa) U.
    """

    threadsafe = True

    def __init__(self, core: Transfer, fields_of_electrodes: SteadyState) -> None:
        self._core, self.fields_of_electrodes = core, fields_of_electrodes
        self._system, self._fields = core.steady.system, fields_of_electrodes.solutions
        self.coefficient, self.data_shape = fields_of_electrodes.coefficient, core.data_shape
        self.values = core.wiring.read(fields_of_electrodes.values) + core.shift

    @property
    def pde_solves(self) -> int:
        """The right-hand sides that the model has solved so far."""
        return self._core.pde_solves

    def forward(self, u: ArrayLike) -> Floats:
        """The change of the data for a change `u` of log a, a cell array."""
        change = arguments.array("The change of log a", u, self.coefficient.shape, copy=False)
        matrix = self._system.matrix(self.coefficient * change)
        return -self._core.wiring.read(self._fields.T @ (matrix @ self._fields))

    def responses(self, changes: Floats) -> Floats:
        """The same for columns `(cells, k)`: `(k, *data_shape)`."""
        return np.array([self.forward(change) for change in changes.T])

    def adjoint(self, r: Floats) -> Floats:
        """The cell array whose plain sum against a change of log a is `inner(r, forward(u))`."""
        differences, conductances = self._system.edges
        mixed = self._fields @ self._core.wiring.spread(r)
        if len(mixed) < ROWS_FOR_KERNELS:
            products = np.einsum("ek,ek->e", self._drops, differences @ mixed)
        else:
            from sparsefem.linalg.compiled import edges

            products = edges.products(differences.indices.reshape(-1, 2), self._fields, mixed)
        return np.asarray(-self.coefficient * (conductances @ products))

    @cached_property
    def _drops(self) -> Floats:
        """Of each field along each edge."""
        return np.asarray(self._system.edges[0] @ self._fields)
