"""Places far from a part that explain the data as well, such as its mirror image."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.form import Parts
from sparsefem.inference.least_squares import Candidate, LeastSquares

_PROBES, _TRIED = 4, 12
_ALIKE = 0.9  # The least squared cosine between the readings of a part and of a rival.


def rivals(
    method: LeastSquares, best: Candidate, reach: Floats, evidence: float
) -> dict[int, Candidate]:
    """For each part that has one, the best fit with that part beyond its `reach`.

    Such a fit is a local minimum whose cost is within `evidence` of the best one's.
    """
    fit, count = method.fit, len(best.parts.kinds)
    if not count or not np.isfinite(reach).any():
        return {}
    # The norm of every place's readings follows from a few of their products: with the parts'
    # own readings, and with random ones for what lies outside those.
    own = best.rows[len(method.free) :]
    basis = np.linalg.qr(own.T)[0].T
    random = np.random.default_rng(0).standard_normal((_PROBES, own.shape[1]))
    probes = np.vstack([basis, (random - random @ basis.T @ basis) / np.sqrt(_PROBES)])
    if (survey := method.form.survey(fit.spread(probe) for probe in probes)) is None:
        return {}
    squares = np.maximum((survey.values**2).sum(axis=0), 1e-300)
    found = {}
    for index in np.flatnonzero(np.isfinite(reach) & own.any(axis=1)).tolist():
        row, place = own[index] / np.linalg.norm(own[index]), best.parts.positions[index]
        alike = (basis @ row @ survey.values[: len(basis)]) ** 2 / squares
        tops = survey.summits(alike, _ALIKE / 2)
        far = np.linalg.norm(survey.points[tops] - place, axis=1) > reach[index]
        points = survey.points[tops[far][np.argsort(-alike[tops[far]])[:_TRIED]]]
        if (trial := _tried(method, best, index, points, evidence)) is not None:
            distance = np.linalg.norm(trial.parts.positions - place, axis=1).min()
            if distance > reach[index] and trial.cost < best.cost + evidence:
                found[index] = trial
    return found


def _tried(
    method: LeastSquares, best: Candidate, index: int, points: Floats, evidence: float
) -> Candidate | None:
    """The fit that starts with the part at the likeliest of the points."""
    if not len(points):
        return None
    form, row = method.form, best.rows[len(method.free) + index]

    def likeness(places: Floats) -> Floats:
        values, held = np.zeros(len(places)), form.holds(places)
        if held.any():
            rows = method.fit.flat(form.responses(Parts(places[held], np.zeros(held.sum()))))[:, 0]
            signed = np.maximum(rows @ row, 0) if form.positive else rows @ row
            values[held] = signed**2 / np.maximum((rows**2).sum(axis=1) * (row @ row), 1e-300)
        return values

    alike = likeness(points)
    points, alike = points[alike > _ALIKE], alike[alike > _ALIKE]
    # With no dip on the way, a place lies on the part's own ridge, and the errors tell of that.
    alike *= likeness((points + best.parts.positions[index]) / 2) < alike
    if not alike.any():
        return None
    positions = best.parts.positions.copy()
    positions[index] = points[alike.argmax()]
    return method.moved(method.at(Parts(positions, best.parts.kinds), best), 1e-3 * evidence, 12)
