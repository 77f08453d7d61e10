"""From a regularised estimate to sources or jumps, with their errors and a verdict."""

from typing import NamedTuple

from sparsefem.arrays import Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Start
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference.mesh_error import Task
from sparsefem.inference.parts.inquiry import Inquiry, form_of
from sparsefem.inference.parts.judged import JudgedParts
from sparsefem.inference.parts.least_squares import Candidate, LeastSquares
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.verdict import Verdict

_PATCH = 0.02  # The share of the mesh's error, in squares, that a part may only be patching.


class _Pruned(NamedTuple):
    """`least` is that of its pruning. It is `vetted` once it, or one before it, was judged."""

    inquiry: Inquiry
    start: Start | None
    estimate: object
    linear: Linearisation
    least: float = 0.0
    vetted: bool = False


class PartsTask(Task[_Pruned, JudgedParts]):
    """Parts are pruned under the declared noise, and then chosen together with the rivals."""

    def __init__(self, fit: Fit, penalty: Penalty, result: Record) -> None:
        starts = form_of(penalty, fit).starts(result.estimate, result.sources)
        self.fit, self._penalty, self._starts = fit.condensed(), penalty, starts
        if fit.proportional:  # Shares of the data themselves would favour readings that fell low.
            method = LeastSquares(self.fit, form_of(penalty, self.fit))
            self.fit = self.fit.about(method.fitted(method.at(starts[0].parts)))

    def first(self) -> _Pruned:
        """The best weights for the regularised estimate's parts."""
        inquiry = self._inquiry(self.fit)
        return self._pruned(inquiry, inquiry.plain.begun(self._starts[0]), None)

    def rough(self, fit: Fit, near: _Pruned | None) -> _Pruned:
        """The parts that these data support."""
        inquiry, least, vetted = self._inquiry(fit), 0.0, near is not None and near.vetted
        if fit.correction is not None and not vetted:
            # A correction suits only the parts that it was made for, so a pair that patches the
            # mesh would keep itself alive. A true part that is lost here is added again later.
            least = _PATCH * fit.inner(*[fit.flat(fit.correction)] * 2) / 2
        if near is None or near.start is None:
            best = inquiry.pruned(self._starts, 60 if near is None else 3, least)
        else:
            # Within a cell the readings are linear in a source's place, where the equation's are
            # not. A first step follows the true slope, and further ones would follow the cell's.
            best = inquiry.pruned([near.start], 1, least)
        start = Start(best.parts, inquiry.plain.whole.weights(best.coefficients))
        return self._pruned(inquiry, best, start)._replace(least=least, vetted=vetted)

    def judged(self, rough: _Pruned) -> JudgedParts:
        """With the parts that the rivals add or take away."""
        inquiry, plain, first = rough.inquiry, rough.inquiry.plain, rough.inquiry.first
        # Many weak parts that were lost are found sooner together than one by one.
        if rough.least > 0 and plain.contradicted(first):
            more = inquiry.pruned(self._starts)
            if plain.contradicted(more) and more.loss.value > first.loss.value / 2:
                inquiry.pruned([Start(first.parts, plain.whole.weights(first.coefficients))])
        return JudgedParts(inquiry, inquiry.best())

    def resumed(self, judged: JudgedParts, rough: _Pruned) -> _Pruned:
        """From the judged parts."""
        return rough._replace(start=judged.found.start, vetted=True)

    def compared(self, judged: JudgedParts, fit: Fit, rough: _Pruned) -> tuple[Verdict, Floats]:
        """Parts may be there only for the mesh's error, so they are found anew."""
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
