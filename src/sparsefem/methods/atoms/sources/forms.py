"""Point sources as least squares sees them."""

from collections.abc import Iterable

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.spikes import Spikes
from sparsefem.fitting.form import Form, Parts, Start, Survey
from sparsefem.methods.atoms.sources.clusters import highest_around
from sparsefem.methods.atoms.sources.ground import Ground
from sparsefem.models.core import Core
from sparsefem.models.maps.kernel_core import KernelCore
from sparsefem.models.sources import SourceCore
from sparsefem.optimise.ascent import summits


class Sources(Form):
    """Spikes in a box."""

    def __init__(self, core: Core, box: tuple[Floats, Floats], positive: bool) -> None:
        self.box, self.positive, self.free = box, positive, np.zeros((0, *core.data_shape))

    def starts(self, estimate: object, sources: Spikes | Leaks | None) -> list[Start]:
        """The sources, in which neighbours count as one, and then every spike."""
        assert isinstance(sources, Spikes)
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

    def __init__(self, core: SourceCore, positive: bool, ground: Ground) -> None:
        super().__init__(core, ground.box, positive)
        self._core, self._ground = core, ground

    def starts(self, estimate: object, sources: Spikes | Leaks | None) -> list[Start]:
        """The centre of some spikes may lie where none may be."""
        return [
            Start(Parts(self._ground.nearest(parts.positions), parts.kinds), weights)
            for parts, weights in super().starts(estimate, sources)
        ]

    def responses(self, parts: Parts) -> Array:
        """The data of each point's load."""
        return self._core.responses(self._ground.loads(parts.positions))[:, None]

    def slopes(self, parts: Parts) -> Array:
        """Differences across a cell, because within one the derivative is constant."""
        slopes = self._core.responses(self._ground.slopes(parts.positions))
        return slopes.reshape(*parts.positions.shape, 1, *self._core.data_shape)

    def halves(self, parts: Parts, index: int) -> Parts:
        """A cell to either side, along the diagonal."""
        place = parts.positions[[index]]
        return Parts(place + self._ground.widths(place) * [[1], [-1]], np.zeros(2))

    def holds(self, points: Floats) -> Array:
        """Whether each point is on the mesh, and allowed."""
        return self._ground.holds(points)

    def vagueness(self, parts: Parts, index: int, reach: Floats) -> str:
        """The model may know a reason of its own."""
        return self._core.vagueness() or super().vagueness(parts, index, reach)

    def survey(self, readings: Iterable[Array]) -> Survey | None:
        """At the nodes. A whole field tells all places apart."""
        if self._core.sensors is None:
            return None
        space, allowed = self._core.space, self._ground.allowed

        def tops(heights: Floats, least: float) -> Indices:
            own = np.where(allowed, heights, -np.inf)
            return highest_around(space, own, np.flatnonzero(own > least))

        return Survey(space.mesh.p.T, np.array(list(self._core.adjoints(readings))), tops)
