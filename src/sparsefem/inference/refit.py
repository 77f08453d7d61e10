"""The estimate without the regulariser's shrinkage, and how far to trust it."""

from typing import NamedTuple

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Start
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference import mesh_error
from sparsefem.inference.leaks.task import LeakTask
from sparsefem.inference.outcome import Outcome
from sparsefem.inference.parts.explanation import Inquiry, form_of
from sparsefem.inference.parts.judged import JudgedParts
from sparsefem.inference.parts.least_squares import Candidate, LeastSquares
from sparsefem.inference.regions.task import CoefficientTask
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.machine import one_blas_thread
from sparsefem.methods.atoms.leaks.form import LeakForm
from sparsefem.models.coefficients import CoefficientCore

_PATCH = 0.02  # The share of the mesh's error, in squares, that a part may only be patching.


@one_blas_thread()
def refit(result: Record, choice: object) -> Outcome:
    """See `Result.refit`."""
    choice = mesh_error.checked(choice)
    if result._context.problem is None:
        raise InputError(
            "refit() needs the model, which a stored result does not hold. "
            "Solve again with initial=result.estimate, and refit that result."
        )
    model, fit, regulariser = result._context.problem
    if isinstance(fit.core, CoefficientCore):
        task = CoefficientTask(fit, fit.core, regulariser, result.estimate)
        outcome = mesh_error.judged(task, choice).outcome(model)
    elif isinstance(form := form_of(regulariser, fit), LeakForm):
        leaks = LeakTask(fit, form, form.starts(result.estimate, result.sources)[0])
        outcome = mesh_error.judged(leaks, choice).outcome(model)
    else:
        starts = form.starts(result.estimate, result.sources)
        outcome = mesh_error.judged(_PartsTask(fit, regulariser, starts), choice).outcome(model)
    outcome._verdict.notes += fit.core.remarks(outcome.estimate)
    outcome._verdict.check()
    return outcome


class _Pruned(NamedTuple):
    inquiry: Inquiry
    start: Start | None
    estimate: object
    linear: Linearisation


class _PartsTask(mesh_error.Task[_Pruned, JudgedParts]):
    def __init__(self, fit: Fit, penalty: Penalty, starts: list[Start]) -> None:
        self.fit, self._penalty, self._starts = fit.condensed(), penalty, starts
        self._judged = False
        if fit.proportional:  # Shares of the data themselves would favour readings that fell low.
            method = LeastSquares(self.fit, form_of(penalty, self.fit))
            self.fit = self.fit.about(method.fitted(method.at(starts[0].parts)))

    def first(self) -> _Pruned:
        inquiry = self._inquiry(self.fit)
        return self._pruned(inquiry, inquiry.plain.begun(self._starts[0]), None)

    def rough(self, fit: Fit, near: _Pruned | None) -> _Pruned:
        inquiry = self._inquiry(fit)
        if fit.correction is not None and not self._judged:
            # A correction suits only the parts that it was made for, so a pair that patches the
            # mesh would keep itself alive. A true part that is lost here is added again later.
            inquiry.plain.least = _PATCH * fit.inner(*[fit.flat(fit.correction)] * 2) / 2
        if near is None or near.start is None:
            best = inquiry.pruned(self._starts, 60 if near is None else 3)
        else:
            # Within a cell the readings are linear in a source's place, where the equation's are
            # not. A first step follows the true slope, and further ones would follow the cell's.
            best = inquiry.pruned([near.start], 1)
        return self._pruned(
            inquiry, best, Start(best.parts, inquiry.plain.whole.weights(best.coefficients))
        )

    def judged(self, rough: _Pruned) -> JudgedParts:
        inquiry, plain, first = rough.inquiry, rough.inquiry.plain, rough.inquiry.first
        strict, plain.least, self._judged = plain.least > 0, 0.0, True
        # Many weak parts that were lost are found sooner together than one by one.
        if strict and plain.contradicted(first):
            more = inquiry.pruned(self._starts)
            if plain.contradicted(more) and more.loss.value > first.loss.value / 2:
                inquiry.pruned([Start(first.parts, plain.whole.weights(first.coefficients))])
        return JudgedParts(inquiry, inquiry.best())

    def resumed(self, judged: JudgedParts, rough: _Pruned) -> _Pruned:
        return rough._replace(start=judged.found.start)

    def compared(self, judged: JudgedParts, fit: Fit, rough: _Pruned) -> tuple[Verdict, Floats]:
        if not judged.may_be_made_by(fit):
            return super().compared(judged, fit, rough)
        inquiry = self._inquiry(fit)
        inquiry.pruned([judged.found.start])
        other = JudgedParts(inquiry, inquiry.best())
        return other.verdict, judged.apart(other)

    def _inquiry(self, fit: Fit) -> Inquiry:
        return Inquiry(fit, self._penalty, self._starts[0].parts)

    def _pruned(self, inquiry: Inquiry, best: Candidate, start: Start | None) -> _Pruned:
        plain = inquiry.plain
        return _Pruned(inquiry, start, plain.whole.estimate(best), plain.linearised(best))
