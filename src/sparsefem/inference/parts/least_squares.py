"""Least squares over the weights and the positions of a few parts."""

import copy
from typing import NamedTuple, Self

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit, Loss
from sparsefem.fitting.form import Form, Parts
from sparsefem.inference.residual.linearisation import Linearisation, inverse_root
from sparsefem.optimise.marquardt import Marquardt
from sparsefem.optimise.singular import column_scales, shortest_solution


class Candidate(NamedTuple):
    """Parts with the best `coefficients` for their `rows`: the free ones, then the weights.

    `responses` are the parts' rows as readings. `cost` is the loss, and that of large weights.
    """

    parts: Parts
    responses: Array
    rows: Floats
    coefficients: Floats
    residual: Floats
    loss: Loss
    cost: float


class LeastSquares:
    """Levenberg and Marquardt's method on the positions, with the weights eliminated.

    `extra` are the data of further free numbers, after the form's own.
    """

    def __init__(self, fit: Fit, form: Form, extra: Array | None = None) -> None:
        self.fit, self.form = fit, form
        self._readings = form.free if extra is None else np.concatenate([form.free, extra])
        self.free, self._base = fit.flat(self._readings), fit.core.forward(form.zero())
        self.target = fit.target - fit.flat(self._base)
        self.stiffness = np.zeros(2)

    def restrained(self, stiffness: Floats) -> Self:
        """The same, where a weight w of a part of kind k also costs (stiffness[k] · w)² / 2.

        Two close parts of opposite sign would otherwise grow without end, to imitate a derivative.
        """
        twin = copy.copy(self)
        twin.stiffness = stiffness
        return twin

    def weights(self, coefficients: Floats) -> Floats:
        """The part `(k, channels)` of the coefficients that is not free."""
        return coefficients[len(self.free) :].reshape(-1, self.form.channels)

    def at(
        self, parts: Parts, near: Candidate | None = None, responses: Array | None = None
    ) -> Candidate:
        """The best weights at these positions. A robust misfit is reweighted until it settles."""
        if responses is None:
            empty = np.zeros((0, self.form.channels, *self.fit.data.shape))
            responses = self.form.responses(parts) if len(parts.kinds) else empty
        rows = np.vstack([self.free, *self.fit.flat(responses)])
        springs = self._springs(parts)
        loss, last = near.loss if near else self._first_loss(parts, responses), np.inf
        for _ in range(200):
            factor = self._triangle(np.vstack([rows, self.target]), loss.shares, springs, 0)
            scales = column_scales(factor[:, :-1])
            coefficients = shortest_solution(factor[:, :-1] / scales, factor[:, -1], 1e-11) / scales
            loss = self.fit.loss(residual := self.target - coefficients @ rows)
            cost = loss.value + ((springs * coefficients) ** 2).sum() / 2
            if loss.shares is None or cost > last * (1 - 1e-10):
                break
            last = cost
        return Candidate(parts, responses, rows, coefficients, residual, loss, cost)

    def without(self, candidate: Candidate, index: int) -> Candidate:
        """The best weights for all parts but one."""
        responses = np.delete(candidate.responses, index, axis=0)
        return self.at(candidate.parts.without(index), candidate, responses)

    def moved(
        self, start: Candidate, enough: float, steps: int = 60, goal: float = -np.inf
    ) -> Candidate:
        """The local minimum, to where a step gains less than `enough`, or the cost is `goal`."""
        best, marquardt = start, Marquardt()
        for _ in range(steps if len(start.parts.kinds) else 0):
            if best.cost < goal or (better := self._step(marquardt, best, enough)) is None:
                break
            best = better
        return best

    def estimate(self, candidate: Candidate) -> object:
        """The candidate as the model takes it."""
        free, weights = candidate.coefficients, self.weights(candidate.coefficients)
        return self.form.value(candidate.parts, weights, free[: len(self.form.free)])

    def linearised(self, best: Candidate, further: Array | None = None) -> Linearisation:
        """In the coefficients, the positions, and numbers with `further` slopes."""
        slopes, count = self.slopes(best), len(best.rows) + best.parts.positions.size
        moves = slopes[len(best.rows) :].reshape(*best.parts.positions.shape, *slopes.shape[1:])
        slopes = slopes if further is None else np.concatenate([slopes, further])
        cuts = [*range(len(self.form.free), len(self.free) + 1)] * (
            len(self.free) > len(self.form.free)
        )
        cuts += [len(best.rows), *range(count, len(slopes))]
        linear = Linearisation(self.fit, self.fitted(best), slopes, cuts, self.estimate(best))
        linear.shifts = moves.sum(axis=0)[: self.form.spatial * len(self.form.box[0])]
        return linear

    def fitted(self, candidate: Candidate) -> Array:
        """The candidate's readings."""
        return np.asarray(
            self._base + np.tensordot(candidate.coefficients, self._own(candidate), 1)
        )

    def slopes(self, candidate: Candidate) -> Array:
        """The derivatives of the readings: in the coefficients, and then in the positions."""
        return np.concatenate([self._own(candidate), self._moves(candidate)])

    def variances(self, candidate: Candidate) -> Floats:
        """Those of the weights `(k, channels)` at fixed positions, over that of one entry."""
        springs = self._springs(candidate.parts)
        root = inverse_root(self._triangle(candidate.rows, candidate.loss.shares, springs), ())
        return self.weights((root**2).sum(axis=0))

    def _step(self, marquardt: Marquardt, best: Candidate, enough: float) -> Candidate | None:
        rows = np.vstack([best.rows, self.fit.flat(self._moves(best)), best.residual])
        factor = self._triangle(
            rows, best.loss.shares, self._springs(best.parts), best.coefficients
        )
        count, scales = len(best.rows), column_scales(factor[:, len(best.rows) : -1])

        def attempt(step: Floats, _: float) -> Candidate | None:
            positions = best.parts.positions + (step / scales).reshape(best.parts.positions.shape)
            parts = Parts(np.clip(positions, *self.form.box), best.parts.kinds)
            try:
                trial = self.at(parts, best)
            except InputError:  # A part that would leave the mesh stays, and the others go on.
                off = ~self.form.holds(parts.positions)
                if off.all() or not off.any():
                    return None
                parts.positions[off] = best.parts.positions[off]
                trial = self.at(parts, best)
            return trial if trial.cost < best.cost else None

        columns, residual = factor[count:, count:-1] / scales, factor[count:, -1]
        return marquardt.step(columns, residual, max(enough, 1e-14 * best.cost), attempt)

    def _own(self, candidate: Candidate) -> Array:
        return np.concatenate([self._readings, *candidate.responses])

    def _moves(self, candidate: Candidate) -> Array:
        if not len(candidate.parts.kinds):
            return self._readings[:0]
        slopes, weights = self.form.slopes(candidate.parts), self.weights(candidate.coefficients)
        return np.concatenate(np.einsum("kdc...,kc->kd...", slopes, weights))

    def _first_loss(self, parts: Parts, responses: Array) -> Loss:
        """Weights to start from. From zero, Cauchy's misfit would see only outliers."""
        if self.fit.convex:
            return self.fit.loss(self.target) if self.fit.misfit else Loss(0, self.target)
        convex = copy.copy(self)
        convex.fit = self.fit.made_convex()
        return self.fit.loss(convex.at(parts, None, responses).residual)

    def _springs(self, parts: Parts) -> Floats:
        own = np.repeat(self.stiffness[parts.kinds.astype(int)], self.form.channels)
        return np.append(np.zeros(len(self.free)), own)

    def _triangle(
        self, rows: Floats, shares: Floats | None, springs: Floats, at: Floats | float | None = None
    ) -> Floats:
        """The rows' factor, with the springs. Given `at`, the last row is a residual there."""
        factor = self.fit.triangle(rows if shares is None else rows * np.sqrt(shares))
        if not springs.any():
            return factor
        below = np.eye(len(springs), len(rows)) * springs[:, None]
        if at is not None:
            below[:, -1] = -springs * at
        return np.asarray(np.linalg.qr(np.vstack([factor, below]), mode="r"))
