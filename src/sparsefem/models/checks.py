"""Tests of a model's adjoint and gradient."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.coefficients import positive_on_cells
from sparsefem.models.base import BuiltInModel, core_of
from sparsefem.models.controls import Controls, adjoint_under, time_axis
from sparsefem.models.noise import white
from sparsefem.models.protocol import Model, check_model

_TRIALS = 3


def check_adjoint(model: Model, u: ArrayLike | None = None) -> float:
    """The relative error in `inner(r, forward(u) - forward(0)) = ⟨adjoint(r), u⟩`, at random u, r.

    A right adjoint gives round-off, well below 1e-9, and a wrong one a number near 1. For a model
    of your own, `u` is any array of the unknown's shape; it may be left out if the model has a
    `data_shape`. An unknown that is no array needs the methods `sample(random)`, which draws one,
    and `pair(dual, u)`.

    >>> import sparsefem as sf
    >>> sf.check_adjoint(sf.Heat(sf.rectangle(8), final_time=0.1, steps=10)) < 1e-9
    True
    """
    check_model(model)
    if not hasattr(model, "adjoint"):
        raise InputError("The model is not linear. Check model.linearise(u), or check_gradient.")
    core, random = core_of(model), np.random.default_rng(0)
    pair: Any = getattr(core, "pair", lambda dual, unknown: np.vdot(dual, unknown).real)
    u = getattr(core, "coefficient", u)
    like = None if hasattr(core, "sample") else _like_the_unknown(model, u)
    error = size = 0.0
    for _ in range(_TRIALS):
        # A difference of two unknowns cancels the constant part of an affine model.
        first, second = (core.sample(random) if like is None else white(random, like) for _ in "12")
        change = np.asarray(model.forward(first)) - np.asarray(model.forward(second))
        r = white(random, change)
        dual = model.adjoint(r)
        left, right = model.inner(r, change), pair(dual, first) - pair(dual, second)
        error, size = error + abs(left - right), size + max(abs(left), abs(right))
    return float(error / size) if size != 0 else 0.0


def _like_the_unknown(model: Any, u: ArrayLike | None) -> Any:
    if u is not None:
        return np.asarray(u)
    if not hasattr(model, "data_shape"):
        raise InputError(
            "The shape of the model's unknown is not known. Pass any array of that shape, as in "
            "check_adjoint(model, u), or give the model a data_shape."
        )
    return np.asarray(model.adjoint(np.ones(model.data_shape)))


def check_gradient(model: Any, u: Any) -> float:
    """The relative error of the gradient from `model.linearise(u)`, against differences at `u`.

    A right gradient gives less than about 1e-6, and a wrong one a number near 1. A model with a
    `mesh` is linearised in log u, a cell array; any other in u itself, an array or a `Signal`.
    For a linear model this is `check_adjoint`.

    >>> import sparsefem as sf
    >>> sf.check_gradient(sf.Diffusion(sf.rectangle(8)), 2.0) < 1e-6
    True
    """
    check_model(model)
    if not hasattr(model, "linearise"):
        return check_adjoint(model, u)
    random, error, size = np.random.default_rng(0), 0.0, 0.0
    for _ in range(_TRIALS):
        line, slope = _line_through(model, u, random)
        ends = [np.asarray(model.forward(line(1e-3 * step))) for step in (-2, -1, 1, 2)]
        change = (8 * (ends[2] - ends[1]) - (ends[3] - ends[0])) / 12e-3
        r = change + white(random, change) * np.abs(change).mean()
        left, right = model.inner(r, change), slope(r)
        error, size = error + abs(left - right), size + max(abs(left), abs(right))
    return float(error / size) if size != 0 else 0.0


def _line_through(
    model: Any, u: Any, random: np.random.Generator
) -> tuple[Callable[[float], Any], Callable[[Any], float]]:
    """A random line through u, and the slope of inner(r, forward) on it that the model claims."""
    if isinstance(u, Signal):
        return _line_of_signals(model, u, random)
    meshed = hasattr(model, "mesh")
    point = positive_on_cells("u", u, model.mesh) if meshed else arguments.array("u", u)
    direction = random.standard_normal(point.shape) * (1 if meshed else np.abs(point).max() or 1)
    return (
        lambda step: point * np.exp(step * direction) if meshed else point + step * direction,
        lambda r: np.vdot(adjoint_under(model, model.linearise(point), r), direction).real,
    )


def _line_of_signals(
    model: Any, u: Signal, random: np.random.Generator
) -> tuple[Callable[[float], Any], Callable[[Any], float]]:
    linear = model.linearise(u)
    edges = time_axis(linear if isinstance(linear, BuiltInModel) else model, u)
    if edges is None or len(edges) == 2:
        cells = np.size(linear.adjoint(np.asarray(model.forward(u)))) // u.channels
        edges = np.linspace(*u.interval, (cells if cells > 1 else 16) + 1)
    values = random.standard_normal((len(edges) - 1, u.channels)) * (np.abs(u(edges)).max() or 1)
    change = Signal.steps(edges, values.reshape(-1, *np.shape(u.offset)))

    def line(step: float) -> Signal:
        positions = np.append(u.jumps.positions, change.jumps.positions)
        jumps = Spikes(positions, np.concatenate([u.jumps.weights, step * change.jumps.weights]))
        return Signal(u.interval, u.offset + step * change.offset, u.slope, jumps, u.kinks)

    def slope(r: Any) -> float:
        dual = adjoint_under(model, linear, r)
        return float(np.vdot(Controls(model, edges).integrals(linear, dual), values))

    return line, slope
