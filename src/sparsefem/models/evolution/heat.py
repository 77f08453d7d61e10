"""The heat equation."""

from numpy.typing import ArrayLike

from sparsefem.fem.boundary import Boundary, Fixed
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.fem.sensors import Sensors, checked_sensors, without_lag
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import LinearModel
from sparsefem.models.evolution.actuated import Actuated
from sparsefem.models.evolution.equation import Evolution
from sparsefem.models.evolution.initial_state import InitialState
from sparsefem.models.evolution.schemes import HeatScheme
from sparsefem.models.finer import refinable
from sparsefem.models.reuse import space_of
from sparsefem.text import counted


class Heat(LinearModel):
    """∂y/∂t = div(diffusivity ∇y), by dG(0) in `steps` equal steps and cG(1) on `mesh`.

    The unknown is the initial state: `Spikes`, or a node array. The data are the final state
    `(nodes,)` in the L² product, or with `observe=Sensors(...)` readings `(times, sensors)` in the
    plain sum. `adjoint` gives a node array: the adjoint state at time zero.

    With `actuators` `(n, dimension)` the state starts at zero, and the unknown is the power of
    point heaters there: a `Signal` on (0, `final_time`) with a channel for each. The whole field
    is then `(steps + 1, nodes)`, in the L² product over space and time.

    `diffusivity` is a number, a cell array, a function of points or a dict by subdomain.
    `boundary` is one condition or a dict by name, where the rest is insulated. `linear_solver` is
    `"auto"`, `"multigrid"` or `"direct"`. The cost hardly depends on `steps`.

    >>> import sparsefem as sf
    >>> model = sf.Heat(sf.rectangle(8), final_time=1, steps=10, boundary=sf.Flux(0))
    >>> print(model.forward(sf.Spikes([[0.3, 0.6]], [2])).mean().round(3))
    2.0
    """

    _core: InitialState | Actuated

    @refinable
    def __init__(
        self,
        mesh: Mesh,
        final_time: float,
        steps: int,
        diffusivity: Coefficient = 1.0,
        boundary: Boundary = Fixed(0),
        *,
        actuators: ArrayLike | None = None,
        observe: Sensors | None = None,
        linear_solver: str = "auto",
    ) -> None:
        space = space_of(mesh)
        coefficient = positive_on_cells("diffusivity", diffusivity, mesh)
        evolution = Evolution(space, (final_time, steps), coefficient, boundary, linear_solver)
        self.mesh, self.final_time, self.steps = mesh, evolution.final_time, evolution.steps
        self.observe = without_lag(checked_sensors(observe))
        if actuators is None:
            super().__init__(InitialState(evolution, self.observe))
        else:
            super().__init__(Actuated(evolution, HeatScheme(), actuators, self.observe))

    def __repr__(self) -> str:
        heaters = isinstance(self._core, Actuated)
        driven = f", {counted(self._core.channels, 'actuator')}" if heaters else ""
        return (
            f"Heat({self._core.evolution}{driven}, observing {self.observe or 'the whole field'})"
        )
