"""A function of one variable as a piecewise polynomial, accurate to round-off."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from sparsefem.arrays import EPSILON, Array, Floats, Indices
from sparsefem.optimise.flats import flat_ends, last_change
from sparsefem.optimise.patched import Patched, Patches, distinct
from sparsefem.optimise.piecewise import Piecewise

_DEGREE = 12
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, _DEGREE - k)) for k in range(_DEGREE + 1)]
)
_FIRST_PANELS = 128
_MOST_ENTRIES = 4e7
_BLOCK = 30_000  # Values in one call, so that the function's temporaries stay in the cache.
_CROWD = 32  # For more components than this, halving a panel is cheaper than a cut for each.


class _TooRoughError(Exception):
    pass


class _Open(NamedTuple):
    """Spans on which one component is not resolved yet, and its error on the span before."""

    left: Floats
    right: Floats
    components: Indices
    before: Floats


def interpolate(function: Callable[[Floats], Array], start: float, end: float) -> Patched | None:
    """Split each panel until its integral is exact to round-off. None if that takes too many.

    Jumps, kinks and integrable singularities are closed in on. A feature that lies wholly between
    two of the first samples, a thousandth of the interval apart, cannot be seen.
    """
    interpolation = _Interpolation(function, start, end)
    try:
        shared, spans = interpolation.shared()
        return Patched(shared, interpolation.patches(spans))
    except _TooRoughError:
        return None


class _Interpolation:
    def __init__(self, function: Callable[[Floats], Array], start: float, end: float) -> None:
        self._function, self._start, self._end = function, start, end
        self._resolution = EPSILON * max(abs(start), abs(end))
        first = function(self._nodes(np.array([start]), np.array([end]))[:, 0])
        self._count = first.shape[1]
        self._areas = np.zeros(self._count)  # Of each component's size, where it is resolved.
        self._most_panels = max(_MOST_ENTRIES / first.size, 4 * _FIRST_PANELS)

    def shared(self) -> tuple[Piecewise, _Open]:
        """Halve the panels on which many components are rough. Leave a few rough ones open."""
        edges = np.unique(np.linspace(self._start, self._end, _FIRST_PANELS + 1))
        left, right, before = edges[:-1], edges[1:], np.full((len(edges) - 1, 1), np.inf)
        blocks, spans = list[tuple[Floats, Array]](), []
        while len(left):
            if len(blocks) + len(left) > self._most_panels:
                raise _TooRoughError
            times, widths = self._nodes(left, right).T, (right - left)[:, None]
            rows = 1 + _BLOCK // (len(_NODES) * self._count)
            fits = [
                _fit(self._function(part.ravel()).reshape(*part.shape, -1))
                for part in np.split(times, range(rows, len(times), rows))
            ]
            measures = np.concatenate([measure for _, measure in fits], axis=1)
            errors, areas = measures[0], measures[-1] * widths
            rough = ~self._resolved(measures, widths, before, self._areas + areas.sum(axis=0))
            done = rough.sum(axis=1) <= self._count // 4
            self._areas += areas.sum(axis=0, where=done[:, None] & ~rough)
            for panel, powers in enumerate(powers for block, _ in fits for powers in block):
                if done[panel]:
                    powers[:, rough[panel]] = 0
                    blocks.append((left[panel], powers))
            panels, components = np.nonzero(rough & done[:, None])
            spans.append((left[panels], right[panels], components, np.full(len(panels), np.inf)))
            middle = (left + right)[~done] / 2
            left, right = np.append(left[~done], middle), np.append(middle, right[~done])
            before = np.tile(errors[~done], (2, 1))
        starts, kept = zip(*sorted(blocks, key=lambda block: block[0]), strict=True)
        shared = Piecewise(np.append(starts, self._end), np.array(kept))
        return shared, _Open(*map(np.concatenate, zip(*spans, strict=True)))

    def patches(self, spans: _Open) -> Patches:
        """Resolve each open span for its own component: cut it where that turns flat, or halve."""
        kept = [Patches(np.zeros(0), np.zeros(0), np.zeros(0, int), np.zeros((len(_NODES), 0)))]
        entries = 0
        while len(spans.left):
            left, right, components, before = spans
            entries += len(left) * len(_NODES)
            if entries > 2 * _MOST_ENTRIES or np.bincount(components).max() > self._most_panels:
                raise _TooRoughError
            *ends, labels = distinct(left, right)
            times = self._nodes(*ends)
            values = self._sampled(times, labels, components)
            powers, measures = _fit(values)
            areas = measures[-1] * (right - left)
            totals = (self._areas + np.bincount(components, areas, self._count))[components]
            done = self._resolved(measures, right - left, before, totals)
            self._areas += np.bincount(components, areas * done, self._count)
            kept.append(_chosen(Patches(left, right, components, powers), done))

            crowded = np.bincount(labels, ~done)[labels] > _CROWD
            sides = flat_ends(values) * ~done * ~crowded
            cut, middle = sides != 0, (left + right) / 2
            towards = [np.where(sides > 0, v, v[::-1])[:, cut] for v in (times[:, labels], values)]
            middle[cut] = self._cuts(towards[0], towards[1], components[cut], totals[cut])
            levels = np.zeros_like(powers)
            levels[0, cut] = towards[1][-1]
            flats = np.where(sides > 0, [middle, right], [left, middle])
            kept.append(_chosen(Patches(flats[0], flats[1], components, levels), cut))

            halves = np.array([~done & (sides >= 0), ~done & (sides <= 0)])
            parts = [left, middle], [middle, right], [components] * 2, [measures[0]] * 2
            spans = _Open(*(np.array(part)[halves] for part in parts))
        return Patches(*(np.concatenate(part, axis=-1) for part in zip(*kept, strict=True)))

    def _cuts(self, times: Floats, values: Array, components: Indices, areas: Floats) -> Floats:
        def sample(trials: Floats, which: Indices) -> Array:
            places, labels = np.unique(trials, return_inverse=True)
            return np.ravel(self._sampled(places[None], labels, components[which]))

        return last_change(sample, times, values, EPSILON * areas, self._resolution)

    def _nodes(self, left: Floats, right: Floats) -> Floats:
        """`(nodes, spans)`. They keep off the ends, where a jump or a pole may lie."""
        inset = np.minimum(self._resolution, (right - left) / 2)
        times = left + (right - left) * (_NODES[:, None] + 1) / 2
        return np.asarray(np.clip(times, left + inset, right - inset))

    def _sampled(self, times: Floats, labels: Indices, components: Indices) -> Array:
        """`(nodes, k)`: each of k components, at the column of `times` that its label names."""
        order, step = np.argsort(labels), 1 + _BLOCK // (len(times) * self._count)
        starts = np.arange(0, times.shape[1], step)
        groups = np.split(order, np.searchsorted(labels[order], starts[1:]))
        parts = []
        for start, group in zip(starts, groups, strict=True):
            values = self._function(times[:, start : start + step].ravel())
            values = values.reshape(len(times), -1, self._count)
            parts.append(values[:, labels[group] - start, components[group]])
        return np.concatenate(parts, axis=1)[:, np.argsort(order)]

    def _resolved(self, measures: Floats, widths: Floats, before: Floats, areas: Floats) -> Array:
        errors, sizes, rises, _ = measures
        noisy = (errors < 1e-10 * sizes) & (errors > before / 4)  # The function's own round-off.
        # The times are rounded too, and far from zero that moves the values by much more.
        slight = errors * widths <= EPSILON / 4 * areas + 4 * self._resolution * rises
        return np.asarray(
            (errors <= 20 * EPSILON * sizes) | noisy | slight | (widths <= 16 * self._resolution)
        )


def _fit(values: Array) -> tuple[Array, Floats]:
    """The powers through `(..., nodes, k)` values; and the error, size, rise and middle value."""
    series = _TO_CHEBYSHEV @ values
    terms, middle = np.abs(series), np.abs(values[..., _DEGREE // 2, :])
    errors, rises = terms[..., -3:, :].max(axis=-2), terms[..., 1:3, :].sum(axis=-2)
    return _TO_POWERS @ series, np.array([errors, terms[..., 0, :] + rises, rises, middle])


def _chosen(patches: Patches, mask: Array) -> Patches:
    """Those of the mask that are not zero."""
    mask = mask & patches.coefficients.any(axis=0) & (patches.left < patches.right)
    return Patches(*(part[..., mask] for part in patches))
