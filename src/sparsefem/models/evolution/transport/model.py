"""Heat in real materials, groundwater, solutes and gas."""

import numpy as np
import skfem
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, is_muted
from sparsefem.estimates.signal import Signal
from sparsefem.fem.boundary import Boundary, BoundaryTerms, Fixed, Flux
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fem.flow import Material
from sparsefem.fem.sensors import Sensors
from sparsefem.fem.store import Store
from sparsefem.fem.tensors import conductivities, velocities
from sparsefem.machine import one_blas_thread
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import LinearModel
from sparsefem.models.evolution.transport.courses import Following, Onset
from sparsefem.models.evolution.transport.driven import Driven
from sparsefem.models.evolution.transport.equation import Equation
from sparsefem.models.evolution.transport.intermittent import Intermittent
from sparsefem.models.evolution.transport.kinds import InTime, Steady
from sparsefem.models.evolution.transport.known import Known, Source, Start, check_course
from sparsefem.models.evolution.transport.releases import Released
from sparsefem.models.evolution.transport.watch import Watch, check_inflow, checked_times
from sparsefem.models.finer import refinable
from sparsefem.models.reuse import space_of
from sparsefem.text import counted


class Transport(LinearModel):
    """capacity ∂u/∂t + velocity·∇u - ∇·(conductivity ∇u) + decay·u = source + the unknown.

    It takes no steps: the readings `(times, sensors)` are exact in time. Cells in which the flow
    dominates are stabilised (SUPG), and `adjoint` is that of the discrete problem.

    Args:
        mesh: Lines, triangles, quadrilaterals, tetrahedra or hexahedra.
        observe: `Sensors(points, times)`, with or without a `lag`.
        conductivity: A number, a cell array, a function of points or a dict by subdomain. Each
            number may also be a symmetric d × d matrix.
        capacity: A coefficient above zero, such as a heat capacity or a storage.
        decay: A coefficient of zero or more, such as cooling or leakage.
        velocity: A vector, `(cells, d)`, a function of points, or a dict by subdomain.
        source: What is known: a coefficient, or `Spikes` of rates from time 0 on; a `Signal` in
            time; `(shape, signal)`, which is one of the first two times a course; or a list.
        start: A number, a node array, a function of points, or `"steady"`: the equilibrium of
            `source` and the boundary.
        boundary: One condition, or a dict by name, where the rest is insulated. The default holds
            all of it at zero. A flow carries the
            state out through an insulated boundary. A value may be a `Signal` in time, and a
            condition a `Store`.
        release: The unknown is `Spikes`: `"instant"`, amounts put in at time 0; `"lasting"`, rates
            from time 0 on; a `Signal`, rates times that course; `"steady"`, rates for ever, with
            no times and data `(sensors,)`. A node array stands for a density of those.
            With `"intervals"` the unknown is `Leaks`, each with its own start and end.
        actuators: Points. The unknown is then a `Signal` of their rates, from 0 to the last
            reading, with a channel for each.
        form: A `skfem.BilinearForm` that is added to the left-hand side, as it is.
        linear_solver: `"auto"`, `"multigrid"` or `"direct"`.
        radial: Whether the first coordinate is the distance from an axis. A line is then a layer,
            a flat mesh is (r, z), and a source's weight is the total of its ring.
        store: A second, still `Store` at each point.

    >>> import sparsefem as sf
    >>> well = sf.Sensors([[30, 0]], times=[0.01, 0.1])
    >>> mesh = sf.refine(sf.disc(16, radius=20_000), around=[[0, 0]], finest=1.0)
    >>> model = sf.Transport(mesh, well, conductivity=460, capacity=2e-4, release="lasting")
    >>> model.forward(sf.Spikes([[0, 0]], [788])).round(2).tolist()
    [[0.55], [0.86]]
    """

    _core: Released | Driven | Intermittent

    @refinable
    @one_blas_thread()
    def __init__(
        self,
        mesh: Mesh,
        observe: Sensors,
        *,
        conductivity: Coefficient = 1.0,
        capacity: Coefficient = 1.0,
        decay: Coefficient = 0.0,
        velocity: Coefficient | None = None,
        source: Source = None,
        start: Start = 0.0,
        boundary: Boundary = Fixed(0),
        release: str | Signal = "instant",
        actuators: ArrayLike | None = None,
        form: skfem.BilinearForm | None = None,
        linear_solver: str = "auto",
        radial: bool = False,
        store: Store | None = None,
    ) -> None:
        if not isinstance(radial, bool | np.bool_):
            raise InputError(f"radial must be True or False, but it is {radial!r:.60}.")
        space = space_of(mesh, bool(radial))
        kind = _kind(release, actuators, start)
        material = Material(
            conductivities(conductivity, mesh),
            positive_on_cells("capacity", capacity, mesh),
            positive_on_cells("decay", decay, mesh, or_zero=True),
            velocities(velocity, mesh),
        )
        first = "steady" if kind == "steady" else start
        times = observe.times if isinstance(observe, Sensors) else None
        terms = BoundaryTerms(space, boundary, exact_in_time=True)
        known = Known(terms, source, first, form, store, np.zeros(1) if times is None else times)
        equation = Equation(space, material, known, linear_solver)
        self.mesh, self.observe, self._release, self._kind = mesh, observe, release, kind
        watch = Watch(observe, equation, kind == "steady")
        self._check_courses(equation, watch.times)
        if actuators is not None:
            super().__init__(Driven(equation, watch, actuators))
        elif kind == "steady":
            _refuse_starts(known)
            super().__init__(Steady(equation, watch))
        elif kind == "intervals":
            super().__init__(Intermittent(equation, watch))
        elif isinstance(release, Signal):
            super().__init__(InTime(equation, watch, Following(release)))
        else:
            super().__init__(InTime(equation, watch, onset := Onset(-(kind == "instant"))))
            if not watch.times.all() and not equation.driven:  # Else it may never get a cause.
                onset.check(watch.times)
        self._core.unstated = {"boundary": Flux(0)}
        if isinstance(self._core, Released):
            self._core.singular = kind != "instant" and space.kind.dimension > 1
        if is_muted():  # Nobody hears of a trial.
            return
        check_inflow(equation, velocity)
        if watch.times.any():
            watch.check_resolution(equation, watch.times[watch.times > 0].min())

    def __repr__(self) -> str:
        unknown = "leaks" if self._kind == "intervals" else f"{self._kind} sources"
        if isinstance(self._core, Driven):
            unknown = counted(self._core.channels, "actuator")
        return f"Transport({self._core.equation}, {unknown}, observing {self.observe})"

    def forward(self, u: object = None) -> Floats:
        """The readings of the unknown `u` with all that is known, or of what is known alone."""
        return super().forward(u)

    @one_blas_thread()
    def state(self, u: object = None, times: ArrayLike | None = None) -> Floats:
        """The field `(times, nodes)` for the unknown `u`, by default at the sensors' times.

        Without any times, a steady field is `(nodes,)`.
        """
        if (given := self.observe.times if times is None else times) is None:
            return np.asarray(self._core.state(u, np.zeros(1))[0])
        asked = arguments.times(given)
        self._check_courses(self._core.equation, asked)
        return self._core.state(u, checked_times(asked))

    def _check_courses(self, equation: Equation, times: Floats) -> None:
        """Refuse times that some course does not reach."""
        if isinstance(self._release, Signal):
            check_course("release", self._release, times)
        for course in equation.courses:
            if self._kind == "steady":
                raise InputError(
                    f'{course.name} follows a course in time, but release="steady" has no time. '
                    'Give it a number; or, to follow the course from equilibrium, start="steady".'
                )
            check_course(course.name, course.signal, times, course.level)


def _refuse_starts(known: Known) -> None:
    stores = {name: store for name, store, _ in known.boundary.stores}
    for name, store in (stores | {"store": known.store}).items():
        if store is not None and store.start is not None:
            raise InputError(f'release="steady" has no start. Leave that of {name} out.')


def _kind(release: object, actuators: object, start: Start) -> str:
    if isinstance(release, Signal):
        kind = "scheduled"
    elif isinstance(release, str) and release in ("instant", "lasting", "steady", "intervals"):
        kind = release
    else:
        raise InputError(
            'release must be "instant", "lasting", "steady", "intervals" or a Signal, not '
            f"{release!r:.60}."
        )
    if actuators is not None and kind in ("steady", "scheduled", "intervals"):
        raise InputError("With actuators, their rates are the unknown. Leave release out.")
    if kind == "steady" and not isinstance(start, str) and (callable(start) or np.any(start)):
        raise InputError('release="steady" has no start. Leave start out.')
    return kind
