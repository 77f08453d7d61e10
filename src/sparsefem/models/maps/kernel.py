"""Point sources seen through a function."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from sparsefem.arrays import Floats
from sparsefem.mesh.cells import spell
from sparsefem.models.base import LinearModel
from sparsefem.models.maps.kernel_core import KernelCore


class Kernel(LinearModel):
    """The readings `Σ wᵢ function(xᵢ)`, real or complex, of `Spikes` in a box of 1 to 3 dimensions.

    `function` takes points `(n, dimension)` to `(n, readings)`, and is only called inside the box
    from `lower` to `upper`. `gradient` gives `(n, readings, dimension)`; without it, differences of
    fourth order are used. `adjoint` gives a function of points.

    >>> import sparsefem as sf
    >>> sf.Kernel(lambda x: x ** [1, 2], lower=0, upper=1).forward(sf.Spikes([[0.5]], [4]))
    array([2., 1.])
    """

    _core: KernelCore

    def __init__(
        self,
        function: Callable[[Floats], ArrayLike],
        lower: ArrayLike,
        upper: ArrayLike,
        gradient: Callable[[Floats], ArrayLike] | None = None,
    ) -> None:
        super().__init__(KernelCore(function, lower, upper, gradient))
        self.lower, self.upper = self._core.lower, self._core.upper

    def __repr__(self) -> str:
        return (
            f"Kernel({self.data_shape[0]:,} readings, {spell(self.lower)} to {spell(self.upper)})"
        )
