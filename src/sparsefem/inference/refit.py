"""The estimate without the regulariser's shrinkage, and how far to trust it."""

from collections.abc import Iterable

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Form, Parts, Start
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference.least_squares import Candidate, LeastSquares
from sparsefem.inference.linearisation import Linearisation, misfit_unit
from sparsefem.inference.observed_noise import drifting
from sparsefem.inference.outcome import Outcome, Verdict
from sparsefem.inference.pruning import LEAST_EVIDENCE, Pruning
from sparsefem.inference.regions import refit_coefficient
from sparsefem.inference.rivals import rivals
from sparsefem.inference.widening import FEW_SENSORS, unexplained, widened
from sparsefem.machine import one_blas_thread
from sparsefem.mesh.cells import spell
from sparsefem.models.coefficients import CoefficientCore

_SURE, _UNBOUNDED = 3.0, 1e12


@one_blas_thread()
def refit(result: Record) -> Outcome:
    """See `Result.refit`."""
    if result._context.problem is None:
        raise InputError(
            "refit() needs the model, which a stored result does not hold. "
            "Solve again with initial=result.estimate, and refit that result."
        )
    model, fit, regulariser = result._context.problem
    if isinstance(fit.core, CoefficientCore):
        return refit_coefficient(model, fit, fit.core, regulariser, result.estimate)
    starts = form_of(regulariser, fit).starts(result.estimate, result.sources)
    whole = LeastSquares(fit := fit.condensed(), form_of(regulariser, fit))
    if fit.proportional:  # Shares of the data themselves would favour the readings that fell low.
        whole = LeastSquares(fit.about(whole.fitted(whole.at(starts[0].parts))), whole.form)
    small = whole.fit.prepared(fast=True)
    pruning = Pruning(LeastSquares(small, form_of(regulariser, small)), whole)
    parts = supported(pruning, starts).parts
    for _ in range(len(parts.kinds)):
        if (better := (conclusion := Conclusion(whole, parts)).better) is None:
            return conclusion.outcome(model)
        parts = pruning.supported(Start(better.parts, whole.weights(better.coefficients))).parts
    return Conclusion(whole, parts).outcome(model)


def form_of(regulariser: Penalty, fit: Fit) -> Form:
    """The regulariser's estimates as least squares sees them."""
    if (form := regulariser._form(fit.core)) is None:
        raise InputError(
            "refit() is for sources, jumps and kinks, from PointSources, TotalVariation or TGV, "
            "and for coefficients. "
            f"This result is from {regulariser._name}."
        )
    return form


def supported(pruning: Pruning, starts: Iterable[Start]) -> Candidate:
    """The fit from the first start that the noise does not contradict, or else from the first."""
    first = None
    for start in starts:
        if not pruning.contradicted(best := pruning.supported(start)):
            return best
        first = first or best
    assert first is not None
    return first


class Conclusion:
    """The best weights for some parts, their errors, and which of them are determined.

    `further` are the slopes of more fitted numbers, each in a unit of its own, which come last in
    the verdict. `tied` marks the parts' numbers that those leave open. `better` is a fit with a
    part far away, if one is clearly better.
    """

    def __init__(
        self,
        method: LeastSquares,
        parts: Parts,
        further: Array | None = None,
        tied: Array | None = None,
    ) -> None:
        best = method.at(parts)
        order = method.form.order(parts, method.weights(best.coefficients))
        parts = Parts(parts.positions[order], parts.kinds[order])
        self._method, self._best = method, (best := method.at(parts, best, best.responses[order]))
        slopes, self._count = method.slopes(best), len(best.rows) + parts.positions.size
        if further is not None:
            slopes = np.concatenate([slopes, further])
        cuts = [len(best.rows), *range(self._count, len(slopes))]
        self.linear = Linearisation(method.fit, method.fitted(best), slopes, cuts)
        if len(parts.kinds) and method.form.spatial:
            moves = slopes[len(best.rows) : self._count]
            self.linear.shifts = moves.reshape(*parts.positions.shape, *moves.shape[1:]).sum(axis=0)
        self.verdict = Verdict(self.linear)
        self.errors = self.verdict.errors
        if tied is not None:  # Spikes and signals hold finite numbers only.
            count, free = len(order), len(method.free)
            sizes, places = np.split(tied[free:], [count * method.form.channels])
            rows = (part.reshape(count, -1)[order].ravel() for part in (sizes, places) if count)
            self.errors[np.flatnonzero(np.concatenate([tied[:free], *rows]))] *= _UNBOUNDED
        self._cautious = self.errors
        if self.verdict.consistent and method.fit.whitening.mixes and len(slopes):
            # A declared drift or gain may hide the model's error, which no test then shows.
            self._cautious = np.maximum(self.errors, np.sqrt(np.diagonal(widened(self.linear)[0])))
        self.better: Candidate | None = None
        self._doubted = self._mere_drift()
        self._look_elsewhere()

    def outcome(self, model: object) -> Outcome:
        """As plain values. It warns of a residual that is far above the noise."""
        form, best, (sizes, places) = self._method.form, self._best, self._split(self.errors)
        self.verdict.check()
        free, weights = len(form.free), self._method.weights
        indices = len(best.rows) + np.arange(places.size).reshape(places.shape)
        blocks = self.verdict.covariance[indices[:, :, None], indices[:, None]]
        scales = places / np.maximum(self.verdict.errors[indices], 1e-300)
        return Outcome(
            form.value(best.parts, weights(best.coefficients), best.coefficients[:free]),
            form.errors(Parts(places, best.parts.kinds), weights(sizes), sizes[:free]),
            self._determined(),
            self.verdict,
            model,
            _ellipses=blocks * scales[:, :, None] * scales[:, None],
        )

    def _split(self, errors: Floats) -> tuple[Floats, Floats]:
        """The errors of the coefficients, and of the positions."""
        sizes, places, _ = np.split(errors, [len(self._best.rows), self._count])
        return sizes, places.reshape(self._best.parts.positions.shape)

    def _determined(self) -> Array:
        method, (positions, kinds) = self._method, self._best.parts
        sizes, places = self._split(self._cautious)
        apart = np.linalg.norm(positions[:, None] - positions, axis=2)
        apart[(kinds[:, None] != kinds) | np.eye(len(kinds), dtype=bool)] = np.inf
        lower, upper = method.form.box
        room = apart.min(axis=1, initial=float(np.linalg.norm(upper - lower)) / 4)
        weights = np.abs(method.weights(self._best.coefficients))
        sure = weights > _SURE * method.weights(sizes)
        if not self.verdict.consistent:
            # The model errs by at least what is left, so what explains less may be error too.
            variances = method.weights(np.diagonal(self.linear.covariance)[: len(sizes)])
            sure &= weights**2 > unexplained(self.linear) * variances
        flags: Array = sure.any(axis=1) & (_SURE * np.linalg.norm(places, axis=1) < room)
        flags[self._doubted] = False
        return flags

    def _mere_drift(self) -> list[int]:
        """With few sensors to check each other, weak parts may only follow the model's error."""
        best, linear, method = self._best, self.linear, self._method
        count, (times, sensors) = len(best.parts.kinds), linear.fit.whitening.table
        sound = self.verdict.consistent and not linear.fit.whitening.mixes
        if sound or not count or sensors >= FEW_SENSORS or times < 20:
            return []
        weights = method.weights(best.coefficients)
        variances = method.weights(np.diagonal(linear.covariance)[: len(best.rows)])
        order = np.argsort((weights**2 / variances).sum(axis=1))
        ranks = np.argsort(order)
        owners = np.full(len(linear.slopes), count)
        owners[len(method.free) : self._count] = np.append(
            np.repeat(ranks, weights.shape[1]), np.repeat(ranks, best.parts.positions.shape[1])
        )
        own = np.einsum("kc,kc...->k...", weights, best.responses)[order]
        # A model that is known to err owes twice the evidence of a right one.
        return list(order[: drifting(linear, own, owners, 2 * LEAST_EVIDENCE)])

    def _look_elsewhere(self) -> None:
        """A part with a rival is not determined, and its errors reach half way to it."""
        best, linear = self._best, self.linear
        places = self._split(self.errors)[1]
        reach = np.where(self._determined(), _SURE * np.linalg.norm(places, axis=1), np.inf)
        unit = misfit_unit(linear.fit, max(linear.noise, linear.scatter))
        # What the model fails to explain may as well speak for the wrong place.
        excess = 0 if self.verdict.consistent else best.loss.value
        evidence = LEAST_EVIDENCE * unit / 2 + excess
        for index, rival in rivals(self._method, best, reach, evidence).items():
            if rival.cost < best.cost - LEAST_EVIDENCE * unit / 2:
                self.better = rival
            here, there = best.parts.positions[index], rival.parts.positions[index]
            places[index] = np.maximum(places[index], np.abs(there - here) / 2)
            self._doubted.append(index)
            self.verdict.notes.append(
                f"A source at {spell(there)} fits as well as the one at {spell(here)}: "
                "add a sensor that tells them apart."
            )
