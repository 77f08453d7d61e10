"""The weight that Cauchy's misfit can hold out against.

A weight shrinks the estimate. A misfit whose pull fades then takes the strongest readings for
outliers, and lets go of what caused them.
"""

from collections.abc import Callable

import numpy as np

from sparsefem.fitting.fit import Fit
from sparsefem.methods.atoms.active_set import ActiveSet, AtomicProblem
from sparsefem.methods.atoms.atom_set import AtomSet
from sparsefem.methods.atoms.conditional_gradient import convex_start, settled

_STEP, _LEAST = 0.85, 0.05


def held_share(fit: Fit, atoms_at: Callable[[float], AtomSet], width: float) -> float:
    """The largest share of a weight at which no reading that Huber's estimate meets is given up.

    A reading is met within `width`. `atoms_at(share)` has the atoms at a share of the weight.
    """

    def started(share: float) -> tuple[AtomicProblem, ActiveSet]:
        problem = AtomicProblem(fit, atoms_at(share))
        atoms, sizes, free = convex_start(problem)
        return problem, problem.evaluated(atoms, sizes, problem.columns(atoms), free)

    problem, huber = started(share := 1.0)
    if not len(huber.sizes):
        return share
    # At this share Huber's estimate is stationary in its size. Well below, the weight is no cause.
    stationary = fit.inner(huber.loss.pull, huber.sizes @ huber.columns) / huber.sizes.sum()
    active, met = huber, np.abs(huber.residual) < width
    while share > max(stationary / 2, _LEAST):
        active = problem.best_sizes(active.atoms, active.sizes, active.columns, active.free)
        moved = np.abs(settled(problem, active, 1e-6).residual) - np.abs(huber.residual)
        if not (moved[met] > width).any():
            return share
        problem, active = started(share := _STEP * share)
    return float(np.clip(stationary, _LEAST, 1))
