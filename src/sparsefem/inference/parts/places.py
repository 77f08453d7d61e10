"""Other places for parts: where one more may help, and where one fits as well as at its own."""

from functools import cached_property

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.form import Parts, Survey
from sparsefem.inference.parts.least_squares import Candidate, LeastSquares
from sparsefem.optimise.singular import outside

_PROBES, _TRIED = 4, 12
_ALIKE = 0.9  # The least squared cosine between the readings of a part and of its double.


class Places:
    """One survey of the domain, about the `best` fit of a `method`."""

    def __init__(self, method: LeastSquares, best: Candidate) -> None:
        self._method, self._best = method, best
        self._own = best.rows[len(method.free) :]
        self._basis = np.linalg.qr(np.vstack([self._own, best.residual]).T)[0].T

    def further(self, known: Parts) -> tuple[Parts, float] | None:
        """The parts with the one more that gains most, to first order, and its fall of the misfit.

        Beside the survey's places it tries the `known` ones, and the halves of each part.
        """
        method, best, form = self._method, self._best, self._method.form
        pool = known.joined(form.seeds(method.fit.spread(best.loss.pull)))
        if (survey := self._survey) is not None:
            along = self._basis @ best.loss.pull @ survey.values[: len(self._basis)]
            points = self._tops(np.maximum(along, 0) if form.positive else along, 0)[:_TRIED]
            pool = pool.joined(Parts.at(points))
        splits = [form.halves(best.parts, index) for index in range(len(best.parts.kinds))]
        for halves in splits:
            pool = pool.joined(halves)
        pool = Parts(*(own[form.holds(pool.positions)] for own in pool))
        if not len(pool.kinds):
            return None
        gains = self._gains(pool)
        index = int(gains.argmax())
        new = Parts(pool.positions[[index]], pool.kinds[[index]])
        for owner, halves in enumerate(splits):
            chosen = (halves.positions == new.positions).all(axis=1).any()
            if chosen and form.holds(halves.positions).all():
                return best.parts.without(owner).joined(halves), float(gains[index])
        return best.parts.joined(new), float(gains[index])

    def doubles(self, index: int, reach: float, evidence: float) -> list[Candidate]:
        """Each local minimum with that part beyond its `reach`, whose cost is within `evidence`."""
        method, best, row = self._method, self._best, self._own[index]
        if (survey := self._survey) is None or not row.any():
            return []
        place, found = best.parts.positions[index], []
        along = self._basis @ row / np.linalg.norm(row) @ survey.values[: len(self._basis)]
        points = self._tops(along, _ALIKE / 2)
        points = points[np.linalg.norm(points - place, axis=1) > reach][:_TRIED]
        alike = self._likeness(points, row)
        points, alike = points[alike > _ALIKE], alike[alike > _ALIKE]
        # With no dip on the way, a place lies on the part's own ridge, and the errors tell of that.
        between = [self._likeness(place + share * (points - place), row) for share in (0.3, 0.5)]
        for point in points[np.minimum(*between) < alike]:
            positions = best.parts.positions.copy()
            positions[index] = point
            start = method.at(Parts(positions, best.parts.kinds), best)
            trial = method.moved(start, 1e-3 * evidence, 12)
            distance = np.linalg.norm(trial.parts.positions - place, axis=1).min()
            if distance > reach and trial.cost < best.cost + evidence:
                found.append(trial)
        return found

    @cached_property
    def _survey(self) -> Survey | None:
        """The norm of every place's readings follows from a few of their products.

        Those are with the fit's own readings, and with random ones for what lies outside those.
        """
        basis, fit = self._basis, self._method.fit
        random = np.random.default_rng(0).standard_normal((_PROBES, basis.shape[1]))
        probes = np.vstack([basis, (random - random @ basis.T @ basis) / np.sqrt(_PROBES)])
        return self._method.form.survey(fit.spread(probe) for probe in probes)

    def _tops(self, products: Floats, least: float) -> Floats:
        """The summits of their squares over those of the norms, the highest first."""
        survey = self._survey
        assert survey is not None
        heights = products**2 / np.maximum((survey.values**2).sum(axis=0), 1e-300)
        tops = survey.summits(heights, least or heights.max() / 10)
        return survey.points[tops[np.argsort(-heights[tops], kind="stable")]]

    def _likeness(self, places: Floats, row: Floats) -> Floats:
        form, values = self._method.form, np.zeros(len(places))
        if (held := form.holds(places)).any():
            responses = form.responses(Parts.at(places[held]))
            rows = self._method.fit.flat(responses)[:, 0]
            signed = np.maximum(rows @ row, 0) if form.positive else rows @ row
            values[held] = signed**2 / np.maximum((rows**2).sum(axis=1) * (row @ row), 1e-300)
        return values

    def _gains(self, pool: Parts) -> Floats:
        """For each, once all that the others can imitate is taken from it."""
        method, best = self._method, self._best
        fit, form = method.fit, method.form
        slopes = fit.flat(method.slopes(best))
        new = fit.flat(form.responses(pool)).reshape(-1, slopes.shape[1])
        shares = 1 if best.loss.shares is None else np.sqrt(best.loss.shares)
        factor = fit.triangle(np.vstack([slopes, best.residual, new]) * shares)
        own, rest = np.hsplit(factor, [len(slopes)])
        sizes = (rest[:, 1:] ** 2).sum(axis=0)
        rest = outside(rest, own, 1e-8)
        pulls = rest[:, 0] @ rest[:, 1:]
        pulls = np.maximum(pulls, 0) if form.positive else pulls
        gains = pulls**2 / np.maximum((rest[:, 1:] ** 2).sum(axis=0), 1e-6 * sizes + 1e-300)
        return np.asarray(gains.reshape(-1, form.channels).sum(axis=1) / 2)
