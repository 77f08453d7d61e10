"""How far the model's own error drives the dual variable."""

import numpy as np

from sparsefem.fitting.fit import Fit
from sparsefem.methods.atoms.active_set import AtomicProblem, parts_of
from sparsefem.methods.atoms.atom_set import AtomSet
from sparsefem.methods.atoms.conditional_gradient import settled

_SHARE = 0.4  # Of the highest gust. A few may get atoms, so that weaker leaks get theirs.


def gusts(fit: Fit, atoms: AtomSet) -> float:
    """The weight that keeps most gusts out, over that of the atoms, at which few are needed.

    What least squares on those few leaves, with random signs, is as rough but holds no leak.
    """
    problem = AtomicProblem(fit, atoms)
    none, sizes, _ = parts_of(atoms, None)
    columns = settled(problem, problem.best_sizes(none, sizes, problem.columns(none)), 0.3).columns
    left = problem.target - np.linalg.lstsq(columns.T, problem.target, rcond=None)[0] @ columns
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(left))
    return _SHARE * atoms.heights(fit.core.adjoint(fit.spread(fit.loss(signs * left).pull)))[0]
