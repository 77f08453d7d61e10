"""Tests of a model's adjoint and gradient."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Unknown
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.coefficients import Coefficient, positive_on_cells
from sparsefem.models.coefficients import CoefficientCore
from sparsefem.models.core import Core
from sparsefem.models.door import UserCore, core_of
from sparsefem.models.noise import white
from sparsefem.models.protocol import Model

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
    core, random = core_of(model), np.random.default_rng(0)
    if not isinstance(model, Model):
        raise InputError("The model is not linear. Check model.linearise(u), or check_gradient.")

    def draw() -> object:
        sample = core.sample(random)
        return white(random, _like_the_unknown(core, u)) if sample is None else sample

    error = size = 0.0
    for _ in range(_TRIALS):
        first, second = draw(), draw()  # Their difference cancels the constant of an affine model.
        change = np.asarray(model.forward(first)) - np.asarray(model.forward(second))
        r = white(random, change)
        dual = model.adjoint(r)
        left, right = model.inner(r, change), core.pair(dual, first) - core.pair(dual, second)
        error, size = error + abs(left - right), size + max(abs(left), abs(right))
    return float(error / size) if size != 0 else 0.0


def _like_the_unknown(core: Core, u: ArrayLike | None) -> Array:
    if u is not None:
        return np.asarray(u)
    if not core.data_shape:
        raise InputError(
            "The shape of the model's unknown is not known. Pass any array of that shape, as in "
            "check_adjoint(model, u), or give the model a data_shape."
        )
    return np.asarray(core.adjoint(np.ones(core.data_shape)))


def check_gradient(model: object, u: Unknown) -> float:
    """The relative error of the gradient from `model.linearise(u)`, against differences at `u`.

    A right gradient gives less than about 1e-6, and a wrong one a number near 1. A model with a
    `mesh` is linearised in log u, a cell array; any other in u itself, an array or a `Signal`.
    For a linear model this is `check_adjoint`.

    >>> import sparsefem as sf
    >>> sf.check_gradient(sf.Diffusion(sf.rectangle(8)), 2.0) < 1e-6
    True
    """
    if (core := core_of(model)).linear:
        return check_adjoint(cast(Model, model), u)
    random, error, size = np.random.default_rng(0), 0.0, 0.0
    for _ in range(_TRIALS):
        line, slope = _line_through(core, u, random)
        ends = [core.forward(line(1e-3 * step)) for step in (-2, -1, 1, 2)]
        change = (8 * (ends[2] - ends[1]) - (ends[3] - ends[0])) / 12e-3
        r = change + white(random, change) * np.abs(change).mean()
        left, right = core.inner(r, change), slope(r)
        error, size = error + abs(left - right), size + max(abs(left), abs(right))
    return float(error / size) if size != 0 else 0.0


Line = tuple[Callable[[float], object], Callable[[Array], float]]
"""The unknown at each step along a line, and the slope of `inner(r, forward)` that is claimed."""


def _line_through(core: Core, u: object, random: np.random.Generator) -> Line:
    """A random line through u."""
    if isinstance(u, Signal):
        return _line_of_signals(core, u, random)
    meshed = isinstance(core, CoefficientCore)
    given = cast(Coefficient, u)
    point = positive_on_cells("u", given, core.mesh) if meshed else arguments.array("u", u)
    direction = random.standard_normal(point.shape) * (1 if meshed else np.abs(point).max() or 1)
    return (
        lambda step: point * np.exp(step * direction) if meshed else point + step * direction,
        lambda r: float(np.vdot(core.gradient(point, r), direction).real),
    )


def _line_of_signals(core: Core, u: Signal, random: np.random.Generator) -> Line:
    if not isinstance(core, UserCore):
        raise InputError(f"This {core.name} takes no Signal.")
    linear, core.channels = core.linearised(u), u.channels
    axis = (core if isinstance(linear, UserCore) else linear).time_axis(u)
    if axis is None or len(edges := axis.edges) == 2:
        cells = np.size(linear.adjoint(core.forward(u))) // u.channels
        edges = np.linspace(*u.interval, (cells if cells > 1 else 16) + 1)
    values = random.standard_normal((len(edges) - 1, u.channels)) * (np.abs(u(edges)).max() or 1)
    change = Signal.steps(edges, values.reshape(-1, *np.shape(u.offset)))

    def line(step: float) -> Signal:
        positions = np.append(u.jumps.positions, change.jumps.positions)
        jumps = Spikes(positions, np.concatenate([u.jumps.weights, step * change.jumps.weights]))
        return Signal(u.interval, u.offset + step * change.offset, u.slope, jumps, u.kinks)

    return line, lambda r: float(np.vdot(core.cell_gradient(lambda: u, edges, r), values))
