"""The call that fits a model's parameters."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Floats
from sparsefem.errors import ConvergenceWarning, InputError, muted, warn
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.misfits import Misfit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.outliers import Tamed
from sparsefem.fitting.progress import progress_bar
from sparsefem.fitting.record import Record
from sparsefem.inference.calibration.conclusion import Calibration
from sparsefem.inference.calibration.joint import Joint
from sparsefem.inference.calibration.parameters import Guess, Parameters
from sparsefem.inference.calibration.profiles import Given, Profile, Runs, Trial, model_and_cause
from sparsefem.inference.calibration.search import Search
from sparsefem.inference.mesh_error import checked, judged
from sparsefem.inference.residual.linearisation import freedom
from sparsefem.inference.weights import weighted
from sparsefem.machine import one_blas_thread
from sparsefem.methods.atoms.door import is_regulariser, penalty_of
from sparsefem.models.door import core_of
from sparsefem.models.reuse import reusing
from sparsefem.study.refit import Refit
from sparsefem.study.solve import solve
from sparsefem.text import counted


@one_blas_thread()
def calibrate(
    setup: Callable[..., object],
    data: ArrayLike,
    guess: Mapping[str, Guess],
    *,
    noise: ArrayLike | Noise | None = None,
    misfit: Misfit | None = None,
    progress: bool | None = None,
    mesh_error: str | None = None,
) -> Refit:
    """Fit the parameters of a model to its readings, with their errors.

    Args:
        setup: Takes the parameters by name, and returns `(model, cause)`. The cause is a known
            estimate, or a regulariser: then the causes are found too, and the errors are joint.
            A `Transport` whose boundary, source and start are all that drives it may come alone.
        data: The readings. NaN marks a missing one.
        guess: For each name a positive number, which is searched by its logarithm and may be off
            by a factor of 30; or `(guess, lower, upper)`.
        noise: As for `solve`. Without it, the residual tells its size.
        misfit: `Huber` or `Cauchy`, for readings with outliers.
        progress: Whether to show a bar. None shows it in long runs on a terminal or in a notebook.
        mesh_error: `"measure"`, `"remove"` or `"ignore"`, as for `Result.refit`.

    Where `setup` or the model refuses a trial value, the step is shortened. Parameters that the
    data do not fix get infinite errors. The printed fit names those, and any at a bound.

    >>> import numpy as np, sparsefem as sf
    >>> times = np.arange(1.0, 9)
    >>> def cooling(rate, start):
    ...     return sf.Linear(np.exp(-rate * times)[:, None]), [start]
    >>> fit = sf.calibrate(cooling, 5 * np.exp(-0.3 * times), guess={"rate": 1, "start": 1})
    >>> {name: round(value, 5) for name, value in fit.parameters.items()}
    {'rate': 0.3, 'start': 5.0}
    """
    parameters, choice = Parameters(guess, setup), checked(mesh_error)

    def fresh(*point: float) -> tuple[Runs, object]:
        return model_and_cause(setup(**parameters.values(np.array(point))))

    latest = lru_cache(1)(fresh)

    def build(point: Floats) -> tuple[Runs, object]:
        return latest(*point.tolist())

    def find(model: object, regulariser: object) -> Record:
        return solve(model, data, regulariser, noise=noise, misfit=misfit, progress=False)

    with progress_bar("calibrate", progress) as bar, reusing(), muted(), np.errstate(all="ignore"):

        def show(trial: Trial) -> None:
            bar(", ".join(f"{k} {v:.4g}" for k, v in parameters.values(trial.point).items()))

        search, origin = Search(parameters, show), np.zeros(len(parameters.names))
        model, cause = build(origin)
        tamed = Tamed(core_of(model), data, noise, misfit)
        fit = _checked(tamed.fit, len(origin))
        penalty = penalty_of(cause, model) if is_regulariser(cause) else None
        profile: Profile
        if penalty is not None and penalty._form(fit.core) is not None:
            profile, best = Joint(build, fit, search, find).best(penalty, origin)
        else:
            if penalty is None:
                profile = Given(build, fit, lambda _, known: known)
            else:
                weighted(penalty, fit)  # Refuse a missing weight at once.
                profile = Given(build, fit, lambda *pair: find(*pair).estimate)
            best = search.best(profile, origin)
        if fit.proportional:
            profile.fit = fit.about(best.fitted)
            best = profile.at(best.point, best)
        calibration = Calibration(search, profile, best, penalty)
        found = judged(calibration, choice)
        best, outcome = found.best, calibration.outcome(found, parameters)
        outcome._verdict.notes[:0] = best.fit.core.remarks(outcome.estimate)
    if not tamed.holds(lambda: best.fitted):
        warn(
            f"Readings above {tamed.ceiling:.3g} were taken for outliers and cut off there, but "
            "the fit comes close to them. Calibrate without a robust misfit."
        )
    if not search.settled or search.lost(best):
        cause = "explain little of the readings" if search.settled else "were still moving"
        unsettled = f"At the end of the search the parameters {cause}. Try another guess."
        outcome._verdict.settled = False
        outcome._verdict.notes.append(unsettled)
        warn(unsettled, ConvergenceWarning)
    outcome._verdict.check()
    return Refit(**vars(replace(outcome, model=fresh(*best.point)[0])))


def _checked(fit: Fit, count: int) -> Fit:
    if freedom(fit, count) < 0:
        raise InputError(
            f"There are fewer readings than unknowns: {counted(freedom(fit, 0), 'reading')} for "
            f"{counted(count, 'parameter')}. Give some of them their values in setup."
        )
    return fit
