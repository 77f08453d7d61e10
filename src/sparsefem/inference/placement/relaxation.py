"""The convex relaxation, in which a layout may hold any share of each candidate.

Let M be the information with the prior, and f = tr(W M⁻¹) the cost at some shares. By Cauchy and
Schwarz, f² ≤ tr(W N⁻¹) · tr(M⁻¹ W M⁻¹ N) for the information N of any layout. The last factor is a
sum over its sensors, so its largest value is known. This bounds every layout's cost at any shares,
and at the best shares the bound is the relaxation's minimum. See Joshi and Boyd, "Sensor selection
via convex optimization".
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.inference.placement.information import Information

_GAP, _ROUNDS, _STEPS = 2e-3, 16, 30
_FRESH = 60  # The candidates that enter in each round.


class Relaxed(NamedTuple):
    """The `shares` of the candidates, their `worth` there, and a `bound` on any layout's cost."""

    shares: Floats
    worth: Floats
    bound: float


def relaxed(
    information: Information, count: int, keep: Indices, show: Callable[[str], None]
) -> Relaxed:
    """Multiplicative steps on the few candidates that matter, between checks of all."""
    shares, free = np.ones(information.candidates), np.ones(information.candidates, bool)
    free[keep], spare, bound = False, count - len(keep), 0.0
    shares[free] = spare / max(free.sum(), 1)
    for turn in range(_ROUNDS):
        cost, prior, worth = _slopes(information, shares)
        ranked = np.flatnonzero(free)[np.argsort(-worth[free], kind="stable")]
        bound = max(bound, cost**2 / (prior + worth[keep].sum() + worth[ranked[:spare]].sum()))
        show(f"bound {np.sqrt(bound):.3g}")
        if bound >= (1 - _GAP) * cost or spare in (0, len(ranked)):
            break
        fresh = ranked[: _FRESH + 2 * spare]
        shares[free & (shares < 1e-4)] = 0
        shares[fresh] = np.maximum(shares[fresh], 0.01 / (1 + turn))
        active = np.flatnonzero(shares)
        few, own, moving = information.among(active), shares[active], free[active]
        for _ in range(_STEPS):
            # With a higher power than a half, the steps may fail to settle.
            raised = own * _slopes(few, own)[2] ** 0.5
            own[moving] = _capped(raised[moving], spare)
        shares[active] = own
    return Relaxed(shares, worth, bound)


def _slopes(information: Information, shares: Floats) -> tuple[float, float, Floats]:
    """The cost, and how fast it falls with more of the prior and of each candidate."""
    cost, prior, worth = 0.0, 0.0, np.zeros(len(shares))
    for block in information.blocks:
        rows = block.table.reshape(len(shares), -1)
        sums = (shares @ rows).reshape(block.table.shape[1:]).transpose(2, 0, 1)
        identity = np.eye(block.table.shape[1])
        matrices = (sums + identity) * (
            1 + 1e-14 * identity
        )  # Round-off must not make it singular.
        columns = np.linalg.inv(matrices)[:, :, -block.wanted :]
        scales = block.scales / information.scenarios
        pulls = scales[:, None, None] * (columns @ columns.swapaxes(1, 2))
        cost += scales @ np.trace(columns[:, -block.wanted :], axis1=1, axis2=2)
        prior += np.trace(pulls, axis1=1, axis2=2).sum()
        worth += rows @ pulls.transpose(1, 2, 0).ravel()
    return cost, prior, np.maximum(worth, 0)


def _capped(values: Floats, total: int) -> Floats:
    """min(1, factor · values), with the factor for which they add up to `total`."""
    values = values / (values.max() or 1) + 1e-30
    rising = np.sort(values)
    tails = np.cumsum(rising)[::-1][:total]
    return np.asarray(np.minimum(values * ((total - np.arange(len(tails))) / tails).max(), 1))
