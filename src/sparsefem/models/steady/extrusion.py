"""Point electrodes on a long body, as a sum of flat problems on its section.

Along the body the potential is a sum of waves cos(k y). Each solves the flat problem with a decay
k² a, and in a uniform body that gives K₀(k r) where the point has 1 / (2 r).
"""

from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats

_LOW, _HIGH, _STEP = 0.25, 3.6, 0.95  # The ends of k r, and the step of log k: good to 0.3%.


class Waves(NamedTuple):
    """The wave `numbers` k, and their positive `weights`."""

    numbers: Floats
    weights: Floats


def waves_for(nearest: float, farthest: float) -> Waves:
    """Those with Σ weight · K₀(k r) = 1 / (2 r) between two distances.

    A reading is a first or a second difference of that, so the derivatives are fitted too.
    """
    from scipy.optimize import nnls
    from scipy.special import k0, k1

    lowest, highest = _LOW / farthest, _HIGH / nearest
    numbers = np.geomspace(lowest, highest, int(np.ceil(np.log(highest / lowest) / _STEP)) + 1)
    x = np.geomspace(nearest, farthest, 10 * len(numbers))[:, None] * numbers
    # Each is a share of the exact value, for weights in units of k.
    shares = np.vstack([2 * x * k0(x), 2 * x**2 * k1(x), x**3 * k0(x) + x**2 * k1(x)])
    weights = nnls(shares, np.ones(len(shares)))[0] * numbers
    return Waves(numbers[weights > 0], weights[weights > 0])
