"""Electrical impedance tomography: a conductivity from currents and voltages at electrodes."""

from collections.abc import Callable
from functools import partial
from typing import Self

from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fem.coefficients import Coefficient
from sparsefem.fem.sensors import flattened
from sparsefem.linalg.choice import checked_choice
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import BuiltInModel, LinearModel
from sparsefem.models.finer import refinable
from sparsefem.models.reuse import space_of
from sparsefem.models.steady.electrodes import Electrodes
from sparsefem.models.steady.transfer import Transfer
from sparsefem.models.steady.wiring import FourPoint, Wiring
from sparsefem.text import counted


class Impedance(BuiltInModel):
    """-div(a ∇u) = currents at point `electrodes`, in an insulated body. The unknown is a > 0.

    `currents` is `(injections, electrodes)`, positive into the body, and `probes` is
    `(voltages, electrodes)`. Each row sums to zero. Reading `[i, j]` is `probes[j]` times the
    electrodes' potentials in injection i. The points may have a spare, constant coordinate.

    A flat mesh is a sheet, and a its conductivity times its thickness. With `extruded` the mesh is
    the section of a long body, such as the ground or a trunk, in which the current of each point
    spreads in three dimensions. Then a is the conductivity itself, as on a solid mesh.

    `baseline` holds the readings of the same body without inclusions. `background` is then the
    uniform conductivity that fits them, and `forward(a)` is F(a) - F(background) + baseline, which
    cancels most of the model's error. A reading that is NaN in the baseline counts as missing.

    >>> import sparsefem as sf
    >>> corners = [[0, 0], [1, 0], [1, 1], [0, 1]]
    >>> model = sf.Impedance(sf.rectangle(32), corners, [[1, -1, 0, 0]], [[0, 0, -1, 1]])
    >>> model.forward(1.0).round(2)  # van der Pauw's log(2) / π
    array([[0.22]])
    """

    _core: Transfer

    def __init__(
        self,
        mesh: Mesh,
        electrodes: ArrayLike,
        currents: ArrayLike,
        probes: ArrayLike,
        *,
        baseline: ArrayLike | None = None,
        linear_solver: str = "auto",
        extruded: bool = False,
    ) -> None:
        wire = partial(Wiring.of_tables, currents, probes)
        self._connect(mesh, electrodes, wire, baseline, linear_solver, extruded)

    @classmethod
    def four_point(
        cls,
        mesh: Mesh,
        electrodes: ArrayLike,
        rows: ArrayLike,
        *,
        baseline: ArrayLike | None = None,
        linear_solver: str = "auto",
        extruded: bool = False,
    ) -> Self:
        """Each row is the electrode numbers A, B, M, N, from 0. The data are `(rows,)`.

        A reading is u(M) - u(N) for a unit current that enters at A and leaves at B. The
        number -1 is a remote electrode, which needs `extruded` or a mesh that reaches far out.
        """
        model, wire = cls.__new__(cls), partial(FourPoint, rows)
        model._connect(mesh, electrodes, wire, baseline, linear_solver, extruded)
        return model

    @refinable
    def _connect(
        self,
        mesh: Mesh,
        electrodes: ArrayLike,
        wire: Callable[[int], Wiring],
        baseline: ArrayLike | None,
        linear_solver: str,
        extruded: bool,
    ) -> None:
        space, choice = space_of(mesh), checked_choice(linear_solver)
        self.extruded, dimension = arguments.flag("extruded", extruded), space.kind.dimension
        if extruded and dimension != 2:
            raise InputError(
                f"extruded=True needs a flat mesh, the section of a long body, but this one is "
                f"{dimension}D, of {space.kind.plural}. Leave extruded out, or mesh the section."
            )
        given = flattened(arguments.array("electrodes", electrodes), dimension)
        points = arguments.frozen(arguments.points("electrodes", given, dimension))
        if len(points) < 2:
            raise InputError(f"electrodes must hold two or more points, but it has {len(points)}.")
        placed = Electrodes(space, points, wire(len(points)), self.extruded)
        space.locator.check_spread(points, "electrodes")
        placed.check_cells(lenient=baseline is not None)  # It cancels most of the error.
        super().__init__(Transfer(placed, choice))
        self.mesh, self.electrodes = mesh, points
        self.background = None if baseline is None else self._core.count_from(baseline)

    def __repr__(self) -> str:
        space = self._core.electrodes.space
        parts = [
            f"{space.cells:,} {space.kind.plural}",
            counted(len(self.electrodes), "electrode"),
            counted(self._core.shift.size, "reading"),
        ]
        if self.extruded:
            parts.append("extruded")
        if self.background is not None:
            parts.append(f"background {self.background:.4g}")
        return f"Impedance({', '.join(parts)})"

    def forward(self, a: Coefficient) -> Floats:
        """The data for the conductivity `a`, in any form that a coefficient may take."""
        return self._core.readings("The data", self._core.forward(a))

    def linearise(self, a: Coefficient) -> LinearModel:
        """The linear model at `a`. Its unknown is a change of log a, a cell array.

        Neither its `forward` nor its `adjoint` solves anything.
        """
        return LinearModel(self._core.at(a))
