"""What the optional members of a `Core` hand out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Array, Dual, Floats
from sparsefem.fem.sensors import Sensors

if TYPE_CHECKING:
    from sparsefem.models.core import Core


class TimeAxis(NamedTuple):
    """Where a model's signal lives: the `edges` of its own `cells`, or else the interval's ends."""

    edges: Floats
    cells: bool


class Compression(NamedTuple):
    """A `core` with few `data`, whose misfit is the whole one's less a `constant`."""

    core: "Core"
    data: Floats
    constant: float


@dataclass(frozen=True)
class Vectors:
    """A model's unknown as a plain vector of some `shape`, whose entries may belong to `times`.

    `unknown` makes the unknown from a vector, `values` is its inverse, and `gradient` takes a dual
    variable to the vector g for which ⟨dual, unknown(v)⟩ = g · v.
    """

    shape: tuple[int, ...]
    unknown: Callable[[Floats], object]
    values: Callable[[object], Floats]
    gradient: Callable[[Dual], Floats]
    times: Floats | None = None

    @classmethod
    def of_arrays(cls, shape: tuple[int, ...], gradient: Callable[[Floats], Floats]) -> "Vectors":
        """For an unknown that is an array."""

        def values(u: object) -> Floats:
            return arguments.array("initial", u, shape).ravel()

        return cls(shape, lambda vector: vector.reshape(shape), values, gradient)

    @property
    def size(self) -> int:
        """The length of the vector."""
        return int(np.prod(self.shape))


class Pattern(NamedTuple):
    """Errors that are the `readings` `(k, *data_shape)`, each times a random number.

    With `by_sensor`, each sensor draws its own. With a `memory`, in readings, that wanders on top
    of all other noise.
    """

    readings: Array
    by_sensor: bool = False
    memory: float = 0.0


class Term(NamedTuple):
    """A `share` of the data of a model with other arguments, of which every `stride`-th row counts.

    `steps` are those that it takes one by one.
    """

    share: float
    changes: Mapping[str, object]
    stride: int = 1
    steps: int = 0


class Finer(ABC):
    """What tells the error of a model's mesh and time steps: cheaply, if it is `small`."""

    small: bool
    exact = False
    """Whether it tells all of the error, so that none is left once that is taken out."""

    @abstractmethod
    def error(self, u: object, readings: Array) -> Array:
        """What the equation adds to the model's `readings` of u. `InputError` says why not."""

    @abstractmethod
    def varied(self, **changes: object) -> "Core | None":
        """The model with other values for some defaults. None if the user has stated one."""

    def watched_by(self, sensors: Sensors) -> "Core | None":
        """The model with other sensors, if it can be built again."""
        return None
