"""What a regulariser of a user's offers."""

from typing import Any, Protocol, runtime_checkable

from sparsefem.arrays import Dual, Floats, Unknown
from sparsefem.methods.atoms.atom_set import Peaks


@runtime_checkable
class Atoms(Protocol):
    """The simplest answers for one model, each scaled to cost 1 and described by a row of numbers.

    An estimate is a sum of atoms with sizes ≥ 0, and its cost is the sum of the sizes. Two more
    methods are optional: `columns(atoms)` gives the atoms' data `(k, *data_shape)` faster than
    `model.forward` would, and `decompose(estimate)` gives `(atoms, sizes)`, which `initial=` needs.
    """

    parameters: int
    """The length of a row."""

    def peaks(self, dual: Dual, /) -> Peaks | tuple[Floats, Floats]:
        """`(atoms, values)`: the atom with the largest ⟨dual, atom⟩, and any other good ones."""

    def estimate(self, atoms: Floats, sizes: Floats, /) -> Unknown:
        """The sum of the atoms, as the model takes it. With no atoms, that is zero."""


@runtime_checkable
class Regulariser(Protocol):
    """A cost that is described by its atoms. Any object with these members is one."""

    @property
    def weight(self) -> Any:
        """What `Result.weight` reports."""

    def atoms(self, model: Any, /) -> Atoms:
        """The atoms for this model."""
