"""The one call that finds an estimate."""

import re
import time
from collections.abc import Callable
from functools import partial
from os import PathLike

from numpy.typing import ArrayLike

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fem.sensors import flattened
from sparsefem.fitting.driver import Driver, Observer
from sparsefem.fitting.misfits import Misfit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.outliers import Tamed, true_readings, untamed
from sparsefem.fitting.record import Context, Record
from sparsefem.fitting.solver import Default, Solver
from sparsefem.inference.weights import weighted
from sparsefem.io.checkpoints import Checkpoint
from sparsefem.machine import one_blas_thread
from sparsefem.methods.atoms.door import penalty_of
from sparsefem.models.core import Core
from sparsefem.models.door import core_of
from sparsefem.study.result import Result, as_result


@one_blas_thread()
def solve(
    model: object,
    data: ArrayLike,
    regulariser: object,
    solver: Solver | None = None,
    *,
    initial: object = None,
    noise: ArrayLike | Noise | None = None,
    misfit: Misfit | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> Result:
    """Minimise ½ ‖model.forward(u) - data‖² + regulariser(u), in the norm of `model.inner`.

    Args:
        model: A model such as `Heat`, or one of your own.
        data: The readings, in the shape that `model.forward` gives. NaN marks a missing one.
        regulariser: What a plausible answer looks like, such as `PointSources(weight)`.
        solver: A method as published, such as `FCGCG()`. None takes the fastest.
        initial: An estimate to start from.
        noise: The standard deviation of one entry of the data. An array also weights entry i by
            (mean noise / noise[i])², and a `Noise` adds gains, offsets and drift. A regulariser
            without a weight gets one from it.
        misfit: `Huber` or `Cauchy`, for readings with outliers.
        callback: Called with the `Result` so far, at the start and after each iteration.
            Returning True stops the run.
        progress: Whether to show a bar. None shows it in long runs on a terminal or in a notebook.
        checkpoint: A file that the run keeps its state in, and resumes from if it exists.

    Stopping short of the tolerance warns. Ctrl-C returns the best result so far.

    >>> import sparsefem as sf
    >>> model = sf.Heat(sf.rectangle(16), final_time=0.01, steps=10)
    >>> data = model.forward(sf.Spikes([[0.25, 0.5]], [3]))
    >>> result = sf.solve(model, data, sf.PointSources(1e-4))
    >>> print(result.sources.positions.round(2), result.sources.weights.round(2), result.converged)
    [[0.25 0.5 ]] [3.] True
    """
    started = time.perf_counter()
    core, penalty = core_of(model), penalty_of(regulariser, model)
    solver = Default() if solver is None else solver
    if not isinstance(solver, Solver):
        raise InputError(f"solver must be None or one such as FCGCG(), but it is {solver!r}.")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of one argument, but it is {callback!r}.")

    def attempt(tamed: Tamed) -> Record:
        fit = tamed.fit
        chosen = weighted(penalty, fit)
        context = Context(
            _name(model),
            _name(chosen),
            type(solver).__name__,
            tamed.data,
            core.mesh,
            problem=(model, fit, chosen),
            noise=None if fit.declared is None or fit.declared._plain else fit.declared,
            sensors=_sensor_points(core),
            regions=penalty._regions,
            survey=core.survey,
            paths=core.paths,
            times=None if core.sensors is None else core.sensors.times,
            wind=core.wind,
        )
        driver = Driver(solver, chosen, context, started)
        observers: list[Observer] = []
        if callback is not None:
            observers.append(lambda record: callback(as_result(tamed.restored(record()))))
        if checkpoint is None:
            return driver.run(solver._steps(fit, chosen, initial), observers, progress)
        kept = Checkpoint(checkpoint, tamed, context)
        steps = solver._steps(fit, chosen, kept.earlier.estimate if kept.earlier else initial)
        kept.write(record := driver.run(steps, [kept, *observers], progress))
        return record

    def rough(simpler: Noise) -> Record:
        return solve(model, data, regulariser, noise=simpler, misfit=misfit, progress=False)

    about = true_readings(core, noise, misfit, rough)
    return as_result(untamed(attempt, partial(Tamed, core, data, noise, misfit, about=about)))


def _sensor_points(core: Core) -> Floats | None:
    if (points := core.points) is None:
        return None
    return points if core.mesh is None else flattened(points, len(core.mesh.p))


def _name(part: object) -> str:
    """A part in words that are the same in every run: no address, and no digits of round-off."""
    if " at 0x" in (text := repr(part)):
        return type(part).__name__
    return re.sub(r"\d+\.\d{7,}(e[+-]\d+)?", lambda found: f"{float(found[0]):.7g}", text)
