"""Running a study: the solve, the calibration or both, and the answer as a table."""

from dataclasses import dataclass

import numpy as np

from sparsefem.arrays import Array, Unknown
from sparsefem.errors import InputError, muted, warn
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.spikes import Spikes, named_columns
from sparsefem.fitting.fit import Fit
from sparsefem.inference.outcome import Columns
from sparsefem.inference.residual.linearisation import Linearisation
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.mesh.cells import centres
from sparsefem.models.base import BuiltInModel
from sparsefem.models.coefficients import CoefficientCore
from sparsefem.study.calibrate import calibrate
from sparsefem.study.refit import Refit
from sparsefem.study.result import Result
from sparsefem.study.solve import solve
from sparsefem.study.study_file.read import Study

_SKETCHY = 1.5


@dataclass(frozen=True)
class Findings:
    """A study has a `result` unless its cause is known, and a `refit` if there are any errors."""

    model: BuiltInModel
    result: Result | None
    refit: Refit | None
    verdict: Verdict
    sketch: Refit | None = None
    """A survey's few uniform regions, if they fit far worse than its image."""

    @property
    def estimate(self) -> Unknown:
        """The best there is."""
        best = self.refit or self.result
        assert best is not None
        return best.estimate

    @property
    def converged(self) -> bool:
        """Whether every search came to its end."""
        return self.verdict.settled and (self.result is None or self.result.converged)

    def columns(self) -> Columns:
        """The estimate, with its errors if it has any."""
        estimate, core = self.estimate, self.model._core
        if estimate is None:
            return {}
        if isinstance(core, CoefficientCore):
            cells = {"coefficient": self.result.estimate if self.result else estimate}
            return dict(zip("xyz", centres(core.mesh).T, strict=False)) | cells | self._labels()
        if self.refit is not None and self.refit.errors is not None:
            return self.refit._columns()
        if self.result is not None and self.result.sources:
            estimate = self.result.sources
        if isinstance(estimate, Spikes):
            return named_columns(estimate)
        if isinstance(estimate, Leaks):
            return estimate._columns()
        edges = np.unique(
            [*estimate.interval, *estimate.jumps.positions, *estimate.kinks.positions]
        )
        values = estimate((edges[1:] + edges[:-1]) / 2).reshape(len(edges) - 1, -1).T
        names = ["value"] if len(values) == 1 else [f"value_{i}" for i in range(len(values))]
        return {"start": edges[:-1], "end": edges[1:]} | dict(zip(names, values, strict=True))

    def fields(self) -> dict[str, Array]:
        """What ParaView is to show."""
        if (result := self.result) is None:
            return self.model._core.fields(self.estimate)
        drawn = result.sources is not None and result.dual is not None
        dual = {"dual": result.dual} if drawn else {}
        return self.model._core.fields(result.estimate) | dual | self._labels()

    def _labels(self) -> dict[str, Array]:
        labels = None if self.result is None else self.result.labels
        return {} if labels is None else {"label": labels}


def findings_of(study: Study) -> Findings:
    """Calibrate what is guessed, and solve for what is not known."""
    model, noise, refit = study.model, study.noise, None
    if study.guess:
        refit = calibrate(
            study.setup,
            study.data,
            study.guess,
            noise=noise,
            misfit=study.misfit,
            mesh_error=study.mesh_error,
        )
        model, noise = refit.model, refit.noise if noise is None else noise
        if study.regulariser is None:
            return Findings(model, None, refit, refit._verdict)
    result = solve(
        model, study.data, study.regulariser, study.solver, noise=noise, misfit=study.misfit
    )
    assert result._context.problem is not None
    _, fit, penalty = result._context.problem
    if fit.core.survey is not None:
        return _surveyed(study, fit, result)
    if refit is None and (
        isinstance(fit.core, CoefficientCore) or penalty._form(fit.core) is not None
    ):
        try:
            refit = result.refit(study.mesh_error)
        except InputError as error:
            warn(f"There are no standard errors. {error}")
    return Findings(model, result, refit, refit._verdict if refit else _unrefitted(fit, result))


def _surveyed(study: Study, fit: Fit, result: Result) -> Findings:
    """Real ground is seldom a few uniform regions. If it is not, the verdict is its image's."""
    try:
        with muted():
            image, sketch = _unrefitted(fit, result), result.refit("ignore")
        if (worse := sketch._verdict.scatter / max(image.scatter, image.noise)) < _SKETCHY:
            refit = result.refit(study.mesh_error)
            return Findings(study.model, result, refit, refit._verdict)
    except InputError as error:
        warn(f"There are no standard errors. {error}")
        return Findings(study.model, result, None, _unrefitted(fit, result))
    image.check()
    warn(
        f"The image has no standard errors: a few uniform regions leave {worse:.2g} times its "
        "residual, so those in regions.csv are only a sketch of it."
    )
    return Findings(study.model, result, None, image, sketch)


def _unrefitted(fit: Fit, result: Result) -> Verdict:
    """The verdict on a residual from which nothing is known to be taken."""
    fitted = fit.core.forward(result.estimate)
    verdict = Verdict(Linearisation(fit, fitted, fitted[None][:0]))
    verdict.check()
    return verdict
