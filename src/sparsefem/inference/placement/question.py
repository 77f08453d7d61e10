"""What is asked of the sensors, and what they answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.inference.placement.candidates import Candidates
from sparsefem.inference.placement.information import Block, Information

Show: TypeAlias = Callable[[str], None]
NOTICED = 25.0  # The χ² by which readings must differ to be told apart: five standard errors.


class Chart(NamedTuple):
    """For one typical cause at each point of a grid with these `axes`, or NaN where none can be.

    `errors` are those of its place, if it has that `size`. The `least` size is just noticed.
    """

    axes: tuple[Floats, ...]
    size: float
    errors: Floats
    least: Floats


class Mirrors(NamedTuple):
    """Far `places` whose readings are those of the scenarios `owners`, and the `cost` of that.

    `block(factor)` is that cost for any other layout, times a factor.
    """

    owners: Indices
    places: Floats
    cost: float
    block: Callable[[float], Block]


class Question(ABC):
    """Some scenarios. `noun` is what is to be fixed in each, such as the position."""

    candidates: Candidates
    noun: str

    @abstractmethod
    def information(self, show: Show) -> Information:
        """That of all candidates."""

    def places(self) -> Floats:
        """Where or when the scenarios' causes are."""
        return np.zeros((0, 1))

    def mirrors(self, chosen: Indices, errors: Floats) -> Mirrors | None:
        """What a layout with these local errors would mistake for the scenarios, if anything."""
        return None

    def chart(self, chosen: Indices) -> Chart | None:
        """How a layout serves every place or time, if the causes have one."""
        return None

    def shares(self, chosen: Indices) -> dict[str, float]:
        """The error of each number that has a name."""
        return {}
