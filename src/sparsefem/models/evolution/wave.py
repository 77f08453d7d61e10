"""The wave equation."""

from numpy.typing import ArrayLike

from sparsefem.fem.boundary import Boundary, Flux
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fem.sensors import Sensors, checked_sensors, without_lag
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import LinearModel
from sparsefem.models.evolution.actuated import Actuated
from sparsefem.models.evolution.equation import Evolution
from sparsefem.models.evolution.schemes import WaveScheme
from sparsefem.models.finer import refinable
from sparsefem.models.reuse import space_of
from sparsefem.text import counted


class Wave(LinearModel):
    """∂²y/∂t² = div(speed² ∇y) + Σ uᵢ(t) δ(actuatorᵢ), from rest.

    The unknown is a `Signal` on (0, `final_time`) with a channel for each of the `actuators`
    `(n, dimension)`. The data are the state `(steps + 1, nodes)` in the L² product over space and
    time, or with `observe=Sensors(...)` readings `(times, sensors)` in the plain sum. `adjoint`
    gives a function of time: the adjoint state at the actuators.

    The scheme is continuous and piecewise linear in space and time, of second order, and stable
    for any step. A jump may lie anywhere inside a step. The other arguments are as for `Heat`.
    """

    _core: Actuated

    @refinable
    def __init__(
        self,
        mesh: Mesh,
        actuators: ArrayLike,
        final_time: float,
        steps: int,
        speed: Coefficient = 1.0,
        boundary: Boundary = Flux(0),
        *,
        observe: Sensors | None = None,
        linear_solver: str = "auto",
    ) -> None:
        space, squares = space_of(mesh), positive_on_cells("speed", speed, mesh) ** 2
        evolution = Evolution(space, (final_time, steps), squares, boundary, linear_solver)
        self.mesh, self.final_time, self.steps = mesh, evolution.final_time, evolution.steps
        self.observe = without_lag(checked_sensors(observe))
        super().__init__(Actuated(evolution, WaveScheme(), actuators, self.observe))

    def __repr__(self) -> str:
        driven, seen = counted(self._core.channels, "actuator"), self.observe or "the whole field"
        return f"Wave({self._core.evolution}, {driven}, observing {seen})"
