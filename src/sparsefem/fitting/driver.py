"""The one loop that runs every method: stopping, history, progress, callbacks, interruption."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from sparsefem.errors import ConvergenceWarning, warn
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.progress import progress_bar
from sparsefem.fitting.record import HISTORY, Context, Record
from sparsefem.fitting.solver import Solver
from sparsefem.fitting.step import Step, Steps

Observer = Callable[[Callable[[], Record]], object]
"""Called after each iteration with a way to get the result so far. True stops the run."""


class Driver:
    """Runs one method to its end."""

    def __init__(
        self, solver: Solver, regulariser: Penalty, context: Context, started: float
    ) -> None:
        self._solver, self._tolerance = solver, solver._tolerance(regulariser)
        self._weight, self._context = regulariser.weight, context
        self._rows: list[tuple[float, float, int, int, float]] = []
        self._best: Step | None = None
        self._started = started

    def run(self, steps: Steps, observers: Sequence[Observer], progress: bool | None) -> Record:
        """The converged step, or else the best one, with a warning."""
        try:
            with closing(steps), progress_bar("solve", progress) as show:
                converged, reason = self._consume(steps, observers, show)
        except KeyboardInterrupt:
            if self._best is None:
                raise
            converged, reason = False, "interrupted"
        assert self._best is not None
        if not converged:
            reason += f"; {self._best.verdict}"
        result = self._result(self._best, converged, reason)
        if not result.converged:
            warn(f"The solver stopped short: {result.reason}.", ConvergenceWarning)
        return result

    def _consume(
        self, steps: Steps, observers: Sequence[Observer], show: Callable[[str], None]
    ) -> tuple[bool, str]:
        solver = self._solver
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                return False, str(end.value)
            if step.provisional:
                self._best = step
                continue
            converged = step.error <= self._tolerance
            self._record(step, converged)
            error = f", error {step.error:.1e}" if math.isfinite(step.error) else ""
            show(f"objective {step.objective:.6g}{error}")
            stops = [
                observe(partial(self._result, step, False, "running")) for observe in observers
            ]
            if converged:
                return True, step.verdict
            if any(isinstance(stop, bool | np.bool_) and stop for stop in stops):
                return False, "stopped by the callback"
            if len(self._rows) > solver.max_iterations:
                return False, f"reached the iteration limit, max_iterations={solver.max_iterations}"
            if step.solves >= (limit := solver._most_solves):
                return False, f"reached the limit of PDE solves, max_solves={limit}"

    def _record(self, step: Step, converged: bool) -> None:
        best, gap = self._best, math.nan if step.gap is None else step.gap
        if converged or not self._rows or (best and step.objective <= best.objective * (1 + 1e-14)):
            self._best = step
        seconds = time.perf_counter() - self._started
        self._rows.append((step.objective, gap, step.support, step.solves, seconds))

    def _result(self, step: Step, converged: bool, reason: str) -> Record:
        answer, history = step.answer(), np.array(self._rows, HISTORY).view(np.recarray)
        misfit = step.misfit if answer.misfit is None else answer.misfit
        return Record(
            estimate=answer.estimate,
            sources=answer.sources,
            weight=self._weight,
            objective=step.objective + (misfit - step.misfit),
            misfit=misfit,
            dual=answer.dual,
            dual_points=answer.dual_points,
            gap=step.gap,
            stationarity=step.stationarity if answer.stationarity is None else answer.stationarity,
            converged=converged and not answer.flaw,
            reason=answer.flaw if converged and answer.flaw else reason,
            iterations=max(len(history) - 1, 0),
            pde_solves=self._rows[-1][3] if self._rows else step.solves,
            history=history,
            _context=replace(self._context, fitted=answer.fitted),
            labels=answer.labels,
        )
