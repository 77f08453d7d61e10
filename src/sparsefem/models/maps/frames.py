"""Moving sources, seen through a kernel at a row of times."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.tracks import Tracks
from sparsefem.models.base import LinearModel
from sparsefem.models.core import Core
from sparsefem.models.maps.kernel import Kernel
from sparsefem.models.maps.kernel_core import KernelCore

_LEAST_CELLS = {1: 512, 2: 64, 3: 24}


class Frames(LinearModel):
    """The readings `(times, readings)` of `Tracks`, through one `Kernel` or one for each time.

    `inner` is the mean over the frames. `adjoint` gives the weights of the kernel's readings in the
    dual variable of each frame.
    """

    _core: "FramesCore"

    def __init__(self, kernel: Kernel | Sequence[Kernel], times: ArrayLike) -> None:
        self.times = arguments.frozen(arguments.increasing("times", times))
        kernels = list(kernel) if isinstance(kernel, Sequence) else [kernel] * len(self.times)
        if len(kernels) != len(self.times) or not all(isinstance(k, Kernel) for k in kernels):
            raise InputError(
                f"kernel must be one Kernel, or one for each of the {len(self.times)} times."
            )
        if len({(k.data_shape, *k.lower, *k.upper) for k in kernels}) > 1:
            raise InputError("The kernels of all frames need the same box and number of readings.")
        self.lower, self.upper = kernels[0].lower, kernels[0].upper
        super().__init__(FramesCore([k._core for k in kernels], self.times))

    def __repr__(self) -> str:
        return f"Frames({len(self.times)} times of {self.data_shape[1]:,} readings)"


class FramesCore(Core):
    """Does the work of `Frames`. Frames that share a kernel are evaluated together."""

    def __init__(self, kernels: list[KernelCore], times: Floats) -> None:
        self.times, self.box = times, kernels[0]
        self.data_shape = len(times), *kernels[0].data_shape
        self.complex = any(kernel.complex for kernel in kernels)
        self._groups: dict[KernelCore, list[int]] = {}
        for frame, kernel in enumerate(kernels):
            self._groups.setdefault(kernel, []).append(frame)

    def forward(self, u: Tracks) -> Array:
        """The data of tracks."""
        positions = self.positions("u", u)
        if not len(u):
            return np.zeros(self.data_shape)
        return np.tensordot(u.weights, self.along(0, positions), 1)

    def weigh(self, r: Array) -> Array:
        """The mean over the frames."""
        return r / len(self.times)

    def adjoint(self, r: Array) -> Array:
        """The weights of the readings in the dual variable."""
        return self.weigh(r)

    def pair(self, dual: Array, u: Tracks) -> float:
        """⟨dual, u⟩."""
        return float(np.vdot(dual, self.forward(u)).real)

    def sample(self, random: np.random.Generator) -> Tracks:
        """Two random tracks."""
        positions = random.uniform(
            self.box.lower, self.box.upper, (2, len(self.times), len(self.box.lower))
        )
        return Tracks(self.times, positions, random.random(2))

    def positions(self, name: str, u: object) -> Floats:
        """The positions of tracks that fit this model."""
        dimension = len(self.box.lower)
        fits = isinstance(u, Tracks) and u.positions.shape[1:] == (len(self.times), dimension)
        if (
            not isinstance(u, Tracks)
            or not fits
            or np.abs(u.times - self.times).max() > 1e-9 * np.ptp(self.times)
        ):
            raise InputError(
                f"{name} must be Tracks in {dimension} dimensions, at the model's times."
            )
        return self.box.inside(u.positions.reshape(-1, dimension)).reshape(u.positions.shape)

    def along(self, order: int, positions: Floats) -> Array:
        """The kernels' derivatives of order 0, 1 or 2 along tracks `(k, times, dimension)`."""
        parts = []
        for kernel, frames in self._groups.items():
            derivative = (kernel.values, kernel.gradients, kernel.hessians)[order]
            part = derivative(positions[:, frames].reshape(-1, positions.shape[2]))
            parts.append(part.reshape(len(positions), len(frames), *part.shape[1:]))
        places = np.argsort(np.concatenate(list(self._groups.values())))
        return np.concatenate(parts, axis=1).take(places, axis=1)

    @cached_property
    def grid(self) -> Floats:
        """Points `(*shape, dimension)` that resolve every frame's kernel."""
        cells = np.max([kernel.table.points.shape[:-1] for kernel in self._groups], axis=0) - 1
        return self.box.grid(np.maximum(cells, _LEAST_CELLS[len(cells)]))

    def on_grid(self, dual: Array) -> Floats:
        """The dual variable `(times, *shape)`."""
        values = np.empty((len(self.times), self.grid[..., 0].size))
        for table, frames in zip(self._tables, self._groups.values(), strict=True):
            values[frames] = np.real(dual[frames].conj() @ table.T)
        return values.reshape(-1, *self.grid.shape[:-1])

    @cached_property
    def _tables(self) -> list[Array]:
        return [
            kernel.values(self.grid.reshape(-1, self.grid.shape[-1])) for kernel in self._groups
        ]
