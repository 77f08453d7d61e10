"""Finding the cell of a point, and interpolating there."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.errors import InputError, warn
from sparsefem.mesh.cells import (
    Mesh,
    adjugates,
    centres,
    diameters,
    kind_of,
    offsets,
    spell,
)
from sparsefem.mesh.nearest import Balls, shortest_way, tree_of
from sparsefem.mesh.topology import boundary

_REACH = 0.1  # A point this many cell diameters outside the mesh is moved onto it.
_INSIDE = 1e-10  # How far below zero a shape function may be at a point of its cell.
_CHUNK, _FEW, _HANDFUL = 25_000, 1000, 100


class Locator:
    """Locates points with trees, in memory that grows linearly with cells and points."""

    _transient = ("_known",)

    def __init__(self, mesh: Mesh) -> None:
        self._mesh, self._kind = mesh, kind_of(mesh)
        self._known: dict[bytes, tuple[Indices, Floats]] = {}

    def evaluation(self, points: Floats, describe: Callable[[int], str]) -> Sparse:
        """The matrix `(points, nodes)` that interpolates. `describe(i)` names a refused point."""
        matrix = self._interpolation(*self._located(points, describe))
        matrix.eliminate_zeros()
        return matrix

    def _interpolation(self, cells: Indices, weights: Floats) -> Sparse:
        starts = np.arange(0, weights.size + 1, self._kind.corners)
        entries = weights.ravel(), self._mesh.t[:, cells].T.flatten(), starts
        return sp.csr_array(entries, shape=(len(cells), self._mesh.p.shape[1]))

    def _located(self, points: Floats, describe: Callable[[int], str]) -> tuple[Indices, Floats]:
        """`locate`, once for the sensors and known sources that one model after another has."""
        if len(points) > _FEW:
            return self.locate(points, describe)
        if (found := self._known.pop(key := points.tobytes(), None)) is None:
            found = self.locate(points, describe)
        self._known = dict(list(self._known.items())[-3:]) | {key: found}
        return found[0], found[1].copy()

    def check_spread(self, points: Floats, name: str) -> None:
        """Warn of points that shrink into one cell at the origin, as those in a larger unit do."""
        low, high = self._box
        spread = np.linalg.norm(np.ptp(points, axis=0))
        if spread > 0 and np.abs(points).max() < (high - low).max() / 90:
            cell = self._tree.query(points[0])[1]
            if spread < self._diameters[cell]:
                warn(
                    f"All {name} lie within {spread:.3g} of each other, which is less than a cell. "
                    f"Check that they and {self._same_unit()}."
                )

    def cells_of(self, points: Floats) -> Indices:
        """The cell of each point."""
        return self._located(points, str)[0]

    def partial(self, points: Floats) -> tuple[Indices, Sparse]:
        """Which points lie in a cell, and their `evaluation`, with zeros for the others."""
        cells, weights = self._search(points)
        return cells >= 0, self._interpolation(cells, weights)

    def holds(self, points: Floats) -> Indices:
        """Whether each point lies in a cell."""
        return self._search(points)[0] >= 0

    def locate(self, points: Floats, describe: Callable[[int], str]) -> tuple[Indices, Floats]:
        """Each point's cell, and the values `(points, corners)` of its shape functions there."""
        cells, weights = self._search(points)
        if len(lost := np.flatnonzero(cells < 0)):
            cells[lost], moved = self._onto_boundary(points[lost], lambda i: describe(lost[i]))
            weights[lost] = self.shapes_at(moved, cells[lost], converged_only=False)
        weights[weights < 1e-14] = 0
        return cells, weights / weights.sum(axis=1, keepdims=True)

    def _search(self, points: Floats) -> tuple[Indices, Floats]:
        """The same, with the cell -1 for a point outside."""
        cells = np.full(len(points), -1)
        weights = np.zeros((len(points), self._kind.corners))

        def attempt(which: Indices, candidates: Indices) -> None:
            values = self.shapes_at(points[which], candidates)
            inside = np.flatnonzero(values.min(axis=1) >= -_INSIDE)
            inside = inside[np.unique(which[inside], return_index=True)[1]]
            cells[which[inside]], weights[which[inside]] = candidates[inside], values[inside]

        # The nearest centres find nearly every point; the search among balls cannot miss one.
        for start in range(0, len(points), _CHUNK):
            chunk = np.arange(start, min(start + _CHUNK, len(points)))
            ranks = np.arange(min(2 * self._kind.corners, len(self._centres))) + 1
            near = self._tree.query(points[chunk], ranks)[1]
            for some in [near] if len(points) < _HANDFUL else [near[:, :1], near[:, 1:]]:
                rows, columns = np.nonzero((cells[chunk, None] < 0) & (some < len(self._centres)))
                if len(rows):
                    attempt(chunk[rows], some[rows, columns])
        # A few points do not pay for setting up the balls, if more centres find them.
        if 0 < len(lost := np.flatnonzero(cells < 0)) < _HANDFUL:
            near = self._tree.query(points[lost], _HANDFUL)[1]
            rows, columns = np.nonzero(near < len(self._centres))
            attempt(lost[rows], near[rows, columns])
        if len(lost := np.flatnonzero(cells < 0)):
            for which, candidates in self._balls.pairs(points[lost]):
                attempt(lost[which], candidates)
        return cells, weights

    def shapes_at(self, points: Floats, cells: Indices, converged_only: bool = True) -> Floats:
        """The shape functions of `cells[i]` at `points[i]`, by Newton's method."""
        mesh, kind = self._mesh, self._kind
        vertices = offsets(mesh.p, mesh.t[:, cells])
        target = points.T - mesh.p[:, mesh.t[0, cells]]
        local = np.tile(kind.reference.mean(axis=0), (len(cells), 1))
        with np.errstate(all="ignore"):  # The map of a cell may fold far outside that cell.
            for _ in range(1 if kind.simplex else 20):
                values, gradients = kind.shapes(local)
                adjugate, determinant = adjugates(np.einsum("xkn,nkr->xrn", vertices, gradients))
                miss = target - np.einsum("xkn,nk->xn", vertices, values)
                step = np.einsum("rxn,xn->nr", adjugate, miss) / determinant[:, None]
                last, local = local, np.clip(local + step, -1, 2)
                if not (np.abs(local - last) > 1e-11).any():
                    break
            values = kind.shapes(local)[0]
        if converged_only and not kind.simplex:
            values[~(np.abs(step).max(axis=1) < 1e-8)] = -1
        return values

    def _onto_boundary(
        self, points: Floats, describe: Callable[[int], str]
    ) -> tuple[Indices, Floats]:
        """The nearest cell and its nearest point, for points just outside the mesh."""
        vertices, owners, reach, balls = self._rim
        nearest, distance = np.zeros(len(points), int), np.full(len(points), np.inf)
        for which, candidates in balls.pairs(points):
            ways = shortest_way(vertices[candidates] - points[which, None])
            lengths = np.linalg.norm(ways, axis=1)
            np.minimum.at(distance, which, lengths)
            best = lengths == distance[which]
            nearest[which[best]] = candidates[best]
        if (far := distance > reach[nearest]).any():
            first = int(far.argmax())
            way = np.linalg.norm(shortest_way(vertices - points[first]), axis=1).min()
            raise InputError(self._refusal(describe(first), points[first], way, int(far.sum())))
        return owners[nearest], points + shortest_way(vertices[nearest] - points[:, None])

    def _refusal(self, name: str, point: Floats, distance: float, count: int) -> str:
        low, high = self._box
        among = ((low < point) & (point < high)).all()
        where = "in a hole of the mesh or outside its edge" if among else "outside the mesh"
        others = f" ({count - 1} more lie off the mesh too)" if count > 1 else ""
        return (
            f"{name} at {spell(point)} lies {where}, {distance:.3g} from its nearest cell{others}. "
            f"Move it, or check that the points and {self._same_unit()}."
        )

    def _same_unit(self) -> str:
        low, high = self._box
        return f"the mesh use the same unit (the mesh spans {spell(low)} to {spell(high)})"

    @cached_property
    def _box(self) -> tuple[Floats, Floats]:
        return self._mesh.p.min(axis=1), self._mesh.p.max(axis=1)

    @cached_property
    def _centres(self) -> Floats:
        return centres(self._mesh)

    @cached_property
    def _diameters(self) -> Floats:
        return diameters(self._mesh.p, self._mesh.t)

    @cached_property
    def _tree(self) -> Any:
        return tree_of(self._centres)

    @cached_property
    def _balls(self) -> Balls:
        return Balls(self._centres, self._diameters)

    @cached_property
    def _rim(self) -> tuple[Floats, Indices, Floats, Balls]:
        """The boundary's facets, their cells, how far each reaches out, and balls around them."""
        mesh = self._mesh
        outer, owners = boundary(mesh)
        vertices, reach = mesh.p.T[outer.T], _REACH * self._diameters[owners]
        balls = Balls(vertices.mean(axis=1), diameters(mesh.p, outer) + reach)
        return vertices, owners, reach, balls
