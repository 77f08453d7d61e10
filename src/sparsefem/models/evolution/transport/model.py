"""Heat in real materials, groundwater, solutes and gas."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError, is_muted
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.boundary import Boundary, BoundaryTerms, Fixed
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fem.flow import Material
from sparsefem.fem.sensors import Sensors
from sparsefem.fem.tensors import conductivities, velocities
from sparsefem.machine import one_blas_thread
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import LinearModel
from sparsefem.models.evolution.transport.courses import Course, Following, Onset
from sparsefem.models.evolution.transport.driven import Driven
from sparsefem.models.evolution.transport.equation import Equation, Known
from sparsefem.models.evolution.transport.releases import InTime, Released, Steady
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
        source: What is known: a coefficient, or `Spikes` of rates from time 0 on.
        start: A number, a node array, a function of points, or `"steady"`: the equilibrium of
            `source` and the boundary.
        boundary: One condition, or a dict by name, where the rest is insulated. A flow carries the
            state out through an insulated boundary.
        release: The unknown is `Spikes`: `"instant"`, amounts put in at time 0; `"lasting"`, rates
            from time 0 on; a `Signal`, rates times that course; `"steady"`, rates for ever, with
            no times and data `(sensors,)`. A node array stands for a density of those.
        actuators: Points. The unknown is then a `Signal` of their rates, from 0 to the last
            reading, with a channel for each.
        form: A `skfem.BilinearForm` that is added to the left-hand side, as it is.
        linear_solver: `"auto"`, `"multigrid"` or `"direct"`.

    >>> import sparsefem as sf
    >>> well = sf.Sensors([[30, 0]], times=[0.01, 0.1])
    >>> mesh = sf.refine(sf.disc(16, radius=20_000), around=[[0, 0]], finest=1.0)
    >>> model = sf.Transport(mesh, well, conductivity=460, capacity=2e-4, release="lasting")
    >>> model.forward(sf.Spikes([[0, 0]], [788])).round(2).tolist()
    [[0.55], [0.86]]
    """

    _core: Released | Driven

    @refinable
    @one_blas_thread()
    def __init__(
        self,
        mesh: Mesh,
        observe: Sensors,
        *,
        conductivity: Any = 1.0,
        capacity: Coefficient = 1.0,
        decay: Coefficient = 0.0,
        velocity: Any = None,
        source: Coefficient | Spikes | None = None,
        start: Any = 0.0,
        boundary: Boundary = Fixed(0),
        release: str | Signal = "instant",
        actuators: ArrayLike | None = None,
        form: Any = None,
        linear_solver: str = "auto",
    ) -> None:
        space = space_of(mesh)
        kind = _kind(release, actuators, start)
        watch = Watch(observe, space, kind == "steady")
        material = Material(
            conductivities(conductivity, mesh),
            positive_on_cells("capacity", capacity, mesh),
            positive_on_cells("decay", decay, mesh, or_zero=True),
            velocities(velocity, mesh),
        )
        first = "steady" if kind == "steady" else start
        known = Known(BoundaryTerms(space, boundary), source, first, form)
        equation = Equation(space, material, known, linear_solver)
        self.mesh, self.observe, self._release, self._kind = mesh, observe, release, kind
        if actuators is not None:
            super().__init__(Driven(equation, watch, actuators))
        elif kind == "steady":
            super().__init__(Steady(equation, watch))
        else:
            super().__init__(InTime(equation, watch, self._course(watch.times)))
        if is_muted():  # Nobody hears of a trial.
            return
        check_inflow(equation, velocity)
        if watch.times.any():
            watch.check_resolution(equation, watch.times[watch.times > 0].min())

    def __repr__(self) -> str:
        unknown = f"{self._kind} sources"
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
        asked = np.atleast_1d(arguments.array("times", given))
        if asked.ndim != 1 or not len(asked):
            raise InputError(f"times must list one or more times, not shape {asked.shape}.")
        if isinstance(self._core, InTime):
            self._course(asked)
        return self._core.state(u, checked_times(asked))

    def _course(self, times: Floats) -> Course:
        """The sources' course, if it gives a state at all these times."""
        if isinstance(signal := self._release, Signal):
            if signal.channels != 1:
                raise InputError(f"release must have one channel, but it has {signal.channels}.")
            if times.max() > signal.interval[1] + 1e-9 * np.ptp(signal.interval):
                raise InputError(
                    f"release ends at {signal.interval[1]:g}, before the time {times.max():g}. "
                    "Extend its interval, with a step to zero where the sources stop."
                )
            return Following(signal)
        if self._kind == "instant" and (times == 0).any():
            raise InputError(
                "A time is 0, where an instant release is still a point, and has no value. Leave "
                "those readings out, so that every time is above 0."
            )
        return Onset(-1 if self._kind == "instant" else 0)


def _kind(release: object, actuators: object, start: Any) -> str:
    if isinstance(release, Signal):
        kind = "scheduled"
    elif isinstance(release, str) and release in ("instant", "lasting", "steady"):
        kind = release
    else:
        raise InputError(
            f'release must be "instant", "lasting", "steady" or a Signal, not {release!r:.60}.'
        )
    if actuators is not None and kind in ("steady", "scheduled"):
        raise InputError("With actuators, their rates are the unknown. Leave release out.")
    if kind == "steady" and not isinstance(start, str) and (callable(start) or np.any(start)):
        raise InputError('release="steady" has no start. Leave start out.')
    return kind
