"""Merging neighbouring atoms, and moving them by Newton's method."""

import math

import numpy as np

from sparsefem.arrays import EPSILON, Floats
from sparsefem.methods.atoms.active_set import ActiveSet, AtomicProblem
from sparsefem.methods.atoms.atom_set import MovableAtoms

_MOST_STEPS = 25
_ALIKE = 0.8  # The cosine between two columns above which a merger is tried.


def slide(problem: AtomicProblem, movable: MovableAtoms, active: ActiveSet) -> ActiveSet:
    """A local minimum over positions and sizes. No step raises the objective beyond round-off."""
    damping, last = 0.0, math.inf
    for _ in range(_MOST_STEPS):
        active = _merged(problem, movable, active)
        if not len(active.sizes) or (newton := Newton(problem, movable, active)).promise == 0:
            break
        noise = _noise(problem, active)
        # The gap is of first order in the positions, so go on below the objective's round-off.
        if newton.promise < noise and not 1e-8 * noise < newton.promise < last / 4:
            break
        last = newton.promise
        while True:
            atoms = newton.moved(damping)
            trial = problem.best_sizes(atoms, active.sizes, problem.columns(atoms), active.free)
            if trial.objective <= active.objective + noise:
                break
            if damping > 1e3 or newton.promise < noise:
                return active
            damping = max(10 * damping, newton.softest)
        active, damping = trial, damping / 10 * (damping > newton.softest)
    return active


class Newton:
    """Newton's equation for the atoms' parameters, with the sizes and the free part eliminated."""

    def __init__(self, problem: AtomicProblem, atoms: MovableAtoms, active: ActiveSet) -> None:
        fit, loss = problem.fit, active.loss
        self._atoms = active.atoms
        self._lower, self._upper = atoms.limits(active.atoms)
        self.promise = 0.0
        if (self._lower == self._upper).all():
            return
        slopes = fit.flat(atoms.slopes(active.atoms)) * active.sizes[:, None, None]
        pulls = fit.products(slopes.reshape(active.atoms.size, -1), loss.pull[None])
        pulls = pulls.reshape(active.atoms.shape)
        self._loose = np.where(pulls > 0, active.atoms < self._upper, active.atoms > self._lower)
        if not self._loose.any():
            return
        rows = np.vstack([problem.free, active.columns, slopes[self._loose]])
        factor = fit.triangle(rows if loss.bends is None else rows * np.sqrt(loss.bends))
        linear = len(problem.free) + len(active.sizes)
        hessian = factor[linear:, linear:].T @ factor[linear:, linear:]
        owners, entries = np.nonzero(self._loose)
        bends = atoms.curvatures(active.atoms, fit.core.adjoint(fit.spread(loss.pull)))
        bends = (bends * active.sizes[:, None, None])[owners[:, None], entries[:, None], entries]
        hessian -= bends * (owners[:, None] == owners)
        scales = np.sqrt((factor[:, linear:] ** 2).sum(axis=0) + np.abs(np.diagonal(bends)))
        self._scales = np.where(scales > 0, scales, np.inf)
        values, self._vectors = np.linalg.eigh(hessian / self._scales / self._scales[:, None])
        self._values = np.abs(values) + 1e-13  # Away from a minimum, this still points downhill.
        self._pulls = (pulls[self._loose] / self._scales) @ self._vectors
        shares = self._pulls**2 / self._values
        self.promise = float(shares.sum()) / 2
        self.softest = float(self._values[shares.argmax()])

    def moved(self, damping: float) -> Floats:
        """The atoms after a step that is damped as by Levenberg and Marquardt."""
        atoms = self._atoms.copy()
        atoms[self._loose] += (
            self._vectors @ (self._pulls / (self._values + damping)) / self._scales
        )
        return np.asarray(np.clip(atoms, self._lower, self._upper))


def _merged(problem: AtomicProblem, movable: MovableAtoms, active: ActiveSet) -> ActiveSet:
    """Join pairs of like atoms wherever that does not raise the objective."""
    fit, count = problem.fit, len(active.sizes)
    if count < 2:
        return active
    shared = fit.products(active.columns, problem.free)
    gram = fit.products(active.columns, active.columns) - shared @ shared.T
    norms = np.sqrt(np.abs(np.diagonal(gram))) + 1e-300
    cosines = gram / norms / norms[:, None] - 3 * np.eye(count)
    partners = cosines.argmax(axis=1)
    first = np.flatnonzero(
        (partners[partners] == np.arange(count)) & (cosines.max(axis=1) > _ALIKE)
    )
    first = first[first < partners[first]]
    if not len(first):
        return active
    pairs = np.column_stack([first, partners[first]])
    one, other = active.atoms[pairs.T]
    atoms, sizes = movable.merged(one, other, active.sizes[pairs])
    columns = problem.columns(atoms)
    changes = sizes[:, None] * columns - np.einsum(
        "pi,pim->pm", active.sizes[pairs], active.columns[pairs]
    )
    misfits = np.array([fit.loss(active.residual - change).value for change in changes])
    limit = active.objective + _noise(problem, active)
    good = misfits + active.sizes.sum() + sizes - active.sizes[pairs].sum(axis=1) <= limit
    if not good.any():
        return active
    rest = np.delete(np.arange(count), pairs[good].ravel())
    trial = problem.best_sizes(
        np.vstack([active.atoms[rest], atoms[good]]),
        np.append(active.sizes[rest], sizes[good]),
        np.vstack([active.columns[rest], columns[good]]),
        active.free,
    )
    return _merged(problem, movable, trial) if trial.objective <= limit else active


def _noise(problem: AtomicProblem, active: ActiveSet) -> float:
    """The round-off in the objective."""
    misfit = max(active.loss.value - problem.fit.constant, 0)
    return 4 * EPSILON * active.objective + math.sqrt(problem.round_off * misfit) / 5
