"""Uniform regions in a uniform background, whose outlines can move."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.inference.regions.families import Family
from sparsefem.mesh.cells import Mesh, centres, diameters, volumes
from sparsefem.mesh.nearest import spread_out, tree_of
from sparsefem.mesh.patches import commonest, patches
from sparsefem.mesh.topology import incidence

_MOST_REGIONS = 8
_KNOTS = 2, 32, 32  # On an outline, by dimension.
_SWELL, _BULGE = 0.3, 0.15  # The spreads of a whole outline and of one knot, over the radius.
_SOFTNESS = 0.3  # The spread of the logarithm of an outline's width.
_UTMOST = 0.998  # Of a contrast: a thousandth of the background, or a thousand times it.


class Cells:
    """The geometry of a mesh's cells. Only those that are `seen` count in the `volumes`."""

    def __init__(self, mesh: Mesh, seen: Indices | None = None) -> None:
        self.mesh, self.centres, self._sizes = mesh, centres(mesh), volumes(mesh)
        self._corners = incidence(mesh.t, mesh.p.shape[1]).astype(float)
        self._around, dimension = self._corners.T @ self._sizes, len(mesh.p)
        self.widths = (self._sizes * dimension) ** (1 / dimension)
        self.seen = np.ones(len(self._sizes), bool) if seen is None or not seen.any() else seen
        self.volumes: Floats = np.where(self.seen, self._sizes, 1e-6 * self._sizes.min())
        if seen is not None:  # The layers of a padding lie in long, thin cells.
            across = dimension * self._sizes / diameters(mesh.p, mesh.t) ** (dimension - 1)
            self.widths = np.minimum(self.widths, 2 * across)

    def smoothed(self, values: Floats) -> Floats:
        """The mean around each node, and then over each cell's nodes."""
        nodal = self._corners.T @ (self._sizes * values) / np.maximum(self._around, 1e-300)
        return np.asarray(self._corners @ nodal / len(self.mesh.t))


class Outline:
    """A region, as its cells' `depths` below its outline, which rises by a sum of smooth bumps."""

    def __init__(self, cells: Cells, own: Indices, contrast: float) -> None:
        points, widths, dimension = cells.centres, cells.widths, cells.centres.shape[1]
        self.contrast, self.radius = contrast, cells.volumes[own].sum() ** (1 / dimension) / 2
        inside, outside = (tree_of(points[side]).query(points)[0] for side in (own, ~own))
        depths = outside - inside
        depths = cells.smoothed(depths - np.sign(depths) * widths / 3)
        self.cells = np.flatnonzero(depths > -1.5 * self.radius - 2 * widths)
        self._depths, self._widths = depths[self.cells], widths[self.cells]
        shown = own & cells.seen
        rim = points[shown & (outside < 1.5 * np.maximum(widths, outside[shown].min()))]
        knots, apart = spread_out(rim, _KNOTS[dimension - 1])
        squares = ((points[self.cells, None] - rim[knots]) ** 2).sum(axis=2)
        reach = max(1.5 * apart, np.median(widths[own]))
        bumps = np.exp((squares.min(axis=1, keepdims=True) - squares) / reach**2)
        bumps *= _BULGE / bumps.sum(axis=1, keepdims=True)
        self._moves = self.radius * np.column_stack([np.full(len(bumps), _SWELL), bumps])
        self.count = 1 + self._moves.shape[1]

    def shares(self, numbers: Floats) -> tuple[Floats, Floats]:
        """How much of each of its `cells` it fills, and the derivatives `(cells, count)`.

        The first number sets how soft the outline is, and the others move it.
        """
        widths = 1.5 * self._widths * np.exp(_SOFTNESS * numbers[0])
        depths = (self._depths + self._moves @ numbers[1:]) / widths
        ramp = np.clip(depths + 0.5, 0, 1)
        slopes = np.column_stack([-_SOFTNESS * depths, self._moves / widths[:, None]])
        return ramp**2 * (3 - 2 * ramp), (6 * ramp * (1 - ramp))[:, None] * slopes


class Outlines(Family):
    """The numbers are the background's logarithm; then for each region its contrast and its moves.

    A contrast is (a - background) / (a + background). `spans` has each region's numbers.
    """

    def __init__(self, cells: Cells, background: float, regions: list[Outline]) -> None:
        self.cells, self.regions = cells, regions
        ends = np.cumsum([1, *(1 + region.count for region in regions)])
        self.spans = [slice(*pair) for pair in pairwise(ends)]
        self.start, self.spreads = np.zeros(ends[-1]), np.ones(ends[-1])
        self.start[0], self.start[ends[:-1]] = np.log(background), [r.contrast for r in regions]
        self.bounds = np.inf * self.spreads
        self.bounds[ends[:-1]] = _UTMOST

    def coefficient(self, numbers: Floats) -> Floats:
        """A cell on an outline is a blend."""
        contrast = self._contrast(numbers)[0]
        return np.asarray(np.exp(numbers[0]) * (1 + contrast) / (1 - contrast))

    def slopes(self, numbers: Floats) -> Sparse:
        """The Jacobian `(cells, numbers)` of its logarithm."""
        contrast, crowd = self._contrast(numbers)
        columns = [sp.csc_array(np.ones((len(crowd), 1)))]
        for region, span in zip(self.regions, self.spans, strict=True):
            (shares, slopes), own = region.shares(numbers[span][1:]), region.cells
            gained = numbers[span][0] - (crowd[own] > 1) * contrast[own]
            block = np.column_stack([shares, gained[:, None] * slopes])
            block = sp.coo_array(block * (2 / (1 - contrast[own] ** 2) / crowd[own])[:, None])
            entries = block.data, (own[block.row], block.col)
            columns.append(sp.csc_array(entries, shape=(len(crowd), block.shape[1])))
        return sp.hstack(columns, "csc")

    def _contrast(self, numbers: Floats) -> tuple[Floats, Floats]:
        """That of each cell, and the sum of the regions' shares where it is above 1."""
        total, crowd = np.zeros((2, len(self.cells.volumes)))
        for region, span in zip(self.regions, self.spans, strict=True):
            shares = region.shares(numbers[span][1:])[0]
            total[region.cells] += shares * numbers[span][0]
            crowd[region.cells] += shares
        return total / np.maximum(crowd, 1), np.maximum(crowd, 1)


def outlined(mesh: Mesh, coefficient: Floats, seen: Indices | None = None) -> Outlines:
    """The strongest regions of an estimate, each out to about half its own peak."""
    cells = Cells(mesh, seen)
    background = commonest(mesh, coefficient, cells.volumes)
    contrast = (coefficient - background) / (coefficient + background)
    smooth, taken = cells.smoothed(contrast), np.zeros(len(contrast), bool)
    found: list[tuple[float, Indices]] = []
    for level in max(np.abs(smooth[cells.seen]).max(), 1e-6) * 2.0 ** -np.arange(1, 5.1, 0.25):
        numbers = patches(mesh, np.sign(smooth) * (np.abs(smooth) > level))
        peaks = np.unique(numbers[cells.seen & (np.abs(smooth) >= 2 * level)])
        for number in np.setdiff1d(peaks, numbers[taken]):
            taken |= (own := numbers == number)
            found.append((abs(cells.volumes[own] @ contrast[own]), own))
    strongest = [own for _, own in sorted(found, key=lambda entry: -entry[0])[:_MOST_REGIONS]]
    regions = [
        Outline(cells, own, float(np.clip(np.median(contrast[own & cells.seen]), -0.95, 0.95)))
        for own in strongest
        if not own.all()
    ]
    return Outlines(cells, background, regions)
