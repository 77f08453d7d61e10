"""What an iteration reports to the driver."""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeAlias

from sparsefem.arrays import Array
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.spikes import Spikes


class Answer(NamedTuple):
    """The parts of a result that are only worked out when someone asks."""

    estimate: object
    dual: Array | None = None
    dual_points: Array | None = None
    sources: Spikes | Leaks | None = None
    fitted: Array | None = None
    stationarity: float | None = None
    """In place of the step's own, where the method does not measure it at every step."""
    labels: Array | None = None
    misfit: float | None = None
    """In place of the step's own, where the estimate is the iterate rounded."""
    flaw: str = ""
    """Why that rounded estimate is no answer, even if the iterate has converged."""


class Step(NamedTuple):
    """One iterate. The run has converged once `error` is within the tolerance.

    `verdict` says in words what that means. A `provisional` step is no iterate: it is only what
    to return if the run is interrupted before the first.
    """

    objective: float
    misfit: float
    gap: float | None
    stationarity: float
    support: int
    solves: int
    error: float
    verdict: str
    answer: Callable[[], Answer]
    provisional: bool = False


Steps: TypeAlias = Generator[Step, None, str]
"""A method. If it cannot go on, it returns the reason."""

STALLED = "no step lowers the objective any further, to round-off"


class Progress:
    """Notices when several steps in a row have lowered neither the objective nor the error."""

    def __init__(self, patience: int = 10) -> None:
        self._patience, self._idle = patience, 0
        self._objective = self._error = float("inf")

    @property
    def stalled(self) -> bool:
        """Whether to give up."""
        return self._idle >= self._patience

    def noting(self, step: Step) -> Step:
        """The step, after taking note of it."""
        better = step.objective < self._objective * (1 - 1e-15) or step.error < 0.9 * self._error
        self._idle = 0 if better else self._idle + 1
        self._objective = min(self._objective, step.objective)
        self._error = min(self._error, step.error)
        return step
