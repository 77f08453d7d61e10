"""A function of one variable as a piecewise polynomial, accurate to round-off."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from sparsefem.arrays import EPSILON, Array, Floats
from sparsefem.optimise.piecewise import Piecewise

_DEGREE = 12
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_POWERS = np.column_stack(
    [np.pad(chebyshev.cheb2poly([0] * k + [1]), (0, _DEGREE - k)) for k in range(_DEGREE + 1)]
)
_FIRST_PANELS = 128
_MOST_ENTRIES = 4e7


def interpolate(function: Callable[[Floats], Array], start: float, end: float) -> Piecewise | None:
    """Halve each panel until its integral is exact to round-off. None if that takes too many.

    Jumps, kinks and integrable singularities at the ends are closed in on. A feature that lies
    wholly between two of the first samples, a thousandth of the interval apart, cannot be seen.
    """
    edges = np.linspace(start, end, _FIRST_PANELS + 1)
    left, right, before = edges[:-1], edges[1:], np.full((_FIRST_PANELS, 1), np.inf)
    inset = EPSILON * max(abs(start), abs(end))
    lefts, kept, entries, area = [], [], 0, 0.0
    while len(left):
        widths = (right - left)[:, None]
        times = np.clip(left[:, None] + widths * (_NODES + 1) / 2, start + inset, end - inset)
        values = function(times.ravel()).reshape(*times.shape, -1)
        series = _TO_CHEBYSHEV @ values
        errors, sizes = np.abs(series[:, -3:]).max(axis=1), np.abs(values).max(axis=1)
        means = np.abs(values[:, _DEGREE // 2]) * widths
        noisy = (errors < 1e-10 * sizes) & (errors > before / 4)  # The function's own round-off.
        slight = errors * widths <= EPSILON / 20 * (area + means.sum(axis=0))
        done = ((errors <= 20 * EPSILON * sizes) | noisy | slight).all(axis=1)
        done |= widths[:, 0] <= 16 * inset
        lefts.append(left[done])
        kept.append(_TO_POWERS @ series[done])
        entries, area = entries + kept[-1].size, area + means[done].sum(axis=0)
        if entries + 2 * series[~done].size > _MOST_ENTRIES:
            return None
        middle = (left + right)[~done] / 2
        left, right = np.append(left[~done], middle), np.append(middle, right[~done])
        before = np.tile(errors[~done], (2, 1))
    order = np.argsort(starts := np.concatenate(lefts))
    return Piecewise(np.append(starts[order], end), np.concatenate(kept)[order])
