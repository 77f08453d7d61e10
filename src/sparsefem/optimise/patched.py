"""Many piecewise polynomials that share most of their panels, but not all."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.optimise.piecewise import Piecewise

_BLOCK = 200_000


class Patches(NamedTuple):
    """Polynomials that each belong to one component, and are zero outside [left, right).

    `coefficients` `(degree + 1, patches)` belong to the powers of s, which runs from -1 to 1.
    """

    left: Floats
    right: Floats
    components: Indices
    coefficients: Array


class Patched:
    """A function of time with many components: the sum of `shared` and of `patches`.

    If each component has a kink of its own, shared panels alone need memory that grows with the
    square of the components. With patches it grows linearly.
    """

    def __init__(self, shared: Piecewise, patches: Patches) -> None:
        self.shared, self.patches = shared, patches
        self.components = shared.coefficients.shape[2]

    def tails(self, times: Floats, count: int) -> Array:
        """The values `(times, components)`, after integrating `count` times from t to the end."""
        function = self.shared
        for _ in range(count):
            function = function.tail
        values = np.empty((len(times), self.components), function.coefficients.dtype)
        rows = 1 + _BLOCK // (self.components + len(self.patches.left))
        for start in range(0, len(times), rows):
            block = slice(start, start + rows)
            values[block] = function(times[block])
            if len(self.patches.left):
                values[block] += self._patch_tails(times[block], count) @ self._owners
        return values

    def combined(self, weights: Array) -> Piecewise:
        """The real part of the components' weighted sum, on the panels of them all."""
        shared = (self.shared.coefficients @ weights).real
        if not len(self.patches.left):
            return Piecewise(self.shared.edges, shared[..., None])
        edges, merged, spans, centres, scales, gathered = self._overlaps
        own = (self.patches.coefficients * weights[self.patches.components]).real
        parts = np.take((merged @ np.vstack([shared, own.T])).T, spans, axis=1)
        for lowest in range(len(parts) - 1):  # Horner's scheme moves the origin to the centres.
            for power in range(len(parts) - 2, lowest - 1, -1):
                parts[power] += centres * parts[power + 1]
        return Piecewise(edges, (gathered @ (parts * scales).T)[..., None])

    def _patch_tails(self, times: Floats, count: int) -> Array:
        """`(times, patches)`, for a `count` of at most 2."""
        left, right, _, coefficients = self.patches
        halves, powers = (right - left) / 2, np.arange(len(coefficients))[:, None]
        ahead = left - times[:, None]
        values = np.zeros(ahead.shape, coefficients.dtype)
        for _ in range(count):
            raised = coefficients * halves / (powers + 1)
            values = values * ahead + (ahead > 0) * 2 * raised[::2].sum(axis=0)
            coefficients = np.vstack([raised.sum(axis=0), -raised])
            powers = np.arange(len(coefficients))[:, None]
        reach = np.where(right == self.shared.edges[-1], np.inf, right)
        rows, within = np.nonzero((ahead <= 0) & (times[:, None] < reach))
        local = -ahead[rows, within] / halves[within] - 1
        values[rows, within] = (coefficients[:, within] * local**powers).sum(axis=0)
        return values

    @cached_property
    def _owners(self) -> sp.csc_array:
        return _summing(self.patches.components, self.components).T

    @cached_property
    def _overlaps(self) -> tuple[Floats, sp.csr_array, Indices, Floats, Floats, sp.csr_array]:
        """How each distinct span, of a shared panel or of patches, lies over the finest panels."""
        coarse = self.shared.edges
        ends = np.append(coarse[:-1], self.patches.left), np.append(coarse[1:], self.patches.right)
        left, right, labels = distinct(*ends)
        edges = np.union1d(left, right)
        first, last = np.searchsorted(edges, [left, right])
        spans = np.repeat(np.arange(len(left)), last - first)
        panels = np.arange(len(spans)) + (last - np.cumsum(last - first))[spans]
        widths = (right - left)[spans]
        shares = np.diff(edges)[panels] / widths
        centres = 2 * (edges[panels] - left[spans]) / widths + shares - 1
        scales = shares ** np.arange(len(self.patches.coefficients))[:, None]
        merged, gathered = _summing(labels, len(left)), _summing(panels, len(edges) - 1)
        return edges, merged, spans, centres, scales, gathered


def distinct(left: Floats, right: Floats) -> tuple[Floats, Floats, Indices]:
    """The ends of the distinct spans, and the index among them of each span."""
    spans, labels = np.unique(left + 1j * right, return_inverse=True)
    return spans.real, spans.imag, labels


def _summing(labels: Indices, count: int) -> sp.csr_array:
    """The matrix that adds up the rows of each label."""
    size = len(labels)
    return sp.csr_array((np.ones(size), (labels, np.arange(size))), shape=(count, size))
