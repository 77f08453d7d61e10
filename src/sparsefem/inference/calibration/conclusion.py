"""From a minimum to the errors of parameters and causes, and what must be said of them."""

from dataclasses import replace

import numpy as np

from sparsefem.fitting.penalty import Penalty
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.inference.calibration.profiles import Profile, Trial
from sparsefem.inference.calibration.search import Search, unit_of
from sparsefem.inference.calibration.slopes import Blindness, Differences, blindness
from sparsefem.inference.least_squares import LeastSquares
from sparsefem.inference.linearisation import Linearisation
from sparsefem.inference.outcome import Outcome, Verdict
from sparsefem.inference.refit import Conclusion, form_of
from sparsefem.text import listed

# A parameter is there for certain, unlike a source, and may rightly rest on one sensor. Without
# that sensor its slope may vanish, but the model's curvature still holds it.
_LEAST = 1e-3


def concluded(
    parameters: Parameters, search: Search, profile: Profile, best: Trial, penalty: Penalty | None
) -> Outcome:
    """The outcome, without its model. `penalty` is needed if the trial has parts."""
    near, far = (search.differences.slopes(profile, best, stretch) for stretch in (1, 2))
    slopes = (4 * near - far) / 3  # Richardson's extrapolation.
    scales = search.differences.scales
    blind = blindness(best, (slopes.T * scales).T, ((near - far).T * scales).T, unit_of(best))
    slopes = slopes[~blind.held]
    if penalty is None or best.parts is None:
        linear = Linearisation(best.fit, best.fitted, slopes, range(1, len(slopes)))
        verdict = Verdict(linear, _LEAST)
        outcome = Outcome(best.estimate, None, np.zeros(0, bool), verdict)
    else:
        method = LeastSquares(best.fit, form_of(penalty, best.fit))
        outcome = Conclusion(method, best.parts, slopes, blind.causes).outcome(None)
    errors, found = np.full(len(best.point), np.inf), outcome._verdict.errors
    errors[~blind.held] = found[len(found) - len(slopes) :]
    errors[blind.tied] = np.inf
    outcome._verdict.notes += _notes(parameters, best, blind, search.differences)
    return replace(
        outcome,
        parameters=parameters.values(best.point),
        parameter_errors=parameters.errors(best.point, errors),
    )


def _notes(parameters: Parameters, best: Trial, blind: Blindness, steps: Differences) -> list[str]:
    names, notes = np.array(parameters.names), []
    if blind.idle.any():
        notes.append(f"The readings do not depend on {listed(names[blind.idle].tolist())} here.")
    if blind.tied.any():
        tied = names[blind.tied].tolist() + ["the causes"] * bool(blind.causes.any())
        notes.append(f"The readings fix {listed(tied)} only in combination: give one its value.")
    for side, bounds in ("lower", parameters.lower), ("upper", parameters.upper):
        for name in names[np.abs(best.point - bounds) < 1e-6 * steps.scales]:
            notes.append(f"{name} is at its {side} bound, so the best value may lie beyond it.")
    for name in names[steps.refused & ~blind.idle]:
        notes.append(
            f"The model refuses values of {name} close by, and the best may be among them."
        )
    return notes
