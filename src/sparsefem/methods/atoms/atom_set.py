"""What the conditional-gradient loop asks of the atoms."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Dual, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.spikes import Spikes
from sparsefem.fitting.fit import Fit


class Peaks(NamedTuple):
    """Atoms `(k, parameters)` with the `values` `(k,)` of the dual variable on them.

    The gap rests on `ceiling`: no atom at all has a higher value. None stands for the highest of
    `values`, and infinity says that no bound is proven.
    """

    atoms: Floats
    values: Floats
    ceiling: float | None = None


class FreePart(NamedTuple):
    """The data `(f, *data_shape)` of the parts of an estimate that cost nothing.

    `scales` `(f,)` tell how large each would be without cancellation.
    """

    columns: Array
    scales: Floats


class AtomSet(ABC):
    """The simplest answers for one model: each costs 1, and is a row of `parameters` numbers.

    Only `peaks` and `estimate` have no default. A dual variable has the type that the model gives.
    """

    parameters: int
    brief = False
    """Whether `columns` are real, and zero in most of very many readings."""

    @abstractmethod
    def peaks(self, dual: Dual) -> Peaks:
        """The atom with the largest ⟨dual, atom⟩, and any other good ones."""

    @abstractmethod
    def estimate(self, atoms: Floats, sizes: Floats) -> object:
        """The sum of the atoms, as the model takes it."""

    def zero(self) -> object:
        """The sum of no atoms."""
        return self.estimate(np.zeros((0, self.parameters)), np.zeros(0))

    def answer(self, atoms: Floats, sizes: Floats, free: Floats, tidy: bool) -> object:
        """The estimate with its free part; if `tidy`, in the form with the fewest parts."""
        return self.estimate(atoms, sizes)

    def columns(self, atoms: Floats) -> Array | None:
        """The atoms' data `(k, *data_shape)`, if there is a faster way than `forward`."""
        return None

    def beside(self, atoms: Floats, dual: Dual) -> Peaks:
        """Other atoms that lie next to these, where atoms have neighbours and cannot slide."""
        return Peaks(atoms[:0], np.zeros(0))

    def decompose(self, estimate: object) -> tuple[Floats, ...]:
        """The atoms and their sizes, and then the coefficients of the free part if there is one."""
        raise InputError("initial= needs a method decompose(estimate) on these atoms.")

    def free_part(self) -> FreePart | None:
        """What costs nothing."""
        return None

    def heights(self, dual: Dual) -> list[float]:
        """For each weight, the factor on it at which no atom would gain."""
        return [max(self.peaks(dual).values)]

    def sources(self, atoms: Floats, sizes: Floats) -> Spikes | Leaks | None:
        """For point sources, those in which neighbours count as one."""
        return None

    def portrait(self, dual: Dual) -> tuple[Floats | None, Array]:
        """Where the dual variable is sampled for a result, and its values there."""
        return None, dual

    def refined(
        self, atoms: Floats, sizes: Floats, fit: Fit, target: Floats
    ) -> tuple[Floats, Floats] | None:
        """Atoms and sizes that may be better, if the atoms have a way of their own to find them."""
        return None


class MovableAtoms(AtomSet):
    """Atoms whose data depend smoothly on their rows, so that Newton's method can move them."""

    @abstractmethod
    def limits(self, atoms: Floats) -> tuple[Floats, Floats]:
        """The least and the largest value of every entry. They are equal where it is fixed."""

    @abstractmethod
    def slopes(self, atoms: Floats) -> Array:
        """The derivatives `(k, parameters, *data_shape)` of the columns."""

    @abstractmethod
    def curvatures(self, atoms: Floats, dual: Dual) -> Floats:
        """The second derivatives `(k, parameters, parameters)` of ⟨dual, atom⟩."""

    @abstractmethod
    def merged(self, first: Floats, second: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """One atom and its size for each pair of rows with `sizes` `(pairs, 2)`."""
