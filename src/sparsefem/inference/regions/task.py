"""A coefficient without the regulariser's shrinkage, and how far to trust each of its regions.

Data tell little more of a small region than its contrast times its size. So the outlines are fitted
along with the values: held fixed, they would make each value look far surer than it is.
"""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference.doubts import SURE
from sparsefem.inference.mesh_error import Task
from sparsefem.inference.outcome import Columns, Outcome
from sparsefem.inference.parts.pruning import LEAST_EVIDENCE
from sparsefem.inference.regions.families import Family, Member, Terms
from sparsefem.inference.regions.outlines import Outlines, outlined
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.models.coefficients import CoefficientCore


class CoefficientTask(Task["_Fitted", "_Judged"]):
    """Its regions; or its terms, if it is smooth."""

    def __init__(self, fit: Fit, regulariser: Penalty, result: Record) -> None:
        core, estimate = fit.core, result.estimate
        assert isinstance(core, CoefficientCore)
        self.fit, self._core = fit, core
        columns = regulariser._smooth_terms(core.mesh, estimate)
        seen = None if core.survey is None else core.survey.seen
        self._family: Family = (
            outlined(core.mesh, estimate, seen) if columns is None else Terms(estimate, columns)
        )

    def rough(self, fit: Fit, near: "_Fitted | None") -> "_Fitted":
        """Without the regions that the data do not support."""
        family, core = self._family if near is None else near.member.family, self._core
        start = (family.start, None) if near is None else (near.member.numbers, near.member.state)
        member = Member(fit, core, family, *start).best()
        while isinstance(family, Outlines):
            if len(kept := _supported(member, family)) == len(family.regions):
                break
            numbers = np.concatenate(
                [member.numbers[:1], *(member.numbers[family.spans[k]] for k in kept)]
            )
            regions = [family.regions[k] for k in kept]
            family = Outlines(family.cells, np.exp(family.start[0]), regions)
            member = Member(fit, core, family, numbers, member.state).best()
        return _Fitted(member)

    def judged(self, rough: "_Fitted") -> "_Judged":
        """The rivals widen the errors, and leave the fit as it is."""
        return _Judged(rough)


def _evidence(member: Member, family: Outlines, kept: list[int]) -> Floats:
    """The rise of χ² without each of these regions, to first order, as the others adapt."""
    slopes, rises = member.factor[:, :-1], []
    for index in kept:
        own = family.spans[index].start
        others = np.r_[0, *(family.spans[k] for k in kept if k != index)]
        whole = np.column_stack([slopes[:, others], slopes[:, own] * member.numbers[own]])
        held = np.vstack([whole, np.eye(len(others), len(others) + 1)])
        rises.append(np.asarray(np.linalg.qr(held, mode="r"))[-1, -1] ** 2)
    return np.array(rises)


def _supported(member: Member, family: Outlines) -> list[int]:
    """The regions that explain more than their numbers could take from noise alone."""
    kept = list(range(len(family.regions)))
    while kept:
        rises = _evidence(member, family, kept)
        span = family.spans[kept[weakest := int(rises.argmin())]]
        squares = np.linalg.svd(member.factor[:, span], compute_uv=False) ** 2
        if rises[weakest] > LEAST_EVIDENCE + 2 * (squares / (1 + squares)).sum():
            break
        del kept[weakest]
    return kept


class _Fitted:
    """`told` and `untold` are those of `Member.seen`."""

    def __init__(self, member: Member) -> None:
        self.member, self.estimate = member, member.state.coefficient
        self.linear, self.told, self.untold = member.seen()


class _Judged:
    """A fit with its verdict, and the covariance of its numbers."""

    def __init__(self, fitted: _Fitted) -> None:
        self._fitted, self._member = fitted, fitted.member
        self.estimate, self.linear = fitted.estimate, fitted.linear
        self.verdict = Verdict(self.linear)

    def outcome(self, model: object) -> Outcome:
        told, untold, family = self._fitted.told, self._fitted.untold, self._member.family
        self._covariance = told @ self.verdict.covariance @ told.T + untold @ untold.T
        return self._regions(model, family) if isinstance(family, Outlines) else self._smooth(model)

    def _smooth(self, model: object) -> Outcome:
        values = self._member.state.coefficient
        slopes = self._member.family.slopes(self._member.numbers).toarray()
        errors = values * self._errors(slopes)
        shown = np.argsort(values)[[0, len(values) // 2, -1]]
        table = {"kind": ["lowest", "median", "highest"], "value": values[shown]}
        table |= {"value_error": errors[shown], "determined": [None] * 3}
        return Outcome(values, errors, (), self.verdict, model, _table=table)

    def _regions(self, model: object, family: Outlines) -> Outcome:
        member, axes = self._member, "xyz"[: family.cells.centres.shape[1]]
        if not self.verdict.consistent:
            self.verdict.notes.append("The fit takes the coefficient to be a few uniform regions.")
        names = [*axes, "size", "value"]
        rows = np.full((1 + len(family.regions), 2, len(names)), np.nan)
        background = np.exp(member.numbers[0])
        rows[0, :, -1] = background, background * np.sqrt(self._covariance[0, 0])
        errors, doubts = np.full(len(family.cells.volumes), rows[0, 1, -1]), list[str]()
        # The model errs by at least what is left, so what explains less may be error too.
        least = 0 if self.verdict.consistent else self.linear.excess / self.linear.noise**2
        rises = _evidence(member, family, list(range(len(family.regions))))
        rises = rises * max(1, self.linear.scatter / self.linear.noise) ** 2
        for index, region in enumerate(family.regions):
            values, slopes = self._measures(family, index)
            *rows[index + 1, 0], strength = values
            *rows[index + 1, 1], doubt = self._errors(slopes)
            placed = np.linalg.norm(rows[index + 1, 1, : len(axes)]) < region.radius
            tests = {
                "its contrast is within three errors of zero": abs(strength) > SURE * doubt,
                "the error of its position exceeds its radius": placed,
                "it explains less than the model leaves unexplained": rises[index] > least,
            }
            doubts.append(next((words for words, passed in tests.items() if not passed), ""))
            shares = region.shares(member.numbers[family.spans[index]][1:])[0]
            errors[region.cells[shares > 0.5]] = rows[index + 1, 1, -1]
        numbers = dict(
            zip(
                [*names, *(f"{n}_error" for n in names)], rows.reshape(len(rows), -1).T, strict=True
            )
        )
        table: Columns = {"kind": ["background"] + ["region"] * len(doubts)} | numbers
        return Outcome(
            member.state.coefficient,
            errors,
            tuple(doubts),
            self.verdict,
            model,
            regions=np.rec.fromarrays(
                [c[1:] for c in numbers.values()], [(name, float) for name in numbers]
            ),
            _table=table | {"determined": [None, *(not doubt for doubt in doubts)]},
        )

    def _measures(self, family: Outlines, index: int) -> tuple[Floats, Floats]:
        """A region's centre, size, value and contrast times size, and their derivatives."""
        region, span, numbers = family.regions[index], family.spans[index], self._member.numbers
        points, volumes = family.cells.centres[region.cells], family.cells.volumes[region.cells]
        (shares, moves), contrast = region.shares(numbers[span][1:]), numbers[span.start]
        size, value = volumes @ shares, np.exp(numbers[0]) * (1 + contrast) / (1 - contrast)
        centre = (volumes * shares) @ points / size
        slopes, own = np.zeros((len(centre) + 3, len(numbers))), slice(span.start + 1, span.stop)
        slopes[:-3, own] = (points - centre).T * volumes @ moves / size
        slopes[-3, own] = volumes @ moves
        slopes[-2, [0, span.start]] = value, 2 * value / (1 - contrast**2)
        slopes[-1, own], slopes[-1, span.start] = contrast * slopes[-3, own], size
        return np.array([*centre, size, value, contrast * size]), slopes

    def _errors(self, slopes: Floats) -> Floats:
        return np.asarray(np.sqrt(np.abs((slopes @ self._covariance * slopes).sum(axis=1))))
