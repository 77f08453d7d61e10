"""Where on a mesh a source may be."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import at_points, group
from sparsefem.mesh.cells import spell

Within: TypeAlias = str | Callable[[Floats], ArrayLike] | None


class Ground:
    """The whole mesh, a subdomain, or where a function of points is true. `allowed` marks nodes."""

    def __init__(self, space: Space, within: Within = None) -> None:
        self._space, self._within, points = space, within, space.mesh.p
        self.box = points.min(axis=1), points.max(axis=1)
        self.allowed: Array = np.full(space.nodes, within is None)
        if isinstance(within, str):
            self.allowed[space.mesh.t[:, group("within", within, space.mesh, "subdomain")]] = True
        elif within is not None:
            self.allowed = self._asked(points.T)
        if not self.allowed.any():
            raise InputError(
                "within is empty: it holds no node of the mesh, which spans "
                f"{spell(self.box[0])} to {spell(self.box[1])}. Widen it, or refine the mesh there."
            )

    def holds(self, points: Floats) -> Array:
        """Whether a source may be at each point."""
        held = self._space.locator.holds(points) if len(points) else np.zeros(0, bool)
        if self._within is not None and held.any():
            held[held] = self._permits(points[held])
        return held

    def nearest(self, points: Floats) -> Floats:
        """The points, of which those that it does not hold are moved to the nearest node."""
        nodes, moved = self._space.mesh.p.T[self.allowed], points.copy()
        for index in np.flatnonzero(~self.holds(points)):
            moved[index] = nodes[np.linalg.norm(nodes - points[index], axis=1).argmin()]
        return moved

    def loads(self, points: Floats) -> Sparse:
        """Those `(points, nodes)` of unit sources. Raises `InputError` where there may be none."""
        if self._within is not None and not self._permits(points).all():
            raise InputError("A source lies outside of within.")
        return self._space.locator.evaluation(points, str)

    def slopes(self, points: Floats) -> Sparse:
        """Their differences `(points · dimension, nodes)` across a cell."""
        space, dimension = self._space, points.shape[1]
        steps = (self.widths(points)[:, :, None] / 2 * np.eye(dimension)).reshape(-1, dimension)
        centres = np.repeat(points, dimension, axis=0)
        ends = np.vstack([centres + steps, centres - steps])
        held, both = space.locator.partial(ends)
        if not held.all():
            ends = np.where(held[:, None], ends, np.vstack([centres, centres]))
            both = space.locator.evaluation(ends, str)
        count, lengths = len(steps), np.linalg.norm(np.subtract(*np.split(ends, 2)), axis=1)
        scales = np.outer(1 / np.where(lengths > 0, lengths, np.inf), [1, -1]).ravel()
        columns = np.arange(2 * count).reshape(2, -1).T.ravel()
        return sp.csr_array((scales, columns, 2 * np.arange(count + 1)), (count, 2 * count)) @ both

    def widths(self, points: Floats) -> Floats:
        """Of each point's cell along each axis, since a cell may be flat."""
        mesh, cells = self._space.mesh, self._space.locator.cells_of(points)
        return np.asarray(np.ptp(mesh.p[:, mesh.t[:, cells]], axis=1).T)

    def _permits(self, points: Floats) -> Array:
        if isinstance(self._within, str):
            return np.asarray(self._space.locator.evaluation(points, str) @ ~self.allowed < 1e-9)
        return self._asked(points)

    def _asked(self, points: Floats) -> Array:
        assert callable(self._within)
        values = at_points("within", self._within, points)
        if not np.isin(values, [0, 1]).all():
            raise InputError("within must return True or False for each point.")
        return np.asarray(values == 1)
