"""Point sources as least squares sees them."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Indices, Sparse
from sparsefem.estimates.spikes import Spikes
from sparsefem.fitting.form import Form, Parts, Start, Survey
from sparsefem.mesh.cells import diameters
from sparsefem.methods.atoms.sources.clusters import highest_around
from sparsefem.models.core import Core
from sparsefem.models.maps.kernel_core import KernelCore
from sparsefem.models.sources import SourceCore
from sparsefem.optimise.ascent import summits


class Sources(Form):
    """Spikes in a box."""

    def __init__(self, core: Core, box: tuple[Floats, Floats], positive: bool) -> None:
        self.box, self.positive, self.free = box, positive, np.zeros((0, *core.data_shape))

    def starts(self, estimate: object, sources: Spikes | None) -> list[Start]:
        """The sources, in which neighbours count as one, and then every spike."""
        assert sources is not None
        assert isinstance(estimate, Spikes)
        finer = [estimate] if len(sources) < len(estimate) <= 3 * len(sources) + 3 else []
        return [
            Start(Parts(spikes.positions, np.zeros(len(spikes))), spikes.weights[:, None])
            for spikes in (sources, *finer)
        ]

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

    def survey(self, readings: Iterable[Array]) -> Survey:
        """On the search grid."""
        table = self._core.table
        values = np.array([self._core.adjoint(r).of(table.values).ravel() for r in readings])

        def tops(heights: Floats, least: float) -> Indices:
            grid = heights.reshape(table.points.shape[:-1])
            return np.flatnonzero(summits(grid) & (grid > least))

        return Survey(table.points.reshape(values.shape[1], -1), values, tops)


class MeshSources(Sources):
    """Spikes on a mesh."""

    spatial = True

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
        ends = np.vstack([centres + steps, centres - steps])
        ends = np.where(space.locator.holds(ends)[:, None], ends, np.vstack([centres, centres]))
        (ahead, behind), both = np.split(ends, 2), self._loads(ends)
        lengths = np.linalg.norm(ahead - behind, axis=1)
        loads = sp.diags_array(1 / np.where(lengths > 0, lengths, np.inf)) @ (
            both[: len(ahead)] - both[len(ahead) :]
        )
        return np.asarray(self._core.responses(loads.tocsr())).reshape(
            count, dimension, 1, *self._core.data_shape
        )

    def holds(self, points: Floats) -> Array:
        """Whether each point is on the mesh."""
        return self._core.space.locator.holds(points) if len(points) else np.zeros(0, bool)

    def survey(self, readings: Iterable[Array]) -> Survey | None:
        """At the nodes. A whole field tells all places apart."""
        if self._core.sensors is None:
            return None
        space = self._core.space
        return Survey(
            space.mesh.p.T,
            np.array(list(self._core.adjoints(readings))),
            lambda heights, least: highest_around(space, heights, np.flatnonzero(heights > least)),
        )

    def _loads(self, points: Floats) -> Sparse:
        return self._core.space.locator.evaluation(points, str)
