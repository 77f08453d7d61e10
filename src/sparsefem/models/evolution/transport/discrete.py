"""The discrete transport equation, and what a load does in it."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Sparse
from sparsefem.fem import store
from sparsefem.fem.assembly import Space
from sparsefem.fem.flow import FlowTerms, Material
from sparsefem.fem.unknowns import Unknowns
from sparsefem.linalg.choice import checked_choice
from sparsefem.linalg.functions.dynamics import Modes
from sparsefem.linalg.system import System
from sparsefem.models.evolution.transport.courses import Course
from sparsefem.models.evolution.transport.known import Known, assembled
from sparsefem.models.evolution.transport.pencil import Pencil


class Discrete:
    """The state holds the values at the nodes, and then those of any stores.

    `free` picks among them all.
    """

    def __init__(
        self, space: Space, material: Material, terms: FlowTerms, known: Known, linear_solver: str
    ) -> None:
        self.space, self.material, self.boundary = space, material, known.boundary
        self.unknowns = unknowns = Unknowns(
            space, self.boundary.fixed, _blocks(known, space, terms)
        )
        stiffness = terms.stiffness + self.boundary.exchange
        if known.form is not None:
            stiffness = stiffness + assembled(known.form, space)
        self._mass, self._stiffness = matrices = unknowns.matrices(terms.mass, stiffness)
        mass, stiffness = map(unknowns.restricted, matrices)
        self.pencil = Pencil(mass, stiffness, checked_choice(linear_solver), space.kind.dimension)
        self.free, self.spread = unknowns.free, unknowns.spread(terms.upwind)
        """`spread` takes a load on all nodes to the stabilised one on the free values."""

    def __str__(self) -> str:
        return f"{self.space.cells:,} {'radial ' * self.space.radial}{self.space.kind.plural}"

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
        """Fields `(..., free values)` on the nodes, with zeros at the fixed ones."""
        return self.unknowns.whole(fields)[..., : self.space.nodes]

    def point_loads(self, positions: Floats, noun: str) -> Sparse:
        """The loads `(points, nodes)` of unit sources."""
        loads = self.space.locator.evaluation(positions, f"{noun} {{}}".format)
        return self.unknowns.snapped(loads)

    def caused(
        self,
        load: Floats,
        course: Course,
        times: Floats,
        reader: Sparse | None = None,
        lags: Floats | None = None,
    ) -> Floats:
        """The same for a stabilised load on the free values."""
        vectors, modes, _ = self.pencil.project(sp.csr_array(load[None]), course, times)[0]
        if reader is None:
            return self.on_all_nodes(modes.at(course.response(times)).T @ vectors)
        return self.read(vectors, modes, reader, lags).at(course.response(times)).T

    def read(self, vectors: Floats, modes: Modes, reader: Sparse, lags: Floats | None) -> Modes:
        """The modes of a projection, as the sensors show them."""
        seen = modes.seen(reader[:, self.free] @ vectors.T)
        return seen if lags is None else seen.lagged(lags)


def _blocks(known: Known, space: Space, terms: FlowTerms) -> list[store.Block]:
    blocks = [store.on_boundary(*own, space, terms, known.times) for own in known.boundary.stores]
    return (
        blocks
        if known.store is None
        else [*blocks, *store.at_each_point(known.store, space, terms, known.times)]
    )
