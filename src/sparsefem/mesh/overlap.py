"""Cells that cover the same place.

Where no cell is folded over a neighbour, the number of cells over a point changes only at the
boundary. So it exceeds 1 somewhere only if the boundary crosses itself, or if a second cell covers
the inner side of a boundary facet.
"""

from collections.abc import Iterator

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.mesh.boxes import Boxes
from sparsefem.mesh.cells import Kind, Mesh, kind_of, spell
from sparsefem.mesh.locate import Locator
from sparsefem.mesh.rim import ON_FACET, Rim

_APART = (
    "Join the bodies before they are meshed (in Gmsh, with BooleanFragments), or move them apart."
)


def check_folds(mesh: Mesh, signs: Floats) -> None:
    """Two cells must lie on either side of their facet. `signs` has each cell's handedness."""
    kind = kind_of(mesh)
    balance = np.zeros(mesh.facets.shape[1])
    for corners, facets in zip(mesh.refdom.facets, mesh.t2f, strict=True):
        turns = _ascends(mesh.t[corners]) ^ _faces_inwards(kind, corners)
        balance += np.bincount(facets, np.where(turns, signs, -signs), len(balance))
    if (folded := np.abs(balance) > 1).any():
        place = mesh.p[:, mesh.facets[:, folded.argmax()]].mean(axis=1)
        raise InputError(
            f"The mesh has folded cells, which overlap their neighbours at {folded.sum()} facets, "
            f"the first at {spell(place)}. Move the stray node back, or mesh that place again."
        )


def check_lines(mesh: Mesh) -> None:
    """Refuse cells of one dimension that overlap."""
    ends = np.sort(mesh.p[0, mesh.t], axis=0)
    low, high = ends[:, np.argsort(ends[0])]
    lengths = high - low
    if (shared := high[:-1] - low[1:] > ON_FACET * np.minimum(lengths[:-1], lengths[1:])).any():
        place = low[1:][shared][:1]
        raise InputError(f"The mesh has cells that overlap at {spell(place)}. {_APART}")


def check_overlap(mesh: Mesh, rim: Rim, places: Indices, hanging: Indices) -> None:
    """Refuse bodies that overlap, given the rim's `contacts`."""
    for first, second in rim.boxes.meeting(rim.boxes):
        if (crossed := _crossing(rim, places, first, second)).any():
            place = rim.vertices[:, :, first[crossed.argmax()]].mean(axis=1)
            raise InputError(
                f"The mesh has cells that overlap: its boundary cuts itself near {spell(place)}. "
                + _APART
            )
    probed = rim.probed(places) if not len(hanging) else np.arange(len(rim.owners))
    if len(probed) <= 1:  # A lone sheet that does not cross itself has nothing outside it.
        return
    owners = rim.owners[probed]
    middles = mesh.p[:, mesh.t[:, owners]].mean(axis=1)
    probes = 0.75 * rim.vertices[:, :, probed].mean(axis=1) + 0.25 * middles
    locator = Locator(mesh)
    for which, cells in _holders(mesh, probes):
        other = cells != owners[which]
        which, cells = which[other], cells[other]
        if (inside := locator.shapes_at(probes.T[which], cells).min(axis=1) > -1e-9).any():
            place = probes[:, which[inside.argmax()]]
            raise InputError(f"The mesh has cells that overlap at {spell(place)}. {_APART}")


def _holders(mesh: Mesh, probes: Floats) -> Iterator[tuple[Indices, Indices]]:
    """The pairs of a point and a cell whose box holds it."""
    near = np.arange(mesh.t.shape[1])
    for nodes, marks in zip(mesh.p, np.sort(probes), strict=True):
        # Few probes leave most cells with none between their ends, and those need no tree.
        ends = nodes.take(mesh.t.take(near, axis=1))
        following = np.append(marks, np.inf)[np.searchsorted(marks, ends.min(axis=0))]
        near = near[following <= ends.max(axis=0)]
    vertices = mesh.p.take(mesh.t.take(near, axis=1), axis=1)
    boxes = Boxes(vertices.min(axis=1), vertices.max(axis=1))
    return ((which, near[found]) for which, found in Boxes(probes, probes).meeting(boxes))


def _ascends(corners: Indices) -> Indices:
    """Which way round a facet is listed. It is the same wherever the list starts."""
    if len(corners) == 1:
        return np.ones(corners.shape[1], bool)
    if len(corners) == 2:
        return np.asarray(corners[0] < corners[1])
    if len(corners) == 3:
        a, b, c = corners
        return np.asarray((a < b) ^ (b < c) ^ (a < c))
    a, b, c, d = corners
    return np.asarray((a < c) ^ (b < d) ^ (np.minimum(a, c) < np.minimum(b, d)))


def _faces_inwards(kind: Kind, corners: list[int]) -> bool:
    """Which way round a facet of the reference cell is listed."""
    points = kind.reference[corners]
    frame = np.vstack([points[1 : kind.dimension], kind.reference.mean(axis=0)]) - points[0]
    return bool(np.linalg.det(frame) > 0)


def _crossing(rim: Rim, places: Indices, first: Indices, second: Indices) -> Indices:
    """Whether two facets with no corner in common pass through each other."""
    crossed = np.zeros(len(first), bool)
    own, their = places[rim.facets[:, first]], places[rim.facets[:, second]]
    pairs = np.flatnonzero(~(own[:, None] == their).any(axis=(0, 1)))
    for one, other in (first, second), (second, first):
        if not len(pairs):
            return crossed
        heights = rim.heights(one[pairs], other[pairs])
        slack = rim.slack[first[pairs]] + rim.slack[second[pairs]]
        pairs = pairs[(heights.min(axis=0) < -slack) & (heights.max(axis=0) > slack)]
    first, second = first[pairs], second[pairs]
    if len(rim.vertices) == 3:  # Each cuts the line where their planes meet. Do those parts meet?
        line = np.cross(rim.normals[:, first], rim.normals[:, second], axis=0)
        line /= np.linalg.norm(line, axis=0)
        origin = rim.vertices[:, :1, first]
        (a, b), (c, d) = (
            _span(
                rim.heights(one, other), ((rim.vertices[:, :, one] - origin) * line[:, None]).sum(0)
            )
            for one, other in ((first, second), (second, first))
        )
        pairs = pairs[np.minimum(b, d) - np.maximum(a, c) > rim.slack[first] + rim.slack[second]]
    crossed[pairs] = True
    return crossed


def _span(heights: Floats, along: Floats) -> tuple[Floats, Floats]:
    """The ends of the part of a line that a polygon cuts, from its corners `(corners, n)`."""
    next_heights, next_along = np.roll(heights, 1, axis=0), np.roll(along, 1, axis=0)
    cuts = (heights > 0) != (next_heights > 0)
    points = along + (next_along - along) * heights / np.where(cuts, heights - next_heights, 1)
    return np.where(cuts, points, np.inf).min(axis=0), np.where(cuts, points, -np.inf).max(axis=0)
