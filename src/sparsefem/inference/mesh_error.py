"""The error that a model's mesh and time steps put into a fit: measured, or taken out."""

from abc import ABC, abstractmethod
from typing import Generic, Protocol, TypeVar

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import ConvergenceError, InputError
from sparsefem.fitting.fit import Fit
from sparsefem.inference.residual.likelihood import PRICE
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.models.core import Core

CHOICES = "measure", "remove", "ignore"
_ROUNDS = 10
_SETTLED = 0.3  # Standard errors, by which a further correction may still move each number.
_LEFT = 0.25  # The share of the error that the second order leaves, over the root of its size.
_FAILURES = InputError, ConvergenceError, MemoryError
_FAILED = "The mesh's own error could not be found, and is not in these errors."
_LARGE = (
    "The mesh's own error is not in these errors: its model is large. To include it, "
    'pass mesh_error="measure".'
)


class Answer(Protocol):
    """An `estimate` in the model of `linear.fit`."""

    @property
    def estimate(self) -> object: ...  # noqa: D102
    @property
    def linear(self) -> Linearisation: ...  # noqa: D102


class Judged(Answer, Protocol):
    """The same with its verdict."""

    @property
    def verdict(self) -> Verdict: ...  # noqa: D102


Rough = TypeVar("Rough", bound=Answer)
Final = TypeVar("Final", bound=Judged)


class Task(ABC, Generic[Rough, Final]):
    """A way from data to a judged fit, in two stages."""

    fit: Fit

    @abstractmethod
    def rough(self, fit: Fit, near: Rough | None) -> Rough:
        """Least squares on these data."""

    def first(self) -> Rough:
        """Good enough for a first correction."""
        return self.rough(self.fit, None)

    @abstractmethod
    def judged(self, rough: Rough) -> Final:
        """With the rivals, which may change it."""

    def resumed(self, judged: Final, rough: Rough) -> Rough:
        """Where to go on from, if judging may have moved it."""
        return rough

    def compared(self, judged: Final, fit: Fit, rough: Rough) -> tuple[Verdict, Floats]:
        """The verdict on corrected data, and each number's error with its way to that fit."""
        linear = judged.linear.under(fit)
        shift = linear.step(linear.residual)
        moved = linear.moved(shift)
        verdict = Verdict(moved)
        verdict.price = judged.verdict.price
        return verdict, np.hypot(verdict.errors, shift)


def checked(choice: object) -> str | None:
    """The argument `mesh_error`."""
    return None if choice is None else arguments.choice("mesh_error", choice, CHOICES)


def judged(task: Task[Rough, Final], choice: str | None) -> Final:
    """The fit, with the mesh's error treated as `choice` says."""
    finer, found, notes = task.fit.core.finer, None, []
    if finer is not None and choice is None and not finer.small:
        notes = [_LARGE]
    elif finer is not None and choice != "ignore":
        if choice != "remove":
            found = task.judged(rough := task.rough(task.fit, None))
        try:
            found = _removed(task) if found is None else _measured(task, rough, found)
        except _FAILURES as error:
            notes = [f"{_FAILED} {error}".strip()]
        else:
            _check_extent(found)
    found = found or task.judged(task.rough(task.fit, None))
    found.verdict.notes += notes
    return found


def _measured(task: Task[Rough, Final], rough: Rough, found: Final) -> Final:
    """With wider errors. The verdict changes only after all that can fail."""
    linear, verdict, error = found.linear, found.verdict, _error(found)
    shift, left = linear.step(linear.fit.flat(error)), _left_over(linear, error)
    errors = np.hypot(verdict.errors, shift)
    if linear.squares(error) > PRICE:
        truer, others = task.compared(found, task.fit.less(error), rough)
        if truer.beats(verdict):
            errors = np.maximum(others, np.sqrt(np.diagonal(linear.covariance)))
            verdict.blame_mesh(truer)
    verdict.restate(np.hypot(errors, left))
    verdict.mesh_error = _in_errors(linear, shift)
    if verdict.mesh_error > 1:
        verdict.notes.append(
            f"The mesh moves the answer by up to {verdict.mesh_error:,.1f} standard errors of the "
            'noise, which the errors include. Take it out with mesh_error="remove".'
        )
    return found


def _removed(task: Task[Rough, Final]) -> Final:
    """The rivals come in only once the correction has settled, since they would absorb it."""
    rough, taken, found = task.first(), np.zeros_like(task.fit.data), None
    for turn in range(2 * _ROUNDS):
        latest: Answer = found or rough
        linear, change = latest.linear, (error := _error(latest)) - taken
        moving = not turn or linear.squares(change) > _SETTLED**2 * max(len(linear.rows), 4)
        if found is not None and (not moving or turn > _ROUNDS + 1):
            break
        rough = rough if found is None else task.resumed(found, rough)
        rough, taken = task.rough(task.fit.less(error), rough), error
        found = task.judged(rough) if not moving or turn >= _ROUNDS else None
    assert found is not None
    linear, verdict = found.linear, found.verdict
    shift = linear.step(linear.fit.flat(taken))
    verdict.mesh_error = _in_errors(linear, shift)
    # More than this share cannot be left, or the residual would show it.
    shown = taken - np.tensordot(shift, linear.slopes, 1)
    room = PRICE / 3 if verdict.consistent else PRICE + linear.excess / linear.noise**2
    most = np.sqrt(room / max(linear.squares(shown), 1e-300))
    verdict.widen(np.hypot(_left_over(linear, taken, most), linear.step(linear.fit.flat(change))))
    raw = linear.under(task.fit)
    if verdict.findings and raw.moved(raw.step(raw.residual)).scatter < linear.scatter / 1.5:
        verdict.notes.append(
            "The readings fit better as they are. If this model on this mesh has made them, set "
            'mesh_error to "ignore".'
        )
    verdict.data, verdict.fitted, verdict.corrected = task.fit.data, verdict.fitted + taken, True
    return found


def _error(answer: Answer) -> Array:
    core: Core = answer.linear.fit.core
    if core.finer is None:
        raise InputError("The model has no mesh here.")
    own = core.once if core.stands_in else core.forward
    error = core.finer.error(answer.estimate, own(answer.estimate))
    return np.where(answer.linear.fit.present, error, 0)


def _left_over(linear: Linearisation, error: Array, most: float = 1.0) -> Floats:
    """The error of the numbers, if each sensor keeps a share of its own at random."""
    fit = linear.fit
    signal = np.where(fit.present, fit.core.signal(linear.fitted), 0)
    size = np.linalg.norm(error) / (
        np.std(signal[fit.present]) * np.sqrt(fit.present.sum()) or np.inf
    )
    pulls = linear.influence * fit.flat(error)
    pulls = pulls.reshape(len(pulls), *fit.whitening.table, linear.width).sum(axis=(1, 3))
    return np.asarray(
        min(_LEFT * np.sqrt(size), most, 1) * np.linalg.norm(linear.root.T @ pulls, axis=1)
    )


def _in_errors(linear: Linearisation, shift: Floats) -> float:
    errors = np.sqrt(np.diagonal(linear.covariance))
    return float((np.abs(shift) / np.maximum(errors, 1e-300)).max(initial=0))


def _check_extent(found: Judged) -> None:
    """Say so if a boundary that nobody has stated shapes the answer."""
    linear, core = found.linear, found.linear.fit.core
    if core.finer is None or not core.unstated:
        return
    try:
        if (other := core.finer.varied(**core.unstated)) is None:
            return
        change = other.once(found.estimate) - core.forward(found.estimate)
        shift = linear.step(linear.fit.flat(np.where(linear.fit.present, change, 0)))
        if (np.abs(shift) <= found.verdict.errors).all() and linear.squares(change) < PRICE:
            return
    except _FAILURES:
        pass  # There is no state without that boundary.
    found.verdict.notes.append(
        "The field reaches the edge of the mesh, and so rests on the default boundary, Fixed(0). "
        "State boundary= if the body does end there; if not, take a larger mesh."
    )
