"""The nodes inside a ring of electrodes: its outline, and copies of that further and further in."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.nearest import tree_of
from sparsefem.mesh.sections.triangulate import divided, triangulated

_CORNER = np.radians(61)  # A sharper turn is a corner of the body, and no part of a curve.
_PIECES, _ACROSS = 4, 24  # The fewest cells between two electrodes, and across the body.
_THIN, _GROWTH = 0.6, 0.25  # A cell's depth: over its width at the rim, and over its distance.
_UNEVEN = 1.4  # Gaps that differ by less than this get as many cells.


def ring(electrodes: Floats) -> Mesh:
    """The work is on complex numbers."""
    corners = electrodes @ [1, 1j]
    if (pair := _crossing(corners)) is not None:
        first, second = ((side, (side + 1) % len(corners)) for side in pair)
        raise InputError(
            "The outline crosses itself: the side from electrode {} to {} meets that from {} to {} "
            "(from 0). List the electrodes in their order round the body.".format(*first, *second)
        )
    if (area := (corners.conj() * np.roll(corners, -1)).imag.sum() / 2) < 0:
        corners = corners[::-1]
    coarsest = np.sqrt(abs(area) * 4 / np.pi) / _ACROSS
    if _crossing(outline := _outline(corners, coarsest, 1)) is not None:
        outline = _outline(corners, coarsest, 0)
    return triangulated(_plane(outline), _plane(_filled(outline, coarsest)))


def _outline(corners: Floats, coarsest: float, bend: float) -> Floats:
    """Arcs where both ends turn gently the same way. So a circle and a square stay as they are."""
    sides = np.roll(corners, -1) - corners
    gaps, turns = np.abs(sides), np.angle(sides / np.roll(sides, 1))
    curvatures = 2 * np.sin(turns) / np.abs(sides + np.roll(sides, 1)) * (np.abs(turns) < _CORNER)
    before, after = curvatures, np.roll(curvatures, -1)
    mean = 2 * np.maximum(before * after, 0) / np.where(before * after > 0, before + after, 1)
    angles = 2 * np.arcsin(np.clip(bend * mean * gaps / 2, -0.5, 0.5))
    sizes = _UNEVEN * np.minimum(np.minimum(gaps, np.roll(gaps, 1)) / _PIECES, coarsest)
    arcs = []
    for corner, side, angle, shares in zip(
        corners,
        sides,
        angles,
        divided(gaps, np.column_stack([sizes, np.roll(sizes, -1)]), _GROWTH),
        strict=True,
    ):
        chords = shares * np.sinc(angle * shares / 2 / np.pi) / np.sinc(angle / 2 / np.pi)
        arcs.append(corner + side * chords * np.exp(0.5j * angle * (shares - 1)))
    return np.concatenate(arcs)


def _filled(outline: Floats, coarsest: float) -> Floats:
    """Along the normals, in growing steps. A node too near an earlier one is left out."""
    across = np.roll(outline, -1) - np.roll(outline, 1)
    normals, widths = 1j * across / np.abs(across), np.abs(across) / 2
    # At a corner that points inwards the normals leave a gap, which a lattice fills.
    wall, nodes, depths = tree_of(_plane(outline)), outline, np.zeros(len(outline))
    while True:
        steps = np.maximum(_THIN * widths, np.minimum(_GROWTH * depths, coarsest))
        depths = depths + steps
        row = outline + depths * normals
        if not (own := wall.query(_plane(row))[0] > 0.8 * depths).any():
            break
        nodes = _added(nodes, row[own], 0.7 * steps[own])
    low, high = _plane(outline).min(axis=0), _plane(outline).max(axis=0)
    x, y = np.mgrid[low[0] : high[0] : coarsest, low[1] : high[1] : coarsest]
    lattice = (x + 1j * y).ravel()
    room = np.full(len(lattice), max(coarsest, widths.max()))
    return _added(nodes, lattice, 0.8 * room)[len(outline) :]


def _added(nodes: Floats, new: Floats, room: Floats) -> Floats:
    free = tree_of(_plane(nodes)).query(_plane(new))[0] > room
    for index, near in enumerate(tree_of(_plane(new)).query_ball_point(_plane(new), room)):
        free[index] &= not any(free[other] for other in near if other < index)
    return np.concatenate([nodes, new[free]])


def _crossing(corners: Floats) -> tuple[int, int] | None:
    """Two sides that meet, though they are no neighbours, or that fold back onto each other."""
    sides, count = np.roll(corners, -1) - corners, len(corners)
    for first in range(count):
        # In these coordinates the first side runs from 0 to 1.
        starts = (np.roll(corners, -first) - corners[first]) / sides[first]
        if abs(np.angle(starts[2 % count] - 1)) > np.pi - 1e-9:
            return first, (first + 1) % count
        a, b = starts[2:-1], starts[3:]
        with np.errstate(all="ignore"):
            where = (a.real * b.imag - b.real * a.imag) / (b.imag - a.imag)
        through = (a.imag * b.imag <= 0) & (np.abs(a.imag - b.imag) > 1e-9)
        if (met := through & (where >= 0) & (where <= 1)).any():
            return first, (first + 2 + int(met.argmax())) % count
    return None


def _plane(points: Floats) -> Floats:
    return np.column_stack([points.real, points.imag])
