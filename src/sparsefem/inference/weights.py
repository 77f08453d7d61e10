"""Choosing a regulariser's weight. Its family knows the rule."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Penalty


def weighted(regulariser: Penalty, fit: Fit) -> Penalty:
    """The regulariser, with a weight from the noise if it has none."""
    if not (regulariser := regulariser._for_fit(fit))._wants_weight:
        return regulariser
    if fit.noise is None:
        raise InputError(
            f"{regulariser._name} has no weight. Give it one, or pass noise=, the "
            "standard deviation of one reading, to have it chosen."
        )
    regulariser = regulariser._for_noise(fit, fit.noise)
    return regulariser if fit.convex else regulariser._for_bounded_misfit(fit)


def falling_weights(regulariser: Penalty, fit: Fit) -> Floats:
    """The weights of a path, from the largest useful one down."""
    largest = regulariser._for_fit(fit)._largest_weight(fit.made_convex())
    if not largest > 0:
        raise InputError("The estimate is empty at every weight, so there is no path.")
    return largest * np.logspace(0, -regulariser._decades, 13)
