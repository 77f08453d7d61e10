"""The discrete transport equation, and what its known causes do."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
import skfem

from sparsefem import arguments
from sparsefem.arrays import Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.fem.assembly import Space
from sparsefem.fem.boundary import BoundaryTerms
from sparsefem.fem.coefficients import at_points, on_cells
from sparsefem.fem.flow import FlowTerms, Material, flow_terms
from sparsefem.linalg.choice import checked_choice
from sparsefem.linalg.functions.dynamics import Modes
from sparsefem.linalg.system import System, floating_pieces
from sparsefem.mesh.cells import spell
from sparsefem.models.evolution.transport.courses import Course, Onset
from sparsefem.models.evolution.transport.pencil import Pencil

STEADY = 1e-11  # The tolerance of a steady solve.


class Known(NamedTuple):
    """What the user states besides the material."""

    boundary: BoundaryTerms
    source: Any
    start: Any
    form: Any


class Equation:
    """The state is a constant part, `rest`, plus what loads add to it from zero on."""

    def __init__(self, space: Space, material: Material, known: Known, linear_solver: str) -> None:
        self.space, self.material, self.boundary = space, material, known.boundary
        self.free, terms = known.boundary.free, flow_terms(space, material)
        stiffness = terms.stiffness + known.boundary.exchange + _assembled(known.form, space)
        inner = (matrix.tocsr()[self.free][:, self.free] for matrix in (terms.mass, stiffness))
        self.pencil = Pencil(
            next(inner), next(inner), checked_choice(linear_solver), space.kind.dimension
        )
        self.spread: Sparse = sp.eye_array(space.nodes, format="csr")[self.free]
        """From a load on all nodes to the stabilised one on the free nodes."""
        if terms.upwind is not None:
            self.spread = terms.upwind[self.free][:, self.free] @ self.spread
        self._steady = isinstance(known.start, str)
        self._start = self._checked_start(known.start)
        self._first = np.where(self.boundary.fixed, self.boundary.values, self._start)
        supply = self.boundary.load[self.free] + self._source_load(known.source, terms)
        self._lasting = supply - (stiffness @ self._first)[self.free]
        self._lasting *= (
            np.abs(self._lasting) > 1e-14 * (abs(stiffness) @ abs(self._first))[self.free]
        )
        self._instant = (terms.mass @ (self._start - self._first))[self.free]
        if self._steady:
            self._refuse_floating()

    def __str__(self) -> str:
        return f"{self.space.cells:,} {self.space.kind.plural}"

    def fields(self) -> dict[str, Floats]:
        """The material's cell arrays by name. A tensor shows the mean of its principal values."""
        conductivity, capacity = self.material[:2]
        if conductivity.ndim > 1:
            conductivity = np.einsum("nxx->n", conductivity) / conductivity.shape[1]
        return {"conductivity": conductivity, "capacity": capacity}

    def steady_solver(self, solves: int) -> System:
        """For A alone."""
        return self.pencil.solver(0.0, solves)

    def on_all_nodes(self, fields: Floats) -> Floats:
        """Fields `(..., free nodes)` with zeros at the fixed nodes."""
        whole = np.zeros((*fields.shape[:-1], self.space.nodes))
        whole[..., self.free] = fields
        return whole

    @cached_property
    def rest(self) -> Floats:
        """The start, with the fixed values in place."""
        if not (self._steady and self._lasting.any()):
            return self._first
        return self._first + self.on_all_nodes(self.steady_solver(2).solve(self._lasting, STEADY))

    def known(
        self, times: Floats, reader: Sparse | None = None, lags: Floats | None = None
    ) -> Floats:
        """The state `(times, nodes)` without the unknown, or what a `reader` with `lags` shows."""
        values = np.tile(self.rest if reader is None else reader @ self.rest, (len(times), 1))
        if self._steady:
            return values
        for load, order in (self._lasting, 0), (self._instant, -1):
            if load.any() and times.any():
                values += (
                    self.caused(load, Onset(order), times, reader, lags) * (times > 0)[:, None]
                )
        conflict = self._start - self._first
        if conflict.any():  # A sensor starts from the start, though a fixed value holds at once.
            left = np.exp(-times[:, None] / np.maximum(0 if lags is None else lags, 1e-200))
            values += left * (conflict if reader is None else reader @ conflict)
        return values

    def caused(
        self,
        load: Floats,
        course: Course,
        times: Floats,
        reader: Sparse | None = None,
        lags: Floats | None = None,
    ) -> Floats:
        """The same for a stabilised load on the free nodes."""
        vectors, modes, _ = self.pencil.project(sp.csr_array(load[None]), course, times)[0]
        if reader is None:
            return self.on_all_nodes(modes.at(course.response(times)).T @ vectors)
        return self.read(vectors, modes, reader, lags).at(course.response(times)).T

    def read(self, vectors: Floats, modes: Modes, reader: Sparse, lags: Floats | None) -> Modes:
        """The modes of a projection, as the sensors show them."""
        seen = modes.seen(reader[:, self.free] @ vectors.T)
        return seen if lags is None else seen.lagged(lags)

    def _checked_start(self, start: Any) -> Floats:
        space = self.space
        if isinstance(start, str):
            if start != "steady":
                raise InputError(
                    'start must be a number, a node array, a function of points or "steady", '
                    f"but it is {start!r}."
                )
            return np.zeros(space.nodes)
        if callable(start) or np.ndim(start) == 0:
            return at_points("start", start, space.points)
        return space.node_array("start, as a node array,", start)

    def _source_load(self, source: Any, terms: FlowTerms) -> Floats:
        space = self.space
        if source is None:
            return np.zeros(len(self.free))
        if not isinstance(source, Spikes):
            return np.asarray(terms.cell_load(on_cells("source", source, space, 0.0))[self.free])
        positions, weights = scalar_spikes("source", source, space.kind.dimension)
        loads = space.locator.evaluation(positions, "known source {}".format)
        return np.asarray(self.spread @ (weights @ loads))

    def _refuse_floating(self) -> None:
        if pieces := floating_pieces(self.pencil.stiffness, symmetric=False):
            place = spell(self.space.points[self.free[pieces[0][0]]])
            raise InputError(
                f"There is no steady state: what is put in around {place} has no way out. Give "
                "that part of the mesh a Fixed or an Exchange boundary, or a decay. With a flow, "
                "fix the value where it enters."
            )


def _assembled(form: object, space: Space) -> Sparse:
    if form is None:
        return sp.csr_array((space.nodes, space.nodes))
    if not isinstance(form, skfem.BilinearForm):
        raise InputError(
            f"form must be a skfem.BilinearForm, but it is a {type(form).__name__}. "
            "Put @skfem.BilinearForm before a function of (u, v, w)."
        )
    matrix = sp.csr_array(form.assemble(basis := skfem.Basis(space.mesh, space.element)))
    theirs = np.zeros(space.nodes, int)
    theirs[space.cell_nodes] = basis.element_dofs
    matrix = matrix[theirs][:, theirs]
    arguments.array("The matrix of form", matrix.data)
    return matrix
