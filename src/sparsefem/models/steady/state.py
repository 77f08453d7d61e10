"""The diffusion problem solved for one coefficient, and its linearisation there."""

import copy
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fem.steady import SteadySystem
from sparsefem.linalg.choice import make_solver, prefers_direct
from sparsefem.linalg.factors import factorised
from sparsefem.linalg.system import System, Tally
from sparsefem.machine import one_blas_thread
from sparsefem.models.coefficients import CoefficientCore, State

_TOLERANCE = 1e-12
_REUSE = 4  # A coefficient serves about this many solves for each experiment.


class Steady(CoefficientCore):
    """What all states of one `Diffusion` share. `reader` is None where the whole field is seen."""

    _transient = ("_first",)

    def __init__(
        self, system: SteadySystem, reader: Sparse | None, stacked: bool, linear_solver: str
    ) -> None:
        self.system, self.reader, self.choice = system, reader, linear_solver
        self.space = system.space
        self.experiments, self.coupled = system.loads.shape[1], reader is None
        seen = system.space.nodes if reader is None else reader.shape[0]
        self.data_shape = (self.experiments, seen) if stacked else (seen,)
        self.mesh, self.sensed, self.tally = system.space.mesh, reader is not None, Tally()
        self._first: SteadyState | None = None

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return self.tally.solves

    def forward(self, u: Coefficient) -> Floats:
        """The data for a coefficient in any form."""
        return self.at(u).values.copy()

    def gradient(self, u: Floats, r: Array) -> Floats:
        """The gradient of `inner(r, forward)` in log u."""
        return self.at(u).adjoint(r)

    def fields(self, u: Floats) -> dict[str, Floats]:
        """The coefficient, and the state of each experiment."""
        states = self.state(u).solutions.T
        names = ["state"] if len(states) == 1 else [f"state_{i}" for i in range(len(states))]
        return {"coefficient": u} | dict(zip(names, states, strict=True))

    @one_blas_thread()
    def at(self, a: Coefficient) -> "SteadyState":
        """Every call starts from the first one's solver, so that it gives the same bits again."""
        space = self.system.space
        coefficient = space.cell_means(positive_on_cells("The coefficient", a, space))
        if (first := self._first) is None:  # Read once: another thread may replace it.
            self._first = first = self.state(coefficient)
        same = np.array_equal(coefficient, first.coefficient)
        return first if same else self.state(coefficient, first)

    def weigh(self, r: Floats) -> Floats:
        """The data's inner product, as a matrix applied to `(..., *data_shape)`."""
        if self.reader is not None:
            return r
        weighed: Floats = (self.system.space.mass @ r.reshape(-1, r.shape[-1]).T).T
        return weighed.reshape(r.shape)

    def state(self, coefficient: Floats, near: State | None = None) -> "SteadyState":
        """The solution for a coefficient. A state `near` it lends its solver and a first guess."""
        matrix = self.system.matrix(coefficient)
        if isinstance(near, SteadyState):
            return SteadyState(self, coefficient, near.solver.updated(matrix), near.unknowns)
        dimension, solves = self.system.space.kind.dimension, _REUSE * self.experiments
        solver = make_solver(matrix, self.choice, dimension, solves, self.tally)
        return SteadyState(self, coefficient, solver)


class SteadyState(State):
    """The solution for one coefficient: its `unknowns` at the free nodes, and all `solutions`."""

    threadsafe = True

    def __init__(
        self, steady: Steady, coefficient: Floats, solver: System, guess: Floats | None = None
    ) -> None:
        self._steady, self._system = steady, steady.system
        self.coefficient, self.solver, self.tolerance = coefficient, solver, _TOLERANCE
        self.data_shape, self.coupled = steady.data_shape, steady.coupled
        loads = self._system.right_hand_sides(coefficient)
        self._check_balance(loads)
        self.unknowns = self._solve(loads, guess)
        self.solutions = self._on_all_nodes(self.unknowns) + self._system.values
        self.values = self._read(self.solutions).reshape(self.data_shape)

    @property
    def pde_solves(self) -> int:
        """The right-hand sides that the model has solved so far."""
        return self._steady.pde_solves

    def weigh(self, r: Floats) -> Floats:
        """The data's inner product, as a matrix applied to `(..., *data_shape)`."""
        return self._steady.weigh(r)

    def within(self, tolerance: float, solves: int = 0) -> Self:
        """The same linearisation with rougher solves, of which about `solves` are to come."""
        twin = copy.copy(self)
        twin.tolerance, twin._sensitivities = tolerance, self._sensitivities
        size, dimension = len(self.unknowns), self._system.space.kind.dimension
        chosen = self._steady.choice == "auto" and self.solver.method.iterative
        if chosen and prefers_direct(size, dimension, solves):
            twin.solver = System(self.solver.matrix, factorised, self._steady.tally)
        return twin

    def forward(self, u: ArrayLike) -> Floats:
        """The change of the data for a change `u` of log a, a cell array."""
        change = arguments.array("The change of log a", u, self.coefficient.shape, copy=False)
        data: Floats = self.responses(change[:, None])[0]
        return data

    def responses(self, changes: Floats) -> Floats:
        """The same for columns `(cells, k)`: `(k, *data_shape)`."""
        loads = np.stack([matrix @ changes for matrix in self._sensitivities], axis=-1)
        fields = self._on_all_nodes(self._solve(loads.reshape(len(loads), -1)))
        return self._read(fields).reshape(changes.shape[1], *self.data_shape)

    def adjoint(self, r: Floats) -> Floats:
        """The cell array whose plain sum against a change of log a is `inner(r, forward(u))`."""
        values, reader = self.weigh(r).reshape(self._steady.experiments, -1).T, self._steady.reader
        adjoints = self._adjoints(values if reader is None else reader.T @ values)
        parts = [m.T @ adjoint for m, adjoint in zip(self._sensitivities, adjoints.T, strict=True)]
        return np.asarray(np.sum(parts, axis=0))

    def sensor_rows(self, sensors: slice) -> Floats:
        """The Jacobian `(experiments, cells, sensors)`, from one solve for each sensor."""
        adjoints = self._adjoints(self._steady.reader[sensors].T.toarray())  # type: ignore[index]
        return np.array([matrix.T @ adjoints for matrix in self._sensitivities])

    @cached_property
    def _sensitivities(self) -> list[Sparse]:
        matrices = [self._system.sensitivity(field) for field in self.solutions.T]
        for matrix in matrices:
            matrix.data *= -np.repeat(self.coefficient, len(self._system.space.cell_nodes))
        return matrices

    def _solve(self, loads: Floats, guess: Floats | None = None) -> Floats:
        return self.solver.solve(loads, self.tolerance, guess)

    def _adjoints(self, loads: Floats) -> Floats:
        loads = loads[self._system.free]
        for piece, shares in self._floating:
            loads[piece] -= np.outer(shares, loads[piece].sum(axis=0))
        return self._solve(loads)

    def _on_all_nodes(self, unknowns: Floats) -> Floats:
        """Fields `(nodes, k)`, whose integral is zero over each piece that is insulated."""
        fields = np.zeros((self._system.space.nodes, unknowns.shape[1]))
        fields[self._system.free] = unknowns
        for piece, shares in self._floating:
            fields[self._system.free[piece]] -= shares @ unknowns[piece]
        return fields

    def _read(self, fields: Floats) -> Floats:
        reader = self._steady.reader
        return np.ascontiguousarray((fields if reader is None else reader @ fields).T)

    @cached_property
    def _floating(self) -> list[tuple[Floats, Floats]]:
        """Each insulated piece, with its nodes' shares of its size."""
        if not self.solver.floating:
            return []
        sizes = self._system.space.mass.sum(axis=1)[self._system.free]
        return [(piece, sizes[piece] / sizes[piece].sum()) for piece in self.solver.floating]

    def _check_balance(self, loads: Floats) -> None:
        for piece, shares in self._floating:
            totals = loads[piece].sum(axis=0)
            if (excess := np.abs(totals) > 1e-9 * np.abs(loads[piece]).sum(axis=0)).any():
                raise InputError(
                    f"There is no steady state: sources and fluxes add up to {totals[excess][0]:g} "
                    "on a piece of the mesh that has no Fixed or Exchange boundary. Make them "
                    "balance (source is 1 by default), or add such a boundary."
                )
            loads[piece] -= np.outer(shares, totals)
