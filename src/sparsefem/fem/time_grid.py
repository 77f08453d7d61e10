"""Exact loads of signals on a grid in time."""

from collections.abc import Callable

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.optimise.piecewise import Piecewise

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class TimeGrid:
    """One test function for each cell between `edges`: its indicator, or the hat at its start.

    A load is `(cells, channels)`: the integral of each channel against each test function.
    """

    def __init__(self, edges: Floats, hats: bool) -> None:
        self.edges, self.hats, self.widths = edges, hats, np.diff(edges)

    def load(self, signal: Callable[[Floats], Floats], breaks: Floats) -> Floats:
        """The load of a function that is linear between `breaks`."""
        cuts = np.union1d(self.edges, np.clip(breaks, self.edges[0], self.edges[-1]))
        cells = np.searchsorted(self.edges, cuts[:-1], side="right") - 1
        widths = np.diff(cuts)[:, None]
        times = cuts[:-1, None] + widths * _GAUSS
        masses = signal(times.ravel()).reshape(*times.shape, -1) * widths[..., None] / 2
        along = (times - self.edges[cells, None]) / self.widths[cells, None]
        firsts = np.searchsorted(cuts, self.edges[:-1])
        whole = np.add.reduceat(masses.sum(axis=1), firsts)
        later = np.add.reduceat((masses * along[..., None]).sum(axis=1), firsts)
        return self._tested(whole.T, later.T).T

    def onsets(self, times: Floats, order: int) -> Floats:
        """The loads `(times, cells)` of an impulse (-1), a step (0) or a ramp (1) at each time."""
        t, starts, widths = times[:, None], self.edges[:-1], self.widths
        passed = np.clip((t - starts) / widths, 0, 1)
        if order < 0:
            cells = np.searchsorted(self.edges[1:-1], t, side="right")
            whole = 1.0 * (cells == np.arange(len(widths)))
            return self._tested(whole, whole * passed)
        along = passed + (1 - passed) * _GAUSS[:, None, None]
        masses = (starts - t + widths * along) ** order * (1 - passed) * widths / 2
        return self._tested(masses.sum(axis=0), (masses * along).sum(axis=0))

    def function(self, values: Floats) -> Piecewise:
        """The transpose of `load`: the test functions times `values` `(cells, channels)`."""
        if not self.hats:
            return Piecewise(self.edges, values[:, None])
        following = np.vstack([values[1:], np.zeros_like(values[:1])])
        return Piecewise(self.edges, np.stack([following + values, following - values], axis=1) / 2)

    def _tested(self, whole: Floats, later: Floats) -> Floats:
        """From ∫ u and ∫ u · (the share of the cell that has passed), along the last axis."""
        if not self.hats:
            return whole
        loads: Floats = whole - later
        loads[..., 1:] += later[..., :-1]
        return loads
