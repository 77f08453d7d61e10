"""Steady diffusion with an unknown coefficient."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.fem.assembly import Space
from sparsefem.fem.boundary import Boundary, BoundaryTerms, Fixed
from sparsefem.fem.coefficients import Coefficient, on_cells
from sparsefem.fem.sensors import Sensors, checked_sensors, in_space
from sparsefem.fem.steady import SteadySystem
from sparsefem.linalg.choice import checked_choice
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import BuiltInModel, LinearModel
from sparsefem.models.finer import refinable
from sparsefem.models.reuse import space_of
from sparsefem.models.steady.state import Steady


@dataclass(frozen=True)
class Experiment:
    """One of several ways to drive a `Diffusion` model. What is None is the model's own."""

    source: Coefficient | Spikes | None = None
    boundary: Boundary | None = None


class Diffusion(BuiltInModel):
    """-div(a ∇y) = source, with first-order elements. The unknown is a > 0, a cell array.

    The data are the state `(nodes,)` in the L² product, or with `observe=Sensors(...)` readings
    `(sensors,)` in the plain sum. With `experiments` they gain a first axis; the experiments share
    one matrix, so they must fix the same nodes and have the same coefficients of exchange.

    `source` is a number, a cell array, a function of points, a dict by subdomain (zero elsewhere)
    or `Spikes`. On a piece that is insulated all round, sources and fluxes must balance, and the
    state has the integral zero.

    >>> import sparsefem as sf
    >>> ends = {"left": sf.Fixed(0), "right": sf.Fixed(0)}
    >>> model = sf.Diffusion(sf.rectangle(4, element="quad"), source=8, boundary=ends)
    >>> print(model.forward(2.0).max().round(12))
    0.5
    """

    _core: Steady

    @refinable
    def __init__(
        self,
        mesh: Mesh,
        source: Coefficient | Spikes = 1.0,
        boundary: Boundary = Fixed(0),
        *,
        experiments: Sequence[Experiment] | None = None,
        observe: Sensors | None = None,
        linear_solver: str = "auto",
    ) -> None:
        space, choice = space_of(mesh), checked_choice(linear_solver)
        self.mesh, self.observe = mesh, checked_sensors(observe)
        if observe is not None and observe.times is not None:
            raise InputError("Diffusion is a steady state, so its Sensors take no times.")
        listed = [Experiment()] if experiments is None else experiments
        if not isinstance(listed, Sequence) or {type(entry) for entry in listed} != {Experiment}:
            raise InputError("experiments must be a list of Experiment(source, boundary).")
        terms = [
            BoundaryTerms(space, boundary if e.boundary is None else e.boundary) for e in listed
        ]
        loads = [_load(space, source if e.source is None else e.source) for e in listed]
        reader = None if observe is None else in_space(observe, space)
        system = SteadySystem(space, terms, np.column_stack(loads))
        super().__init__(Steady(system, reader, experiments is not None, choice))
        self._core.sensors = observe

    def __repr__(self) -> str:
        space, count = self._core.system.space, self._core.experiments
        several = f", {count} experiments" if count > 1 else ""
        seen = self.observe or "the whole field"
        return f"Diffusion({space.cells:,} {space.kind.plural}{several}, observing {seen})"

    def forward(self, a: Coefficient) -> Floats:
        """The data for the coefficient `a`, in any form that a coefficient may take."""
        return self._core.forward(a)

    def linearise(self, a: Coefficient) -> LinearModel:
        """The linear model at `a`. Its unknown is a change of log a, a cell array.

        Its `adjoint` is a cell array too, for the plain sum over the cells.
        """
        return LinearModel(self._core.at(a))


def _load(space: Space, source: Coefficient | Spikes) -> Floats:
    if not isinstance(source, Spikes):
        return space.cell_load(on_cells("source", source, space, rest=0.0))
    positions, weights = scalar_spikes("source", source, space.kind.dimension)
    load: Floats = weights @ space.locator.evaluation(positions, "source {}".format)
    return load
