"""The field of each electrode, which gives all readings and their derivatives."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.estimates.survey import Survey
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fem.second_order import SecondOrder
from sparsefem.linalg.choice import make_solver
from sparsefem.linalg.system import System, Tally
from sparsefem.machine import one_blas_thread, require_memory
from sparsefem.models.coefficients import CoefficientCore, State
from sparsefem.models.steady.baseline import uniform_conductivity
from sparsefem.models.steady.coverage import seen_cells
from sparsefem.models.steady.electrodes import Electrodes
from sparsefem.models.steady.network import Network
from sparsefem.models.steady.potentials import TOLERANCE, TransferState

_REUSE = 4  # A matrix costs about as much as this many solves for each electrode.


class Transfer(CoefficientCore):
    """Steady diffusion with one solve for each electrode, read through their wiring."""

    space: Space
    _transient = ("_first",)

    def __init__(self, electrodes: Electrodes, linear_solver: str) -> None:
        self.electrodes, self.wiring, self.choice = electrodes, electrodes.wiring, linear_solver
        self.space, self.data_shape = electrodes.space, self.wiring.injection.shape
        self.mesh = self.space.mesh
        self.network, self.tally = Network(electrodes.space, electrodes.waves()), Tally()
        self.loads, self.shift = sp.csr_array(electrodes.loads()), np.zeros(self.data_shape)
        self._first: TransferState | None = None

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.tally.solves

    @property
    def points(self) -> Floats:
        """The electrodes."""
        return self.electrodes.points

    @cached_property
    def survey(self) -> Survey | None:
        """None for a flat or solid body that the electrodes surround."""
        placed = self.electrodes
        if len(self.mesh.p) == 1 or not (placed.extruded or placed.padded):
            return None
        uniform = self._uniform()
        unit, sheet = uniform.values - self.shift, len(self.mesh.p) == 2 and not placed.extruded
        seen = seen_cells(placed, uniform, unit)
        return Survey(placed.points, self.wiring.rows, placed.span, unit, seen, sheet)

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

    @one_blas_thread()
    def once(self, u: Coefficient) -> Floats:
        """`forward`, one wave at a time, and without keeping any field."""
        coefficient = self.space.cell_means(positive_on_cells("The coefficient", u, self.space))
        loads, transfer = self.loads.toarray(), np.zeros(2 * self.loads.shape[1:])
        for matrix in self.network.blocks(coefficient):
            solver = make_solver(
                matrix, self.choice, len(self.mesh.p), _REUSE * len(transfer), Tally()
            )
            transfer += self.loads.T @ solver.solve(loads, TOLERANCE)
        return self.scales * self.wiring.read(transfer) + self.shift

    @cached_property
    def scales(self) -> Floats | float:
        """For a long, uniform body, each reading by second-order elements over our own.

        Most of the mesh's error arises at the electrodes, and is that same share in any ground.
        """
        placed = self.electrodes
        if not placed.extruded or isinstance(self.space, SecondOrder):
            return 1.0
        finer = Electrodes(SecondOrder(self.space), placed.points, self.wiring, True)
        exact, state = Transfer(finer, self.choice).once(1.0), self._uniform()
        ours = self.wiring.read(state.transfer)
        # A reading that a uniform body nearly balances has no such share. A slight tilt shows it.
        tilts = np.tanh(2 * (self.space.samples[0] - placed.middle) / placed.apart.max()).T
        tilted = [self.wiring.read(self.network.forms(tilt, state.solutions)) for tilt in tilts]
        telling = (np.abs(ours) > 0.3 * np.hypot(*tilted)) & (
            np.abs(exact - ours) < 0.3 * np.abs(ours)
        )
        return np.divide(exact, ours, np.ones_like(ours), where=telling & ~self.wiring.driven())

    @one_blas_thread()
    def at(self, a: Coefficient) -> TransferState:
        """Every call starts from the first one's solver, so that it gives the same bits again."""
        coefficient = self.space.cell_means(positive_on_cells("The coefficient", a, self.space))
        if (first := self._first) is None:
            first = self._first = self.state(coefficient)
        same = np.array_equal(coefficient, first.coefficient)
        return first if same else self.state(coefficient, first)

    def state(self, coefficient: Floats, near: State | None = None) -> TransferState:
        """The solution for a conductivity. A state `near` it lends its solver and a first guess."""
        matrix = self.network.matrix(coefficient)
        if isinstance(near, TransferState):
            return TransferState(self, coefficient, near.solver.updated(matrix), near.solutions)
        return TransferState(self, coefficient, self._solver(matrix, self.tally))

    def _uniform(self) -> TransferState:
        """The state of conductivity 1, which is set-up and counts as no solve."""
        ones = np.ones(self.space.cells)
        return TransferState(self, ones, self._solver(self.network.matrix(ones), Tally()))

    def _solver(self, matrix: Sparse, tally: Tally) -> System:
        solves = _REUSE * self.loads.shape[1] * self.network.copies
        require_memory(
            32.0 * matrix.shape[0] * self.loads.shape[1],
            f"The fields of {self.loads.shape[1]:,} electrodes",
            "Use a coarser mesh, or split the survey.",
        )
        return make_solver(matrix, self.choice, len(self.mesh.p), solves, tally)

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
        potential = (state := self.state(u)).potentials @ self.wiring.currents[0]
        sizes = self.electrodes.space.mass.sum(axis=1)
        for piece in state.solver.floating:
            potential[piece] -= np.average(potential[piece], weights=sizes[piece])
        return {"coefficient": u, "potential": potential}
