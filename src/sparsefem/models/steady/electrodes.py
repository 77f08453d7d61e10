"""Where the electrodes lie in a mesh, and where their currents leave it."""

from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import diameters
from sparsefem.mesh.topology import boundary, boundary_facets, outward
from sparsefem.models.steady.extrusion import Waves, waves_for
from sparsefem.models.steady.wiring import REMOTE, Wiring

_FAR = 1.0  # In spreads of the electrodes, from their middle: where a remote one may be.
_POLES = 10.0  # In spreads too: how far the current between two single poles must be followed.


class Electrodes:
    """`points` in a `space`, with their `wiring`.

    `span` is the farthest that a potential is read from a current, and `apart` has all distances.
    """

    def __init__(self, space: Space, points: Floats, wiring: Wiring, extruded: bool) -> None:
        self.space, self.points, self.wiring, self.extruded = space, points, wiring, extruded
        self.reader = space.locator.evaluation(points, "electrode {}".format)
        self._pieces = connected_components(space.neighbours)[1][self.reader.argmax(axis=1)]
        wiring.check_pieces(self._pieces)
        self.apart: Floats = np.linalg.norm(points[:, None] - points, axis=2)
        self.middle = (points.min(axis=0) + points.max(axis=0)) / 2
        self.span = float(self.apart[wiring.pairs()].max() or self.apart.max())
        if not self.span:
            raise InputError("All electrodes lie at one point. Give each its own place.")

    @property
    def padded(self) -> bool:
        """Whether the mesh reaches beyond them by more than half their spread."""
        nodes, low, high = self.space.mesh.p.T, self.points.min(axis=0), self.points.max(axis=0)
        return bool(np.abs(nodes - np.clip(nodes, low, high)).max() > 0.55 * self.apart.max())

    def check_cells(self, lenient: bool) -> None:
        """Warn of a potential read within a cell of a current; if `lenient`, half a cell."""
        space, reader = self.space, self.reader
        if space.kind.dimension == 1:  # There the elements are exact.
            return
        shared = (reader @ reader.T).toarray() > 0
        cells = space.locator.locate(self.points, str)[0]
        widths = diameters(space.mesh.p, space.mesh.t[:, cells]) / np.sqrt(space.kind.dimension)
        cells_apart = self.apart / np.minimum.outer(widths, widths)
        close = (self.apart > 0) & (cells_apart < 0.5 if lenient else shared | (cells_apart < 1.01))
        if (spoilt := self.wiring.involve(close) & ~self.wiring.driven()).any():
            apart = np.where(close & self.wiring.pairs(), self.apart, np.inf)
            first, second = np.unravel_index(apart.argmin(), apart.shape)
            warn(
                f"The mesh is too coarse for {spoilt.sum():,} of the {spoilt.size:,} readings: "
                f"they are taken within a cell of their current. Electrodes {first} and {second} "
                f"(from 0) are {apart.min():.3g} apart, in cells of {widths[first]:.3g}. Use "
                f"refine(mesh, electrodes, {apart.min() / 4:.2g}), or section(electrodes)."
            )

    def loads(self) -> Floats:
        """A unit current into each electrode, `(nodes, electrodes)`, and out by a common sink.

        The sink cancels in a balanced row. It is the remote electrode, if there is one.
        """
        if not self.wiring.remote:
            together = self._pieces[:, None] == self._pieces
            sinks = together / together.sum(axis=0)
            return np.asarray(self.reader.T @ (np.eye(len(sinks)) - sinks))
        loads: Floats = self.reader.T.toarray()
        # In a long body the current leaves along it, by the decay of each wave.
        return loads if self.extruded else loads - self._far_sink()[:, None]

    def waves(self) -> Waves | None:
        """Those of an extruded body."""
        if not self.extruded:
            return None
        # Layers send the current on longer ways than the straight one, most of all a single pole's.
        farthest = 1.5 * (spread := float(self.apart.max()))
        if self.wiring.remote == 2:
            if self._reach < _POLES * spread:
                raise InputError(
                    "A row has two remote electrodes, so its reading depends on the ground far "
                    f"away. The mesh must reach {_POLES * spread:.3g} from the electrodes, and "
                    f"reaches {self._reach:.3g}. Use section(electrodes). A ring has no such row."
                )
            farthest = max(farthest, self._reach / _POLES)
        return waves_for(float(self.apart[self.apart > 0].min()), farthest)

    @cached_property
    def _reach(self) -> float:
        return float(np.abs(self.space.mesh.p.T - self.middle).max())

    def _far_sink(self) -> Floats:
        """The nodes' shares of a current that spreads straight out to the far boundary."""
        mesh, space, remote = self.space.mesh, self.space, np.asarray(self.wiring.rows) == REMOTE
        if self.wiring.remote == 2:
            raise InputError(
                f"Row {remote.sum(axis=1).argmax()} of rows has two remote "
                "electrodes, which needs extruded=True. Else list them at their true places."
            )
        middles, normals = outward(mesh, *boundary(mesh))
        distances = np.linalg.norm(middles - self.middle, axis=1)
        if not (far := distances > _FAR * self.apart.max()).any():
            raise InputError(
                f"Row {remote.any(axis=1).argmax()} of rows names electrode -1, "
                "a remote one, but the mesh ends near the others. Let it reach several times their "
                "spread beyond them, or list that electrode at its true place."
            )
        away = np.maximum(((middles - self.middle) * normals).sum(axis=1), 0)
        flux = far * away / np.where(far, distances, 1) ** space.kind.dimension
        shares: Floats = space.facet_mass(boundary_facets(mesh), flux).sum(axis=1)
        return np.asarray(shares / shares.sum())
