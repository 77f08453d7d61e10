"""What a model offers."""

from typing import Protocol, runtime_checkable

from sparsefem.arrays import Array, Dual, Unknown


@runtime_checkable
class Model(Protocol):
    """A map from an unknown to data. Any object with these methods is a model.

    Three more members are optional. `data_shape` lets wrong data be refused early, `pde_solves`
    is a running count for `Result.pde_solves`, and `weigh(r)` speeds up a weighted product:
    `inner(r, s) == np.vdot(weigh(r), s).real`.
    """

    def forward(self, u: Unknown, /) -> Array:
        """The data that `u` causes. It may be affine."""

    def adjoint(self, r: Array, /) -> Dual:
        """The dual variable p with ⟨p, u⟩ = inner(r, forward(u) - forward(0)) for every u."""

    def inner(self, r: Array, s: Array, /) -> float:
        """The real inner product of the data."""
