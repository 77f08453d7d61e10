"""The `reference` of a regulariser of coefficients: a number, or the best uniform coefficient."""

import math
from typing import Literal, TypeAlias

import numpy as np

from sparsefem import arguments
from sparsefem.errors import InputError, warn
from sparsefem.fitting.fit import Fit
from sparsefem.models.coefficients import CoefficientCore, State

Reference: TypeAlias = float | Literal["auto"]

_LEAP = 1e4  # The largest factor of one step.
_FARTHEST = 1e30
_TELLING = 1e-7


def checked_reference(given: object) -> Reference:
    """The `reference` argument."""
    if not isinstance(given, str):
        return arguments.positive("reference", given)
    if given != "auto":
        raise InputError(f'reference must be a positive number or "auto", but it is {given!r}.')
    return "auto"


def reference_for(given: Reference, fit: Fit, core: CoefficientCore) -> float:
    """The number that it stands for."""
    return best_uniform(fit.made_convex(), core) if isinstance(given, str) else given


def best_uniform(fit: Fit, core: CoefficientCore) -> float:
    """Gauss-Newton steps in 1 / a. Data that sources drive are linear in that."""
    value, state = _telling_start(fit, core)
    leap, last = _LEAP, 1.0
    for _ in range(200):
        if (excess := _excess(fit, state, least=0)) is None:
            break
        factor = float(np.clip(excess, 1 / leap, leap))
        if abs(factor - 1) < 1e-9:
            return value
        if (factor - 1) * (last - 1) < 0:  # It overshot, as it may where the data are not linear.
            leap = math.sqrt(leap)
        value, last = value / factor, factor
        if not 1 / _FARTHEST < value < _FARTHEST:
            break
        state = core.state(np.full_like(state.coefficient, value), state)
    raise InputError(
        f'reference="auto" finds no positive uniform coefficient that fits the data (it went to '
        f"{value:.0e}). Check their sign and their order, or give the reference as a number."
    )


def check_size(fit: Fit, state: State) -> None:
    """Warn if the data ask for quite another size than that of this uniform state."""
    excess = _excess(fit.made_convex(), state, _TELLING)
    if excess is not None and not 1 / 5 < excess < 5:
        value = float(np.median(state.coefficient))
        better = f"about {value / excess:.2g}" if excess > 0 else "of quite another size or sign"
        warn(
            f"The reference puts the background at {value:.4g}, but the uniform coefficient that "
            f'fits the data best is {better}. Pass reference="auto", or the background\'s value.'
        )


def _telling_start(fit: Fit, core: CoefficientCore) -> tuple[float, State]:
    """A size at which the data depend on it. Far from an `Exchange`'s own, they hardly do."""
    for value in 1.0, 1e-8, 1e8:
        state = core.state(np.full(core.mesh.t.shape[1], value))
        if _excess(fit, state, _TELLING) is not None:
            return value, state
    raise InputError(
        'reference="auto" cannot work, because a uniform coefficient of any size gives the same '
        "data: fixed values alone drive the model. Give the reference as a number."
    )


def _excess(fit: Fit, state: State, least: float) -> float | None:
    """The factor by which one step divides a. None if the data move by under `least` of them."""
    loss = fit.loss(fit.target - (data := fit.flat(state.values)))
    slope = fit.flat(state.forward(np.ones(len(state.coefficient))))
    bend = fit.inner(slope, slope if loss.shares is None else loss.shares * slope)
    if not fit.inner(slope, slope) > least**2 * fit.inner(data, data):
        return None
    return 1 - fit.inner(slope, loss.pull) / bend
