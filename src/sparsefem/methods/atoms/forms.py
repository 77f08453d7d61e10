"""Sources, jumps and kinks as least squares sees them: weights, and positions that can move."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.mesh.cells import diameters
from sparsefem.methods.atoms.jumps.variation import TGV, TotalVariation
from sparsefem.methods.atoms.sources.point_sources import PointSources
from sparsefem.models.maps.kernel_core import KernelCore
from sparsefem.models.signals import SignalCore


class Parts(NamedTuple):
    """`positions` `(k, dimension)`, and their `kinds` `(k,)`: 1 for a kink, and otherwise 0."""

    positions: Floats
    kinds: Floats

    def without(self, index: int) -> "Parts":
        """All but one."""
        return Parts(np.delete(self.positions, index, axis=0), np.delete(self.kinds, index))


class Sources:
    """Spikes on a mesh, or in a kernel's box."""

    channels = 1

    def __init__(self, core: Any) -> None:
        self._core = core
        corners = (
            np.column_stack([core.lower, core.upper])
            if isinstance(core, KernelCore)
            else core.space.mesh.p
        )
        self.box = corners.min(axis=1), corners.max(axis=1)
        self.free = np.zeros((0, *core.data_shape))

    def parts(self, result: Any) -> Parts:
        """Where to start."""
        return Parts(result.sources.positions, np.zeros(len(result.sources)))

    def responses(self, parts: Parts) -> Array:
        """The data `(k, channels, *data_shape)`. Raises `InputError` for a point off the mesh."""
        if isinstance(self._core, KernelCore):
            return self._core.values(parts.positions)[:, None]
        return np.asarray(self._core.responses(self._loads(parts.positions)))[:, None]

    def slopes(self, parts: Parts) -> Array:
        """Their derivatives `(k, dimension, channels, *data_shape)`.

        On a mesh they are differences across a cell, because within one the derivative is constant.
        """
        if isinstance(self._core, KernelCore):
            return self._core.gradients(parts.positions)[:, :, None]
        space, (count, dimension) = self._core.space, parts.positions.shape
        cells = space.locator.locate(parts.positions, str)[0]
        steps = (
            diameters(space.mesh.p, space.mesh.t[:, cells])[:, None, None] / 2 * np.eye(dimension)
        )
        centres, steps = np.repeat(parts.positions, dimension, axis=0), steps.reshape(-1, dimension)
        ahead, behind = (
            np.where(space.locator.holds(centres + side)[:, None], centres + side, centres)
            for side in (steps, -steps)
        )
        lengths = np.linalg.norm(ahead - behind, axis=1)
        loads = sp.diags_array(1 / np.where(lengths > 0, lengths, np.inf)) @ (
            self._loads(ahead) - self._loads(behind)
        )
        return np.asarray(self._core.responses(loads.tocsr())).reshape(
            count, dimension, 1, *self._core.data_shape
        )

    def value(self, parts: Parts, positions: Floats, weights: Floats, free: Floats) -> Spikes:
        """The estimate, or its errors."""
        return Spikes(positions, weights[:, 0])

    def order(self, parts: Parts, weights: Floats) -> Floats:
        """The strongest first."""
        return np.argsort(-np.abs(weights[:, 0]), kind="stable")

    def _loads(self, points: Floats) -> Sparse:
        return self._core.space.locator.evaluation(points, str)


class Onsets:
    """Jumps and kinks, over a free offset and, if `sloped`, a free slope."""

    def __init__(self, core: SignalCore, sloped: bool) -> None:
        self._core, self.channels = core, core.channels
        self.box = np.array(core.interval[:1]), np.array(core.interval[1:])
        self.free = core.free_part(1 + sloped)[0]

    def parts(self, result: Any) -> Parts:
        """Where to start."""
        jumps, kinks = result.estimate.jumps, result.estimate.kinks
        positions = np.append(jumps.positions, kinks.positions)[:, None]
        return Parts(positions, np.repeat([0, 1], [len(jumps), len(kinks)]))

    def responses(self, parts: Parts) -> Array:
        """The data `(k, channels, *data_shape)`."""
        return self._core.mixed_onsets(parts.positions[:, 0], parts.kinds)

    def slopes(self, parts: Parts) -> Array:
        """Their derivatives `(k, 1, channels, *data_shape)`."""
        return -self._core.mixed_onsets(parts.positions[:, 0], parts.kinds - 1)[:, None]

    def value(self, parts: Parts, positions: Floats, weights: Floats, free: Floats) -> Signal:
        """The estimate, or its errors, whose positions need not lie in the interval."""
        shape = (self.channels,) if self.channels > 1 else ()
        signal = Signal(self._core.interval, *free.reshape(-1, *shape))
        signal.jumps, signal.kinks = (
            Spikes(
                positions[parts.kinds == kind, 0], weights[parts.kinds == kind].reshape(-1, *shape)
            )
            for kind in (0, 1)
        )
        return signal

    def order(self, parts: Parts, weights: Floats) -> Floats:
        """Jumps and then kinks, each in the order of time."""
        return np.asarray(np.lexsort([parts.positions[:, 0], parts.kinds]))


def form_of(core: Any, regulariser: Any) -> Sources | Onsets:
    """The form for a result of this regulariser."""
    if isinstance(regulariser, PointSources):
        return Sources(core)
    if isinstance(regulariser, TotalVariation | TGV):
        return Onsets(core, sloped=isinstance(regulariser, TGV))
    raise InputError(
        "refit() is for sources, jumps and kinks, from PointSources, TotalVariation or TGV. "
        f"This result is from {type(regulariser).__name__}."
    )
