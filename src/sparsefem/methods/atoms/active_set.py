"""A problem over finitely many atoms: its exact solution, and the gap that it proves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import EPSILON, Array, Floats
from sparsefem.errors import InputError, warn
from sparsefem.fitting.fit import Fit, Loss
from sparsefem.machine import require_memory
from sparsefem.methods.atoms.atom_set import AtomSet, Peaks
from sparsefem.optimise.nonnegative import minimise


@dataclass(frozen=True)
class ActiveSet:
    """Atoms with their `sizes` and flat `columns`, and the coefficients of the `free` part."""

    atoms: Floats
    sizes: Floats
    columns: Floats
    free: Floats
    residual: Floats
    loss: Loss

    @property
    def objective(self) -> float:
        """The misfit plus the cost."""
        return self.loss.value + float(self.sizes.sum())


class Certificate(NamedTuple):
    """The dual variable of an active set, its peaks from the highest down, and what they prove."""

    dual: object
    peaks: Peaks
    gap: float | None
    stationarity: float


def parts_of(atoms: AtomSet, initial: object) -> tuple[Floats, Floats, Floats | None]:
    """The atoms, sizes and free coefficients of an estimate. None stands for zero."""
    if initial is None:
        return np.zeros((0, atoms.parameters)), np.zeros(0), None
    rows, sizes, *free = atoms.decompose(initial)
    return rows.astype(float), sizes, free[0] if free else None


class AtomicProblem:
    """Minimise the misfit of a sum of atoms and a free part, plus the sum of the atoms' sizes."""

    def __init__(self, fit: Fit, atoms: AtomSet) -> None:
        self.fit, self.atoms = fit, atoms
        self.free: Floats = np.zeros((0, len(fit.target)))
        self._all_free = self.free
        self._mixing: Floats = np.zeros((0, 0))
        if (free := atoms.free_part()) is not None:
            self._determine_free_part(*free)
        self._offset = self._checked(fit.core.forward(atoms.zero()))
        self.target = fit.target - self._offset
        self.round_off = (50 * EPSILON) ** 2 * fit.inner(fit.target, fit.target)
        """An objective below this is zero, as far as the data's digits can tell."""

    def columns(self, atoms: Floats) -> Floats:
        """The flat data of each atom."""
        if not len(atoms):
            return np.zeros((0, len(self.target)))
        if (columns := self.atoms.columns(atoms)) is not None:
            return self._checked(columns)
        # An atom of this size moves the data by as much as the offset, so no digits cancel.
        size = math.prod(math.sqrt(self.fit.inner(v, v)) for v in (self._offset, self.target)) or 1
        estimates = (self.atoms.estimate(atom[None], np.array([size])) for atom in atoms)
        readings = self._checked(np.array([self.fit.core.forward(u) for u in estimates]))
        return np.asarray((readings - self._offset) / size)

    def evaluated(
        self, atoms: Floats, sizes: Floats, columns: Floats, free: Floats | None = None
    ) -> ActiveSet:
        """The active set at these sizes, without the atoms whose size is zero."""
        kept = sizes > 0
        if not kept.all():
            atoms, sizes, columns = atoms[kept], sizes[kept], columns[kept]
        free = np.zeros(len(self._all_free)) if free is None else free
        residual = self.target - self._combined(sizes, columns) - free @ self._all_free
        return ActiveSet(atoms, sizes, columns, free, residual, self.fit.loss(residual))

    def adding(self, active: ActiveSet, atoms: Floats) -> tuple[Floats, Floats, Floats]:
        """The atoms, sizes and columns of the active set, followed by new atoms of size zero."""
        count = len(active.sizes) + len(atoms)
        require_memory(
            40.0 * count * active.columns.shape[1],
            f"An estimate of {count:,} parts",
            "Raise the weight.",
        )
        sizes = np.concatenate([active.sizes, np.zeros(len(atoms))])
        return (
            np.vstack([active.atoms, atoms]),
            sizes,
            np.vstack([active.columns, self.columns(atoms)]),
        )

    def best_sizes(
        self, atoms: Floats, sizes: Floats, columns: Floats, free: Floats | None = None
    ) -> ActiveSet:
        """The exact minimiser over these atoms and the free part, pruned. `sizes` is a start."""
        if self.fit.misfit is None:
            sizes, free = self._least_squares(columns, sizes, self.target)
            return self.evaluated(atoms, sizes, columns, free)
        # A robust misfit: steps that blend Newton's with those of the safe parabolas above it.
        active, caution = self.evaluated(atoms, sizes, columns, free), 1.0 if free is None else 0.01
        for _ in range(500):
            loss = active.loss
            assert loss.bends is not None
            assert loss.shares is not None
            curvature = np.maximum(loss.bends, caution * loss.shares)
            target = self.target - active.residual + loss.pull / curvature
            trial_sizes, free = self._least_squares(columns, sizes, target, np.sqrt(curvature))
            trial = self.evaluated(atoms, trial_sizes, columns, free)
            gain = (active.objective - trial.objective) / (active.objective or 1)
            if gain >= -4 * EPSILON:
                active, sizes = trial, trial_sizes
            if abs(gain) <= 4 * EPSILON or (gain < 0 and caution == 1):
                break
            caution = max(caution / 4, 1e-8) if gain > 0 else min(caution * 16, 1)
        return active

    def certify(self, active: ActiveSet, solved: bool = True) -> Certificate:
        """The gap by weak duality, from the residual scaled until no atom's value is above 1.

        `solved` says that the sizes are the best for their atoms.
        """
        fit, pull = self.fit, self._dual_point(active, solved)
        dual = fit.core.adjoint(fit.spread(pull))
        atoms, values, ceiling = self.atoms.peaks(dual)
        if atoms.shape != (len(values), self.atoms.parameters) or not np.isfinite(values).all():
            raise InputError(
                f"peaks(dual) must give {self.atoms.parameters} parameters for each finite "
                f"value, but it gave shape "
                f"{atoms.shape} and the values {values[:5]}. Is the model's adjoint finite?"
            )
        order = np.argsort(-values, kind="stable")
        own = self._values(active.columns, pull)
        along, square = fit.products(np.array([active.residual, pull]), pull[None])[:, 0]
        # An active atom that the search has missed still bounds the dual variable from below.
        highest = float(np.max([0, *values, *own]))
        ceiling = max(highest, ceiling or 0)
        cost, paid = active.sizes.sum(), active.sizes @ own
        slack = np.abs(1 - own) @ active.sizes / cost if cost else 0.0
        drift = (
            np.linalg.norm(fit.products(self.free, active.loss.pull[None])) if len(self.free) else 0
        )
        stationarity = max(highest - 1, slack, drift / math.sqrt(2 * active.objective or 1))
        gap = None
        if fit.convex and math.isfinite(ceiling):
            scale = min(1 / max(ceiling, 1), fit.dual_room(pull))
            bound = scale * (along + paid) - scale**2 * square / 2 + fit.constant
            gap = float(np.clip(active.objective - bound, 0, active.objective))
        return Certificate(dual, Peaks(atoms[order], values[order]), gap, float(stationarity))

    def _combined(self, sizes: Floats, columns: Floats) -> Floats:
        return np.asarray(sizes @ columns)

    def _values(self, columns: Floats, pull: Floats) -> Floats:
        return self.fit.products(columns, pull[None])[:, 0]

    def _dual_point(self, active: ActiveSet, solved: bool) -> Floats:
        """The misfit's gradient, corrected to be zero on the free part, and 1 on solved atoms.

        The residual is a small difference of large numbers. Without this step its round-off would
        bound the gap from below, the more the smaller the weight. Any point gives a valid bound.
        """
        rows = np.vstack([self.free, active.columns]) if solved else self.free
        pull, bends = active.loss.pull, active.loss.bends
        if not len(rows):
            return pull
        wanted = 1.0 * (np.arange(len(rows)) >= len(self.free))
        bent = rows if bends is None else rows * bends
        gram = self.fit.products(bent, rows)
        norms = np.sqrt(np.diagonal(gram)) + 1e-300
        values, vectors = np.linalg.eigh(gram / norms / norms[:, None])
        kept = values > 1e-13 * values[-1]
        excess = (self.fit.products(rows, pull[None])[:, 0] - wanted) / norms
        pull = pull - vectors[:, kept] @ (excess @ vectors[:, kept] / values[kept]) / norms @ bent
        if len(self.free):  # The bound holds only if this is exact. These rows are orthonormal.
            pull = pull - self.fit.products(self.free, pull[None])[:, 0] @ self.free
        return np.asarray(pull)

    def _least_squares(
        self, columns: Floats, start: Floats, target: Floats, scales: Floats | None = None
    ) -> tuple[Floats, Floats]:
        count = len(self.free)
        if not count + len(columns):
            return start, np.zeros(len(self._all_free))
        rows = np.vstack([self.free, columns, target])
        factor = self.fit.triangle(rows if scales is None else rows * scales)
        rest = factor[count:, count:]
        sizes = minimise(rest[:, :-1], rest[:, -1], np.ones(len(start)), start)
        left = factor[:count, -1] - factor[:count, count:-1] @ sizes
        return sizes, np.linalg.solve(factor[:count, :count], left) @ self._mixing

    def _determine_free_part(self, columns: Array, scales: Floats) -> None:
        """Make the free rows orthonormal, without the combinations that the data cannot see."""
        self._all_free = self.fit.flat(columns)
        scales = np.where(scales > 0, scales, 1)
        left, values, _ = np.linalg.svd(self._all_free / scales[:, None], full_matrices=False)
        seen = left[:, values > 1e-11].T / scales
        if len(seen) < len(scales):
            warn(
                "The data do not determine the free offset or slope in full. "
                "The part that they cannot see is set to zero."
            )
        self._mixing = seen
        if len(seen):
            self._mixing = np.linalg.solve(self.fit.triangle(seen @ self._all_free).T, seen)
        self.free = self._mixing @ self._all_free

    def _checked(self, readings: Array) -> Floats:
        flat = self.fit.flat(readings)
        if not np.isfinite(flat).all():
            raise InputError("The model returned readings that are NaN or infinite.")
        return flat
