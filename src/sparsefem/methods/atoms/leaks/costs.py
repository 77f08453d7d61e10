"""What a leak of unit rate costs: about the norm of its readings."""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError
from sparsefem.models.leaks import LeakCore

_SHORTEST = 3.0  # Usual spans that every leak pays for, or one reading's error would be a leak.
_BLIND = 1e-3  # What a span costs in which no sensor sees the leak, over a usual one.


class Costs(NamedTuple):
    """The root of a node's floor, plus the rise of its `sums` `(nodes, spans + 1)` of energy."""

    sums: Floats
    floors: Floats

    def of(self, nodes: Indices, first: Indices, last: Indices) -> Floats:
        """Between the edges `first` and `last`."""
        energies = self.sums[nodes, last] - self.sums[nodes, first]
        return np.asarray(np.sqrt(self.floors[nodes] + energies))


def flat_costs(core: LeakCore, allowed: Array) -> Costs:
    """1 for every leak."""
    return Costs(np.zeros((core.space.nodes, len(core.starts) + 1)), np.where(allowed, 1, np.inf))


def balanced_costs(core: LeakCore, scales: Floats, allowed: Array) -> Costs:
    """For readings that count by their `scales`. A blind place pays like a usual one."""
    energies = core.energies(scales)
    means = energies.mean(axis=0)
    usual = max(np.quantile(means[allowed], 0.75), 1e-5 * means[allowed].max())
    if not usual > 0:
        raise InputError(
            "The model's readings do not depend on the leaks. Check the units, and that the flow "
            "carries something from where they may be to a sensor."
        )
    return costs_of(energies, usual, np.where(allowed, _SHORTEST * (means + usual), np.inf))


def costs_of(energies: Floats, usual: float, floors: Floats) -> Costs:
    """From `(spans, nodes)`, of which `usual` is the size."""
    sums = np.zeros((len(floors), len(energies) + 1))
    np.add(energies.T, _BLIND * usual, out=sums[:, 1:])
    return Costs(np.cumsum(sums, axis=1, out=sums), floors)


def best_leaks(dual: Floats, costs: Costs, positive: bool, most: int) -> list[tuple[int, int, int]]:
    """The node and the edges with the most dual for their cost, and the next at other times."""
    from sparsefem.methods.atoms.leaks.search import intervals

    chosen, barrier = [], np.abs(dual).sum(axis=0) if most > 1 else 0
    for sign in (1.0,) if positive else (1.0, -1.0):
        own = np.ascontiguousarray(sign * dual)
        for _ in range(most):
            intervals(own, 1.0, *costs, np.inf, found := np.zeros((dual.shape[1], 1, 3)))
            value, first, last = found[node := int(found[:, 0, 0].argmax()), 0]
            if value <= 0:
                break
            chosen.append((-value, node, int(first), int(last)))
            own[int(first) : int(last)] = -barrier
    return [entry[1:] for entry in sorted(chosen)[:most]]
