"""What does a model's work. The methods see nothing else of a model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Array, Dual, Floats, Unknown
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.survey import Survey
from sparsefem.fem.assembly import Space
from sparsefem.fem.sensors import Sensors, flattened
from sparsefem.mesh.cells import Mesh
from sparsefem.models.offers import Compression, Finer, Pattern, Term, TimeAxis, Vectors


class Core(ABC):
    """A map from an unknown to data, on checked arrays. All but `forward` has a default.

    What only some kinds of unknown need is in the subclasses, such as `SourceCore` and
    `SignalCore`. Unknowns and dual variables have the types that the model gives them.
    """

    name = "model"
    """The class that users know it by."""
    data_shape: tuple[int, ...]
    mesh: Mesh | None = None
    space: Space | None = None
    finer: Finer | None = None
    """None for a model that has no mesh, or is a user's own."""
    unstated: Mapping[str, object] = MappingProxyType({})
    """Another choice for a default boundary, which should not matter if the user leaves it out."""
    channels = 1
    """The channels of its signal, if it takes one."""
    linear = True
    """Whether it is linear or affine, and so has an `adjoint`."""
    complex = False
    """Whether its readings are known to be complex."""
    coupled = False
    """Whether its inner product is known to couple the readings."""
    weighs = True
    """Whether `weigh` works. If not, only `inner` tells the product."""
    stands_in = False
    """Whether it is a stand-in for `condensed`, so that only `once` is exact for all unknowns."""
    sensors: Sensors | None = None
    """If it has any, they are the last axis of the data, and their times are all known."""
    baseline: Array | None = None
    """The readings that a relative error or a gain counts from, if not zero."""

    @property
    def pde_solves(self) -> int:
        """The right-hand sides solved so far."""
        return 0

    @property
    def setup_solves(self) -> int:
        """The solves that went into what it has stored, whoever asked for that first."""
        return 0

    @property
    def points(self) -> Floats | None:
        """Where it is read, for plots: the middles of paths."""
        return None if self.sensors is None else self.sensors._middles()

    @property
    def survey(self) -> Survey | None:
        """What the readings see, if they are those of a resistivity survey."""
        return None

    @property
    def paths(self) -> Floats | None:
        """Both ends `(2, sensors, dimension)` of sensors that read along paths, for plots."""
        if self.sensors is None or self.sensors.to is None or self.mesh is None:
            return None
        ends = np.concatenate(self.sensors._ends())
        return flattened(ends, len(self.mesh.p)).reshape(2, -1, len(self.mesh.p))

    @property
    def wind(self) -> Floats | None:
        """The velocities `(times, 2)` of a wind that changes, with NaN for none, for plots."""
        return None

    @abstractmethod
    def forward(self, u: Unknown, /) -> Array:
        """The data that `u` causes."""

    def once(self, u: Unknown, /) -> Array:
        """`forward`, without building what only pays over many calls."""
        return self.forward(u)

    def finer_steps(self) -> list[Term]:
        """The models whose sum has no error in time."""
        return [Term(1, {})]

    def adjoint(self, r: Array, /) -> Dual:
        """The dual variable p with ⟨p, u⟩ = inner(r, forward(u) - forward(0))."""
        raise InputError(f"This {self.name} is not linear, so it has no adjoint.")

    def adjoints(self, data: Iterable[Array], /) -> Iterable[Dual]:
        """`adjoint` of each, which some models find faster side by side."""
        return map(self.adjoint, data)

    def weigh(self, r: Array, /) -> Array:
        """The matrix of the inner product, applied to r."""
        return r

    def weigh_each(self, stack: Array, /) -> Array:
        """The same for `(k, *data_shape)`."""
        return np.array([self.weigh(r) for r in stack])

    def inner(self, r: Array, s: Array, /) -> float:
        """The inner product of the data."""
        return float(np.vdot(self.weigh(r), s).real)

    def readings(self, name: str, values: object, shaped: bool = False) -> Array:
        """A caller's data as an array, with NaN for what is missing."""
        shape = self.data_shape if shaped else None
        checked = arguments.array(name, values, shape, missing=True, real=not self.complex)
        return checked.astype(complex, copy=False) if self.complex else checked

    def shape_of_data(self, given: tuple[int, ...]) -> tuple[int, ...]:
        """The shape that data must have. A model that does not say takes the `given` one."""
        return tuple(self.data_shape)

    def layout(self, shape: tuple[int, ...]) -> tuple[Floats, tuple[int, int]]:
        """The times of data of this shape, and their shape as a table `(times, sensors)`."""
        columns = 1 if self.sensors is None else shape[-1]
        rows = math.prod(shape) // columns
        times = None if self.sensors is None else self.sensors.times
        if times is None or len(times) != rows:
            times = np.arange(1.0 * rows)
        return times, (rows, columns)

    def signal(self, readings: Array) -> Array:
        """The readings' change from the `baseline`."""
        return readings if self.baseline is None else readings - self.baseline

    def gain_patterns(self, signal: Array) -> Array | None:
        """What a unit error in each gain does to readings `(gains, *data_shape)`, with NaN as gaps.

        None says that each sensor has one gain of its own.
        """
        return None

    def faults(self, u: object, /) -> dict[str, Pattern]:
        """How the model itself may be off at `u`, by words that follow "The residual"."""
        return {}

    def vagueness(self, on: float = -np.inf, off: float = np.inf) -> str:
        """Why no source that is on between these times can be placed, if so."""
        return ""

    def remarks(self, u: Unknown, /) -> list[str]:
        """What the reader of a fit must be told of its estimate, in sentences."""
        return []

    def sample(self, random: np.random.Generator) -> object:
        """A random unknown, for tests of the adjoint. None stands for an array."""
        return None

    def pair(self, dual: Dual, u: Unknown, /) -> float:
        """⟨dual, u⟩."""
        return float(np.vdot(dual, u).real)

    def fields(self, u: Unknown, /) -> dict[str, Floats]:
        """Node arrays and cell arrays that show the model with the unknown `u`, by name."""
        return {}

    def condensed(self) -> "Core":
        """The same map in a form that costs more to build, and less to apply many times."""
        return self

    def sketched(self) -> "Core":
        """A rough stand-in for `condensed` if that is much cheaper, or else that itself."""
        return self.condensed()

    def condensed_from(self, other: "Core", u: object) -> "Core | None":
        """A stand-in for `condensed`: what a similar core has built, corrected to be exact at u.

        None if that would not save much.
        """
        return None

    def for_causes(self, places: Floats) -> "Core":
        """The same map, solved from the side with less work: the sensors, or these few places."""
        return self

    def watched_by(self, sensors: Sensors) -> "Core":
        """The same model with other sensors, at the same times."""
        if self.finer is None or (core := self.finer.watched_by(sensors)) is None:
            raise InputError(f"This {self.name} cannot be built again with other sensors.")
        return core

    def compressed(self, data: Array) -> Compression | None:
        """The same misfit from fewer data, if there is a way."""
        return None

    def as_vectors(self) -> Vectors | None:
        """None if the unknown is no vector, node array or signal on a grid."""
        return None

    def time_axis(self, initial: object = None) -> TimeAxis | None:
        """None if the unknown is no signal. A model that does not say takes that of `initial`."""
        return None

    def cell_gradient(self, u: Callable[[], Signal], edges: Floats, r: Array) -> Floats:
        """The derivative `(cells, channels)` of `inner(r, forward)` in the values between `edges`.

        Only a model that is not linear asks `u` for the signal at which it is taken.
        """
        raise InputError(f"This {self.name} takes no Signal.")

    def gradient(self, u: Floats, r: Array) -> Floats:
        """The gradient of `inner(r, forward)` at an array: in log u, if the model has a mesh."""
        return np.asarray(self.adjoint(r))
