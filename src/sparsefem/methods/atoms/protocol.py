"""What a regulariser offers to the conditional-gradient loop."""

from typing import Any, NamedTuple, Protocol, runtime_checkable

from sparsefem.arrays import Array, Floats


class Peaks(NamedTuple):
    """Atoms `(k, parameters)` with the `values` `(k,)` of the dual variable on them.

    The gap rests on `ceiling`: no atom at all has a higher value. None stands for the highest of
    `values`, and infinity says that no bound is proven.
    """

    atoms: Floats
    values: Floats
    ceiling: float | None = None


@runtime_checkable
class Atoms(Protocol):
    """The simplest answers for one model, each scaled to cost 1 and described by a row of numbers.

    An estimate is a sum of atoms with sizes ≥ 0, and its cost is the sum of the sizes. Two more
    methods are optional: `columns(atoms)` gives the atoms' data `(k, *data_shape)` faster than
    `model.forward` would, and `decompose(estimate)` gives `(atoms, sizes)`, which `initial=` needs.
    """

    parameters: int
    """The length of a row."""

    def peaks(self, dual: Any, /) -> Peaks | tuple[Floats, Floats]:
        """`(atoms, values)`: the atom with the largest ⟨dual, atom⟩, and any other good ones."""

    def estimate(self, atoms: Floats, sizes: Floats, /) -> Any:
        """The sum of the atoms, as the model takes it. With no atoms, that is zero."""


@runtime_checkable
class Regulariser(Protocol):
    """A cost that is described by its atoms. Any object with these members is one."""

    @property
    def weight(self) -> Any:
        """What `Result.weight` reports."""

    def atoms(self, model: Any, /) -> Atoms:
        """The atoms for this model."""


class FreePart(NamedTuple):
    """The data `(f, *data_shape)` of the parts of an estimate that cost nothing.

    `scales` `(f,)` tell how large each would be without cancellation. Atoms with a `free` part
    take its coefficients as a third argument of `estimate`, and return them from `decompose`.
    """

    columns: Array
    scales: Floats


@runtime_checkable
class Movable(Protocol):
    """Atoms whose data depend smoothly on their rows, so that Newton's method can move them."""

    def limits(self, atoms: Floats) -> tuple[Floats, Floats]:
        """The least and the largest value of every entry. They are equal where it is fixed."""

    def slopes(self, atoms: Floats) -> Array:
        """The derivatives `(k, parameters, *data_shape)` of the columns."""

    def curvatures(self, atoms: Floats, dual: Any) -> Floats:
        """The second derivatives `(k, parameters, parameters)` of ⟨dual, atom⟩."""

    def merged(self, first: Floats, second: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """One atom and its size for each pair of rows with `sizes` `(pairs, 2)`."""
