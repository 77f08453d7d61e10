"""The estimate without the regulariser's shrinkage, and how far to trust it."""

from collections.abc import Callable
from typing import Any

from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference import mesh_error
from sparsefem.inference.leaks.task import LeakTask
from sparsefem.inference.outcome import Outcome
from sparsefem.inference.parts.task import PartsTask
from sparsefem.inference.regions.task import CoefficientTask
from sparsefem.machine import one_blas_thread
from sparsefem.models.coefficients import CoefficientCore
from sparsefem.models.core import Core
from sparsefem.models.leaks import LeakCore

_TASKS: dict[type, Callable[[Fit, Penalty, Record], mesh_error.Task[Any, Any]]] = {
    CoefficientCore: CoefficientTask,
    LeakCore: LeakTask,
    Core: PartsTask,
}
"""By the kind of model. The first that fits is taken."""


@one_blas_thread()
def refit(result: Record, choice: object) -> Outcome:
    """See `Result.refit`."""
    choice = mesh_error.checked(choice)
    if result._context.problem is None:
        raise InputError(
            "refit() needs the model, which a stored result does not hold. "
            "Solve again with initial=result.estimate, and refit that result."
        )
    model, fit, regulariser = result._context.problem
    task = next(task for kind, task in _TASKS.items() if isinstance(fit.core, kind))
    outcome: Outcome = mesh_error.judged(task(fit, regulariser, result), choice).outcome(model)
    outcome._verdict.notes += fit.core.remarks(outcome.estimate)
    outcome._verdict.check()
    return outcome
