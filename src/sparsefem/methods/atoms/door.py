"""Where a regulariser comes in. A user's own is inspected here, once, and nowhere else."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.form import Form
from sparsefem.fitting.penalty import Penalty, Weight
from sparsefem.methods.atoms.atom_set import AtomSet, Peaks
from sparsefem.methods.atoms.family import Atomic
from sparsefem.models.base import with_core
from sparsefem.models.core import Core


def is_regulariser(cause: object) -> bool:
    """Whether something is a regulariser, or its class, and not an estimate."""
    return isinstance(cause, Penalty | type) or hasattr(cause, "atoms")


def penalty_of(regulariser: object, model: object) -> Penalty:
    """The regulariser as the methods see it. Refuses what is none."""
    ours = getattr(type(regulariser), "atoms", Atomic.atoms) is Atomic.atoms
    if isinstance(regulariser, Penalty) and ours:
        return regulariser
    if isinstance(regulariser, type) or not hasattr(regulariser, "atoms"):
        raise InputError(
            f"regulariser must be one such as PointSources(weight), but it is {regulariser!r}."
        )
    return UserRegulariser(regulariser, model)


class UserRegulariser(Atomic):
    """A duck-typed regulariser, or a subclass of a built-in one with atoms of its own."""

    def __init__(self, regulariser: Any, model: object) -> None:
        self._regulariser, self._model = regulariser, model
        self._inherited = regulariser if isinstance(regulariser, Atomic) else None
        self._weight = getattr(regulariser, "weight", None)

    def __repr__(self) -> str:
        return self._name if " at 0x" in (text := repr(self._regulariser)) else text

    @property
    def weight(self) -> Weight:
        """The regulariser's own."""
        return self._weight

    @property
    def _name(self) -> str:
        return type(self._regulariser).__name__

    @property
    def _wants_weight(self) -> bool:
        return self._inherited is not None and self._inherited._wants_weight

    def _atoms(self, core: Core) -> AtomSet:
        atoms = self._regulariser.atoms(with_core(self._model, core))
        return atoms if isinstance(atoms, AtomSet) else UserAtoms(atoms)

    def _with_weight(self, weight: float) -> Self:
        if self._inherited is not None:
            return type(self)(self._inherited._with_weight(weight), self._model)
        return type(self)(replace(self._regulariser, weight=float(weight)), self._model)

    def _form(self, core: Core) -> Form | None:
        return None if self._inherited is None else self._inherited._form(core)


class UserAtoms(AtomSet):
    """A user's duck-typed atoms."""

    def __init__(self, atoms: Any) -> None:
        self._atoms, self.parameters = atoms, atoms.parameters
        self._columns = getattr(atoms, "columns", super().columns)
        self._decompose = getattr(atoms, "decompose", super().decompose)

    def peaks(self, dual: object) -> Peaks:
        """The user's peaks, as arrays."""
        atoms, values, ceiling = Peaks(*self._atoms.peaks(dual))
        return Peaks(np.asarray(atoms, dtype=float), np.ravel(values), ceiling)

    def estimate(self, atoms: Floats, sizes: Floats) -> object:
        """The user's sum."""
        return self._atoms.estimate(atoms, sizes)

    def columns(self, atoms: Floats) -> Array | None:
        """The user's columns, if there are any."""
        return self._columns(atoms)

    def decompose(self, estimate: object) -> tuple[Floats, ...]:
        """The user's atoms and sizes, as arrays."""
        rows, sizes = self._decompose(estimate)
        return np.reshape(rows, (len(sizes), self.parameters)), np.asarray(sizes, dtype=float)
