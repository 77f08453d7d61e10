"""Tests of a model's adjoint and gradient."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.errors import InputError
from sparsefem.models.base import core_of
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
