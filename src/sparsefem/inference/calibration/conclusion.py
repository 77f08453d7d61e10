"""From a minimum to the errors of parameters and causes, and what must be said of them."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Parts
from sparsefem.fitting.penalty import Penalty
from sparsefem.inference.calibration.blindness import Blindness, blindness
from sparsefem.inference.calibration.moving import Moving
from sparsefem.inference.calibration.parameters import Parameters
from sparsefem.inference.calibration.profiles import Profile, Trial
from sparsefem.inference.calibration.search import Search
from sparsefem.inference.calibration.slopes import Differences, beyond_causes
from sparsefem.inference.mesh_error import Task
from sparsefem.inference.outcome import Outcome
from sparsefem.inference.parts.inquiry import Inquiry
from sparsefem.inference.parts.judged import JudgedParts
from sparsefem.inference.parts.pruning import Pruning
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.text import listed


class Minimum(NamedTuple):
    """The `best` trial of a `profile`, with rough `slopes` in the parameters."""

    profile: Profile
    best: Trial
    slopes: Array
    estimate: object
    linear: Linearisation


class Calibrated(NamedTuple):
    """The parameters that are not `blind.held` are the verdict's last numbers."""

    best: Trial
    blind: Blindness
    estimate: object
    linear: Linearisation
    verdict: Verdict
    parts: JudgedParts | None


class Calibration(Task[Minimum, Calibrated]):
    """From a rough minimum. `penalty` is that of the trial's parts, if it has any."""

    def __init__(
        self, search: Search, profile: Profile, best: Trial, penalty: Penalty | None
    ) -> None:
        self.fit, self._search, self._start = profile.fit, search, (profile, best)
        self._penalty = None if best.parts is None else penalty

    def rough(self, fit: Fit, near: Minimum | None) -> Minimum:
        """The minimum for these data. Parts that they no longer need are dropped."""
        profile, best = self._start if near is None else near[:2]
        if near is not None:
            profile = copy.copy(profile)
            profile.fit = fit
            if self._penalty is not None:
                inquiry = self._inquiry(fit, near)
                return self._under(inquiry.plain, inquiry.pruned([best.start]).parts, near)
            best = profile.at(best.point, best)
        return self._descended(profile, best)

    def judged(self, rough: Minimum) -> Calibrated:
        """With a known cause the rivals only widen the errors. Parts are chosen with them."""
        declared, found = rough.best.fit, None
        if self._penalty is not None:
            inquiry = self._inquiry(declared, rough)
            inquiry.pruned([rough.best.start])
            found = inquiry.best()
            same = len(found.parts.kinds) == len(rough.best.start.weights)
            if found.weighing.sizes or not same or found.best is not inquiry.first:
                rough = self._under(found.pruning, found.parts, rough)
        profile, best, differences = rough.profile, rough.best, self._search.differences
        (slopes, doubt), scales = differences.refined(profile, best), differences.scales
        blind = blindness(best, (slopes.T * scales).T, (doubt.T * scales).T, best.unit)
        slopes = slopes[~blind.held]
        if self._penalty is None or found is None:
            cuts = range(1, len(slopes))
            linear = Linearisation(best.fit, best.fitted, slopes, cuts, best.estimate)
            return Calibrated(best, blind, best.estimate, linear, Verdict(linear), None)
        inquiry = Inquiry(declared.of(best.fit.core), self._penalty, found.parts)
        final = inquiry.held(best.fit, best.start, found)
        parts = JudgedParts(inquiry, final, slopes, blind.causes)
        return Calibrated(best, blind, parts.estimate, parts.linear, parts.verdict, parts)

    def resumed(self, judged: Calibrated, rough: Minimum) -> Minimum:
        """From the judged trial."""
        return rough._replace(best=judged.best)

    def compared(self, judged: Calibrated, fit: Fit, rough: Minimum) -> tuple[Verdict, Floats]:
        """Parts may be there only for the mesh's error, so they are found anew."""
        if judged.parts is None or not judged.parts.may_be_made_by(fit):
            return super().compared(judged, fit, rough)
        other = self.judged(self.rough(fit, self.resumed(judged, rough)))
        if other.parts is None or (other.blind.held != judged.blind.held).any():
            return super().compared(judged, fit, rough)
        moves = (other.best.point - judged.best.point)[~judged.blind.held]
        return other.verdict, judged.parts.apart(other.parts, moves)

    def outcome(self, found: Calibrated, parameters: Parameters) -> Outcome:
        """Without its model."""
        best, blind, verdict = found.best, found.blind, found.verdict
        outcome = (
            found.parts.outcome(None) if found.parts else Outcome(best.estimate, None, (), verdict)
        )
        errors, known = np.full(len(best.point), np.inf), verdict.errors
        errors[~blind.held] = known[len(known) - (~blind.held).sum() :]
        errors[blind.tied] = np.inf
        verdict.notes[:0] = _notes(parameters, best, blind, self._search.differences)
        return replace(
            outcome,
            parameters=parameters.values(best.point),
            parameter_errors=parameters.errors(best.point, errors),
        )

    def _inquiry(self, fit: Fit, near: Minimum) -> Inquiry:
        assert self._penalty is not None
        best, rows = near.best, near.best.fit.flat(near.slopes)
        # A parameter that only scales the parts would seem to make up for the loss of them all.
        own = np.linalg.norm(beyond_causes(best, rows), axis=0)
        free = near.slopes[own > 0.05 * np.sqrt(np.diagonal(best.fit.products(rows, rows)))]
        return Inquiry(fit.of(best.fit.core), self._penalty, best.start.parts, best.reshaping(free))

    def _under(self, pruning: Pruning, parts: Parts, near: Minimum) -> Minimum:
        assert self._penalty is not None
        fit, restraint = pruning.method.fit, (pruning.unit, pruning.method.stiffness)
        profile = Moving(near.profile.build, fit, self._penalty, parts, *restraint)
        return self._descended(profile, profile.at(near.best.point, None))

    def _descended(self, profile: Profile, best: Trial) -> Minimum:
        profile = profile.finely()
        best = profile.at(best.point, best) if best.fit.core.stands_in else best
        best = self._search.descended(profile, best, 1)
        slopes = self._search.differences.slopes(profile, best, 1)
        rows = np.concatenate([best.inner, slopes])
        linear = Linearisation(best.fit, best.fitted, rows, range(1, len(rows)))
        return Minimum(profile, best, slopes, best.estimate, linear)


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
