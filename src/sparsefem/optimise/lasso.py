"""The weighted lasso for a positive definite Gram matrix, solved exactly."""

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtrs

from sparsefem.arrays import Floats, Indices
from sparsefem.linalg.compiled.decorators import kernel

_JOINING = 32  # One pass over the factor serves this many new terms.


def lasso(hessian: Floats, gradient: Floats, weights: Floats, start: Floats) -> Floats:
    """The x that minimises gradient · d + ½ d' hessian d + weights · |x|, with d = x - start.

    An active-set method: it minimises with the signs held, stops where a term reaches zero, and
    then admits the terms that gain most. May raise `LinAlgError` unless `hessian` is definite.
    """
    x, signs, roots = start.copy(), np.sign(start), np.sqrt(np.diag(hessian))
    face, barred = _Face(hessian), np.zeros(len(x), bool)
    # Small terms are the likeliest to leave, which is cheapest at the factor's end.
    joining = np.argsort(-np.abs(x), kind="stable")[: np.count_nonzero(x)]
    for _ in range(10 * len(x) + 20):
        face.add(joining, gradient[joining] + signs[joining] * weights[joining])
        before = x.copy()
        while len(leaving := _advance(face, x, signs)):
            signs[face.members[leaving]] = 0
            face.remove(leaving)
        if (x == before).all():  # Then only round-off spoke for the new terms.
            barred[joining] = before[joining] == 0
        gradient = gradient + hessian @ (x - before)
        gains = (np.abs(gradient) - weights * (1 + 1e-10)) / roots * (signs == 0) * ~barred
        joining = np.argsort(-gains, kind="stable")[: min(_JOINING, np.count_nonzero(gains > 0))]
        if not len(joining):
            break
        signs[joining] = -np.sign(gradient[joining])
    return x


def _advance(face: "_Face", x: Floats, signs: Floats) -> Indices:
    """Move x towards the face's minimum, and give the places of the terms that stop it."""
    members, step = face.members, face.step()
    falling = np.flatnonzero(signs[members] * step < 0)
    lengths = np.abs(x[members[falling]] / step[falling])
    length = lengths.min(initial=1)
    x[members] += length * step
    face.advance(length)
    leaving: Indices = falling[lengths <= length]
    x[members[leaving]] = 0
    return leaving


class _Face:
    """The quadratic on `members`, as ½ |R d - pull|² with an upper triangular R."""

    def __init__(self, hessian: Floats) -> None:
        self._hessian, self._factor, self._pull = hessian, np.empty(hessian.shape), np.zeros(0)
        self.members: Indices = np.zeros(0, int)

    def step(self) -> Floats:
        """The way to the minimum."""
        return self._solve(self._pull, transposed=False)

    def advance(self, length: float) -> None:
        """Note that this share of the way is gone."""
        self._pull *= 1 - length

    def add(self, new: Indices, slopes: Floats) -> None:
        """At the minimum, take on terms along which the objective has these slopes."""
        known, rows = len(self.members), self._hessian[new]
        end, corner = known + len(new), rows.take(new, axis=1)
        if known:
            beside = self._solve(rows.take(self.members, axis=1).T, transposed=True)
            self._factor[:known, known:end] = beside
            corner -= beside.T @ beside
        lower = cholesky(corner.T, lower=True, overwrite_a=True, check_finite=False)
        self._factor[known:end, known:end] = lower.T
        pull = dtrtrs(lower, -slopes, lower=True)[0] if len(new) else slopes
        self.members, self._pull = np.append(self.members, new), np.append(self._pull, pull)

    def remove(self, places: Indices) -> None:
        """Hold the terms at these rising places where they are."""
        for place in places[::-1]:
            _remove(self._factor, self._pull, place)
            self._pull = self._pull[:-1]
        self.members = np.delete(self.members, places)

    def _solve(self, rhs: Floats, transposed: bool) -> Floats:
        if not len(rhs):
            return rhs
        lower = self._factor[: len(rhs)].T  # LAPACK reads its leading block without a copy.
        solution: Floats = dtrtrs(lower, rhs, lower=True, trans=not transposed)[0]
        return solution


@kernel
def _remove(factor: Floats, pull: Floats, place: int) -> None:
    """Delete a column of the factor, and rotate it back to a triangle, and `pull` with it."""
    count = len(pull)
    for i in range(count):
        row = factor[i, max(place, i - 1) : count]
        for j in range(len(row) - 1):
            row[j] = row[j + 1]
    for i in range(place, count - 1):
        upper, lower = factor[i, i : count - 1], factor[i + 1, i : count - 1]
        radius = np.hypot(upper[0], lower[0])
        cosine, sine = upper[0] / radius, lower[0] / radius
        pull[i], pull[i + 1] = (
            cosine * pull[i] + sine * pull[i + 1],
            cosine * pull[i + 1] - sine * pull[i],
        )
        for j in range(len(upper)):
            upper[j], lower[j] = (
                cosine * upper[j] + sine * lower[j],
                cosine * lower[j] - sine * upper[j],
            )
