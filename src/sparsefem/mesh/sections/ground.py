"""The nodes under a line of electrodes: rows that follow the surface, and thin out with depth."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.mesh.cells import Mesh
from sparsefem.mesh.sections.triangulate import divided, triangulated

_PIECES, _TOP = 4, 6  # Cells between two electrodes, and rows down to the depth of their gap.
_ROWS = 8  # For each doubling of the depth, as far as the readings see.
_WIDE = 0.25  # Of its depth: the widest cell under the line.
_GROWTH, _REACH = 0.7, 32  # Of the cells beside the line; and how far they go, in its lengths.
_UNEVEN = 1.4  # Gaps that differ by less than this get as many cells.


def ground(electrodes: Floats) -> Mesh:
    """Beyond the line's ends the ground is level."""
    order = np.argsort(electrodes[:, 0], kind="stable")
    x, z = electrodes[order].T
    if (above := np.diff(x) < 0.1 * np.abs(np.diff(z))).any():
        first, second = sorted(order[above.argmax() :][:2])
        raise InputError(
            f"Electrodes {first} and {second} (from 0) lie above each other, so they are not both "
            "on the ground's surface. For electrodes round a body, pass ring=True. For boreholes, "
            "use refine(rectangle(...), electrodes, ...)."
        )
    gaps = np.hypot(np.diff(x), np.diff(z))
    usual, length = float(np.median(gaps)), x[-1] - x[0]
    reach = usual * 2 ** np.ceil(np.log2(_REACH * gaps.sum() / usual))
    columns, start = _columns(x, gaps, reach)
    index = np.arange(len(columns))
    # A column ends at the depth where its neighbours of higher rank are near enough to each other.
    rank = np.where(index == start, len(index), (index - start) & (start - index))
    covered = columns[np.minimum(index + rank, index[-1])] - columns[np.maximum(index - rank, 0)]
    covered[[0, start, -1]] = np.inf
    rows = [np.column_stack([columns, np.interp(columns, x, z)])]
    depths = _depths(gaps.min(), usual, length / 4, reach)
    for depth in depths:
        own = columns[covered > _WIDE * depth * 0.999]
        rows.append(np.column_stack([own, _heights(own, x, z, depth)]))
    top, *middle, bottom = rows
    right, left = ([row[end] for row in middle] for end in (-1, 0))
    outline = np.vstack([top, right, bottom[::-1], left[::-1]])
    # In level ground no cell is to reach across a row, as Delaunay's would where columns end.
    level = (np.abs(np.diff(z)) < 0.1 * gaps).all()
    return triangulated(outline, np.vstack([row[1:-1] for row in middle]), 4.0 if level else 1.0)


def _columns(x: Floats, gaps: Floats, reach: float) -> tuple[Floats, int]:
    """The surface's nodes, and which is the first electrode."""
    sizes = _UNEVEN / _PIECES * np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    inner = divided(gaps, np.column_stack([sizes[:-1], sizes[1:]]), _GROWTH)
    left, right = divided(
        np.full(2, reach), np.array([[reach, sizes[0]], [sizes[-1], reach]]), _GROWTH
    )
    knots = np.r_[x[0] - reach, x, x[-1] + reach]
    parts = zip(knots[:-1], np.diff(knots), [left, *inner, right], strict=True)
    return np.concatenate([*(a + gap * shares for a, gap, shares in parts), knots[-1:]]), len(left)


def _depths(nearest: float, usual: float, seen: float, reach: float) -> Floats:
    """Round multiples of the usual gap, so that a layer of a round thickness is met exactly."""
    unit = usual * 2 ** np.round(np.log2(nearest / usual))
    depths = [unit * np.arange(1, _TOP + 1) / _TOP]
    for top in unit * 2 ** np.arange(np.round(np.log2(reach / unit))):
        rows = _ROWS if top < seen else 4 if top < 2 * seen else 2
        depths.append(top * (1 + np.arange(1, rows + 1) / rows))
    return np.concatenate(depths)


def _heights(at: Floats, x: Floats, z: Floats, depth: float) -> Floats:
    """Those of a row. It follows the surface's mean within `depth` to either side."""
    mean = np.interp(at[:, None] + depth * np.linspace(-1, 1, 17), x, z).mean(axis=1)
    return np.asarray(np.minimum(mean - depth, np.interp(at, x, z) - depth / 2))
