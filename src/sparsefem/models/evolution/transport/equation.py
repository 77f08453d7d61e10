"""What the known causes of a transport problem do."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.errors import InputError, warn
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.fem.assembly import Space
from sparsefem.fem.boundary import Timed
from sparsefem.fem.coefficients import on_cells
from sparsefem.fem.flow import FlowTerms, Material, flow_terms
from sparsefem.linalg.functions.dynamics import Diagonal, Modes
from sparsefem.linalg.system import floating_pieces
from sparsefem.mesh.cells import spell
from sparsefem.models.evolution.transport.courses import Course, Following, Onset
from sparsefem.models.evolution.transport.discrete import Discrete
from sparsefem.models.evolution.transport.known import Known, Shape, checked_start, source_parts

STEADY = 1e-11  # The tolerance of a steady solve.


class Equation(Discrete):
    """The state is a constant part, `rest`, plus what loads add to it from zero on."""

    def __init__(self, space: Space, material: Material, known: Known, linear_solver: str) -> None:
        super().__init__(
            space, material, terms := flow_terms(space, material), known, linear_solver
        )
        unknowns = self.unknowns
        self._steady = isinstance(known.start, str)
        self._start = unknowns.level_with(checked_start(known.start, space))
        supply, values = unknowns.gathered(self.boundary.load), self.boundary.values
        self.courses = [c._replace(load=unknowns.gathered(c.load)) for c in self.boundary.courses]
        for name, shape, signal in source_parts(known.source):
            load = self._source_load(name, shape, terms)
            if signal is None:
                supply += load
            else:
                self.courses.append(Timed(name, signal, load, np.zeros(space.nodes), False))
        for course in self.courses:
            supply += self._base(course) * course.load
            values = values + self._base(course) * course.lift
        fixed = unknowns.padded(self.boundary.fixed)
        self._first = np.where(fixed, unknowns.padded(values), self._start)[unknowns.tied]
        self._lasting = supply - unknowns.gathered(self._stiffness @ self._first)
        if self._first.any():
            round_off = 1e-14 * unknowns.gathered(abs(self._stiffness) @ abs(self._first))
            self._lasting *= np.abs(self._lasting) > round_off
        if self._steady:
            self._refuse_floating()

    @property
    def driven(self) -> bool:
        """Whether anything happens without the unknown."""
        return bool(self.courses or self._lasting.any() or self._upset[1].any())

    @cached_property
    def rest(self) -> Floats:
        """The start, with the fixed values in place."""
        if not (self._steady and self._lasting.any()):
            return self._first
        return self._first + self.unknowns.whole(self.steady_solver(2).solve(self._lasting, STEADY))

    def known(
        self, times: Floats, reader: Sparse | None = None, lags: Floats | None = None
    ) -> Floats:
        """The state `(times, nodes)` without the unknown, or what a `reader` with `lags` shows."""

        def shown(state: Floats) -> Floats:
            return state[: self.space.nodes] if reader is None else np.asarray(reader @ state)

        values, later = np.tile(shown(self.rest), (len(times), 1)), times > 0
        for load, course, lift in self._drives() if later.any() else ():
            if load.any():
                values[later] += self.caused(load, course, times[later], reader, lags)
            if lift is not None:  # A mode that is this fast follows the course at once.
                rate = 1e40 / times.max()
                modes = Modes(Diagonal(np.array([rate])), rate * shown(lift)[:, None])
                lagged = modes.lagged(0 if lags is None else lags)
                values[later] += lagged.at(course.response(times[later])).T
        conflict = self._upset[0]
        if conflict.any():  # A sensor starts from the start, though a fixed value holds at once.
            left = np.exp(-times[:, None] / np.maximum(0 if lags is None else lags, 1e-200))
            values += left * shown(conflict)
        return values

    @cached_property
    def _upset(self) -> tuple[Floats, Floats]:
        """How far the state at time 0 is from `rest`, and the impulse that this amounts to."""
        start, content = self.unknowns.started(self.rest if self._steady else self._start)
        return start - self.rest, self.unknowns.gathered(self._mass @ (start - self.rest) + content)

    def _drives(self) -> Iterator[tuple[Floats, Course, Floats | None]]:
        """Loads with their courses, and any state that follows the course without delay."""
        unknowns = self.unknowns
        if not self._steady:
            yield self._lasting, Onset(0), None
        yield self._upset[1], Onset(-1), None
        for timed in self.courses:
            course = Following(timed.signal, base=self._base(timed))
            if not timed.lift.any():
                yield timed.load, course, None
                continue
            # With the free values lifted so that they hold no more than before, the course's
            # slope drops out of the equation.
            lift = unknowns.padded(timed.lift)[unknowns.tied]
            held = self.pencil.solver(np.inf, 2).solve(unknowns.gathered(self._mass @ lift), 1e-13)
            lift -= unknowns.whole(held)
            yield -unknowns.gathered(self._stiffness @ lift), course, lift

    def _base(self, course: Timed) -> float:
        """The part of a course that counts as constant. Small changes of a level keep digits so."""
        if self._steady:
            return float(np.ravel(course.signal(0.0))[0]) * (course.signal.interval[0] <= 0)
        near = np.append(
            self._start[self.free[course.load != 0]], self._start[course.lift.nonzero()]
        )
        return float(np.median(near)) if course.level and len(near) else 0.0

    def _source_load(self, name: str, shape: Shape, terms: FlowTerms) -> Floats:
        if not isinstance(shape, Spikes):
            density = on_cells(name, shape, self.space, 0.0)
            return self.unknowns.gathered(terms.cell_load(density))
        positions, weights = scalar_spikes(name, shape, self.space.kind.dimension)
        loads = self.point_loads(positions, "known source")
        # By default the wall of a well is fixed too.
        if self.space.radial and (lost := loads @ ~self.boundary.fixed < 1e-9).any():
            warn(
                f"The known source at {spell(positions[lost.argmax()])} lies on a fixed boundary, "
                "where it has no effect. Make that boundary a Store, or insulate it."
            )
        return np.asarray(self.spread @ (weights @ loads))

    def _refuse_floating(self) -> None:
        if pieces := floating_pieces(self.pencil.stiffness, symmetric=False):
            node = np.argmax(self.unknowns.tied == self.free[pieces[0][0]])
            raise InputError(
                "There is no steady state: what is put in around "
                f"{spell(self.space.points[node])} has no way out. Give "
                "that part of the mesh a Fixed or an Exchange boundary, or a decay. With a flow, "
                "fix the value where it enters."
            )
