"""What all figures share. The colours stay apart for colour-blind readers."""

from typing import Any, TypeAlias

from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.ticker import ScalarFormatter

Places: TypeAlias = tuple[SubplotSpec, SubplotSpec]
"""Where the estimate goes, and where the evidence for it."""
Style: TypeAlias = dict[str, Any]
"""Keywords of matplotlib."""
AnyAxes: TypeAlias = Any
"""Flat or three-dimensional axes. matplotlib has no types for the latter."""

BLUE, ORANGE, RED, GREEN, GREY = "#0072B2", "#E69F00", "#C8372D", "#009E73", "#555555"
SIGNED, POSITIVE = "RdBu_r", "viridis"
FAINT = 0.02
"""A source this much weaker than the strongest gets no label."""


def new_figure(size: tuple[float, float]) -> Figure:
    """A figure that pyplot keeps, and shows."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def shorten_ticks(figure: Figure) -> None:
    """Take a power of ten out of long tick labels, which would run into each other."""
    flat = [axes for axes in figure.axes if axes.name != "3d"]
    for axes in flat:
        for axis in axes.xaxis, axes.yaxis:
            if isinstance(labels := axis.get_major_formatter(), ScalarFormatter):
                labels.set_powerlimits((-3, 5))
