"""Moving sources."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from sparsefem.arrays import Floats
from sparsefem.estimates.tracks import Tracks
from sparsefem.fitting.record import Record
from sparsefem.plot import fields
from sparsefem.plot.style import FAINT, Places


def draw(figure: Figure, places: Places, result: Record, truth: Tracks | None) -> None:
    """The tracks, coloured by time, and the dual variable of the middle frame."""
    tracks, points = result.estimate, result.dual_points
    if points is None:
        return
    lower, upper = points.min(axis=0), points.max(axis=0)
    left = fields.box_axes(figure, places[0], lower, upper, "Tracks, coloured by time")

    def coordinates(positions: Floats) -> Sequence[Floats]:
        return (positions[:, 0], tracks.times) if len(lower) == 1 else list(positions.T)

    for positions in [] if truth is None else truth.positions:
        left.plot(*coordinates(positions), ":", color="k")
    for positions, weight in zip(tracks.positions, tracks.weights, strict=True):
        area = 2 + 30 * weight / tracks.weights.max()
        dots = left.scatter(*coordinates(positions), c=tracks.times, s=area, zorder=3)
        if weight > FAINT * tracks.weights.max():
            left.text(*np.array(coordinates(positions))[:, -1], f"  {weight:.3g}", fontsize="small")
    if len(tracks):
        fields.colour(left, dots, tracks.times, None)
    middle = len(tracks.times) // 2
    right = fields.box_axes(
        figure, places[1], lower, upper, f"Dual variable at t = {tracks.times[middle]:.3g}"
    )
    fields.samples(right, points, result.dual[middle], limit=np.abs(result.dual[middle]).max() or 1)
