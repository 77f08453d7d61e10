"""Least squares over the weights and the positions of a few parts."""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit, Loss
from sparsefem.fitting.form import Form, Parts


class Candidate(NamedTuple):
    """Parts with the best `coefficients` for their `rows`: the free ones, then the weights."""

    parts: Parts
    rows: Floats
    coefficients: Floats
    residual: Floats
    loss: Loss


class LeastSquares:
    """Levenberg and Marquardt's method on the positions, with the weights eliminated."""

    def __init__(self, fit: Fit, form: Form) -> None:
        self.fit, self.form, self._free = fit, form, fit.flat(form.free)
        self._target = fit.target - fit.flat(fit.core.forward(form.zero()))

    def weights(self, coefficients: Floats) -> Floats:
        """The part `(k, channels)` of the coefficients that is not free."""
        return coefficients[len(self._free) :].reshape(-1, self.form.channels)

    def at(self, parts: Parts, near: Candidate | None = None) -> Candidate:
        """The best weights at these positions. A robust misfit is reweighted until it settles."""
        rows = self._free
        if len(parts.kinds):
            rows = np.vstack([rows, *self.fit.flat(self.form.responses(parts))])
        loss, last = near.loss if near else Loss(0, self._target), np.inf
        for _ in range(200):
            factor = self._triangle(np.vstack([rows, self._target]), loss.shares)
            scales = _scales(factor[:, :-1])
            coefficients = (
                np.linalg.lstsq(factor[:, :-1] / scales, factor[:, -1], rcond=1e-11)[0] / scales
            )
            loss = self.fit.loss(residual := self._target - coefficients @ rows)
            if loss.shares is None or loss.value > last * (1 - 1e-10):
                break
            last = loss.value
        return Candidate(parts, rows, coefficients, residual, loss)

    def moved(self, start: Candidate, enough: float) -> Candidate:
        """The local minimum, to where a step gains less than `enough`."""
        best, damping = start, 1e-9
        for _ in range(60 if len(start.parts.kinds) else 0):
            factor = self._triangle(
                np.vstack([self.jacobian(best), best.residual]), best.loss.shares
            )
            count, scales = len(best.rows), _scales(factor[:, len(best.rows) : -1])
            left, values, right = np.linalg.svd(
                factor[count:, count:-1] / scales, full_matrices=False
            )
            pulls = factor[count:, -1] @ left
            while True:
                shares = values**2 / (values**2 + damping)
                if pulls**2 @ (shares - shares**2 / 2) <= max(enough, 1e-14 * best.loss.value):
                    return best
                step = (pulls * values / (values**2 + damping)) @ right / scales
                positions = best.parts.positions + step.reshape(best.parts.positions.shape)
                try:
                    trial = self.at(
                        Parts(np.clip(positions, *self.form.box), best.parts.kinds), best
                    )
                    if trial.loss.value < best.loss.value:
                        break
                except InputError:
                    pass  # The step left the mesh.
                damping *= 10
            best, damping = trial, damping / 10
        return best

    def jacobian(self, candidate: Candidate) -> Floats:
        """The derivatives of the data: in the coefficients, and then in the positions."""
        if not len(candidate.parts.kinds):
            return candidate.rows
        slopes = self.fit.flat(self.form.slopes(candidate.parts))
        moves = np.einsum("kdcm,kc->kdm", slopes, self.weights(candidate.coefficients))
        return np.vstack([candidate.rows, *moves])

    def inverse(self, candidate: Candidate, rows: Floats) -> Floats:
        """The inverse Gram matrix of the candidate's rows, or of its Jacobian.

        What the data cannot see gets a huge variance.
        """
        factor = self._triangle(rows, candidate.loss.shares)
        # Coefficients and positions have different units, so neither is round-off to the other.
        scales = np.concatenate([*map(_scales, np.hsplit(factor, [len(candidate.rows)]))])
        _, values, right = np.linalg.svd(factor / scales)
        values = np.maximum(np.pad(values, (0, len(rows) - len(values))), 1e-13)
        root = right / values[:, None] / scales
        return np.asarray(root.T @ root)

    def _triangle(self, rows: Floats, weights: Floats | None) -> Floats:
        return self.fit.triangle(rows if weights is None else rows * np.sqrt(weights))


def _scales(columns: Floats) -> Floats:
    norms = np.linalg.norm(columns, axis=0)
    return np.asarray(np.maximum(norms, 1e-14 * norms.max(initial=0)) + (norms.max(initial=0) == 0))
