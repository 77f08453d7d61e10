"""The objective of `IntegerLevels`, as a function of a schedule."""

from functools import cached_property

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal, fitting_signal
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.step import Answer, Step
from sparsefem.models.controls import Controls


class Schedule:
    """Values `(cells, channels)` on the levels, with their objective."""

    def __init__(
        self, problem: "ScheduleProblem", values: Floats, near: "Schedule | None" = None
    ) -> None:
        self._problem, self.values = problem, values
        fit = problem.fit
        if (
            near is not None
            and (change := problem.controls.change(values - near.values)) is not None
        ):
            self._residual: Floats = near._residual - fit.flat(change)
        else:
            self._residual = fit.target - fit.flat(
                fit.core.forward(problem.controls.signal(values))
            )
        self.loss = fit.loss(self._residual)
        self.objective = self.loss.value + problem.cost(values)
        if not np.isfinite(self.objective):
            self.objective = np.inf

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of the misfit in each value."""
        pull = self._problem.fit.spread(self.loss.pull)
        return -arguments.array(
            "The model's gradient", self._problem.controls.gradient(self.values, pull)
        )


class ScheduleProblem:
    """Minimise the misfit plus `weight` times the sum of all jumps."""

    def __init__(
        self, fit: Fit, edges: Floats, levels: Floats, weight: float, initial: object
    ) -> None:
        self.levels, self.weight = levels, weight
        self._whole = self.controls = Controls(fit.core, edges)
        self._first = self._on_levels(initial)
        self.fit = fit.prepared(fast=True)
        self.controls = Controls(self.fit.core, edges)
        self.widths = np.diff(self.controls.edges)
        self.bound: float | None = None
        """A proven lower bound, once there is one."""

    @cached_property
    def start(self) -> Schedule:
        """The initial schedule, or the constant one nearest to zero."""
        start = Schedule(self, self._first)
        if np.isinf(start.objective):
            raise InputError("The model gives NaN or infinity at the start. Pass another initial.")
        return start

    def cost(self, values: Floats) -> float:
        """The price of the jumps."""
        return float(self.weight * np.abs(np.diff(values, axis=0)).sum())

    def chain(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """`slopes · values + cost` as one path: channel after channel, with no toll between."""
        tolls = np.full(slopes.T.shape, self.weight)
        tolls[:, 0] = 0
        return np.outer(slopes.T, self.levels), tolls.ravel(), self.levels

    def report(self, schedule: Schedule, stationary: bool) -> Step:
        """The step for the driver."""
        objective, gap = schedule.objective, None
        verdict = "stationary, as no step within the trust region is accepted"
        if self.bound is not None:
            gap = max(objective - self.bound, 0.0)
        if gap is not None and gap <= 1e-10 * objective:
            verdict, stationary = "stationary, and proven to be the global optimum", True
        elif stationary:
            verdict += ". That is a local solution; the global optimum is not proven"
        else:
            verdict = "not yet stationary"
        density = schedule.gradient / self.widths[:, None]
        switches = np.diff(schedule.values, axis=0) != 0
        stationarity = float(
            np.linalg.norm((density[1:] + density[:-1])[switches] / 2) / self._scale
        )

        def answer() -> Answer:
            signal, edges = self._whole.signal(schedule.values), self._whole.edges
            fitted = self._whole.core.forward(signal)
            return Answer(signal, -density, (edges[1:] + edges[:-1]) / 2, fitted=fitted)

        error, support = 0.0 if stationary else np.inf, int(switches.sum())
        return Step(
            objective,
            schedule.loss.value,
            gap,
            stationarity,
            support,
            self.fit.solves,
            error,
            verdict,
            answer,
        )

    @cached_property
    def _scale(self) -> float:
        """The largest gradient of the constant schedule nearest to zero."""
        rest = Schedule(self, self._on_levels(None))
        rest = self.start if np.isinf(rest.objective) else rest
        return float(np.abs(rest.gradient / self.widths[:, None]).max()) or 1.0

    def _on_levels(self, initial: object) -> Floats:
        edges, shape = self.controls.edges, self.controls.shape
        if initial is None:
            return np.full(shape, self.levels[np.abs(self.levels).argmin()])
        if not isinstance(initial, Signal):
            initial = Signal.steps(edges, arguments.array("initial", initial))
        middles = (edges[1:] + edges[:-1]) / 2
        values = fitting_signal("initial", initial, (edges[0], edges[-1]), shape[1])(
            middles
        ).reshape(shape)
        nearest = self.levels[np.abs(values[..., None] - self.levels).argmin(axis=-1)]
        if (off := np.abs(values - nearest) > 1e-9).any():
            raise InputError(
                f"initial must take only the levels {self.levels.astype(int).tolist()}, but it is "
                f"{values[off][0]:g} at t = {middles[off.any(axis=1)][0]:g}."
            )
        return np.asarray(nearest)
