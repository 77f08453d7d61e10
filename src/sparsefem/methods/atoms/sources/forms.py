"""Point sources as least squares sees them."""

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Indices, Sparse
from sparsefem.estimates.spikes import Spikes
from sparsefem.fitting.form import Form, Parts
from sparsefem.mesh.cells import diameters
from sparsefem.models.core import Core
from sparsefem.models.maps.kernel_core import KernelCore
from sparsefem.models.sources import SourceCore


class Sources(Form):
    """Spikes in a box."""

    def __init__(self, core: Core, box: tuple[Floats, Floats], positive: bool) -> None:
        self.box, self.positive, self.free = box, positive, np.zeros((0, *core.data_shape))

    def parts(self, estimate: object, sources: Spikes | None) -> Parts:
        """The sources, in which neighbours count as one."""
        assert sources is not None
        return Parts(sources.positions, np.zeros(len(sources)))

    def value(self, parts: Parts, weights: Floats, free: Floats) -> Spikes:
        """The estimate, or its errors."""
        return Spikes(parts.positions, weights[:, 0])

    def order(self, parts: Parts, weights: Floats) -> Indices:
        """The strongest first."""
        return np.argsort(-np.abs(weights[:, 0]), kind="stable")


class KernelSources(Sources):
    """Spikes in a kernel's box."""

    def __init__(self, core: KernelCore, positive: bool) -> None:
        super().__init__(core, (core.lower, core.upper), positive)
        self._core = core

    def responses(self, parts: Parts) -> Array:
        """The kernel's values."""
        return self._core.values(parts.positions)[:, None]

    def slopes(self, parts: Parts) -> Array:
        """The kernel's gradients."""
        return self._core.gradients(parts.positions)[:, :, None]


class MeshSources(Sources):
    """Spikes on a mesh."""

    def __init__(self, core: SourceCore, positive: bool) -> None:
        nodes = core.space.mesh.p
        super().__init__(core, (nodes.min(axis=1), nodes.max(axis=1)), positive)
        self._core = core

    def responses(self, parts: Parts) -> Array:
        """The data of each point's load."""
        return self._core.responses(self._loads(parts.positions))[:, None]

    def slopes(self, parts: Parts) -> Array:
        """Differences across a cell, because within one the derivative is constant."""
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

    def _loads(self, points: Floats) -> Sparse:
        return self._core.space.locator.evaluation(points, str)
