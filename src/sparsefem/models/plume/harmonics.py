"""The compiled sum along the sensors' paths."""

import math

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.linalg.compiled.decorators import summing


@summing
def gather(
    sources: Floats,
    spots: Floats,
    weights: Floats,
    owners: Indices,
    storeys: Indices,
    ladder: tuple[float, float],
    radial: Floats,
    angular: Floats,
    out: Floats,
) -> None:
    """Add to `out` `(sources, sensors, levels, 2, orders)` each spot's cosines and sines.

    `radial` `(storeys, distances, levels)` and `angular` `(distances, orders)` are tabled at
    distances whose logarithms have the start and the step of the `ladder`.
    """
    orders = angular.shape[1]
    cosines, sines = np.empty(orders), np.empty(orders)
    for source in range(len(sources)):
        for spot in range(len(spots)):
            x, y = spots[spot, 0] - sources[source, 0], spots[spot, 1] - sources[source, 1]
            distance = max(math.hypot(x, y), 1e-300)
            place = min(max((math.log(distance) - ladder[0]) / ladder[1], 0.0), len(angular) - 1.0)
            rung = min(int(place), len(angular) - 2)
            upper, cosine, sine = place - rung, 1.0, 0.0
            x, y = x / distance, y / distance
            for order in range(orders):
                size = (1 - upper) * angular[rung, order] + upper * angular[rung + 1, order]
                cosines[order], sines[order] = size * cosine, size * sine
                cosine, sine = cosine * x - sine * y, sine * x + cosine * y
            own = radial[storeys[spot]]
            for level in range(radial.shape[2]):
                size = weights[spot] * (
                    (1 - upper) * own[rung, level] + upper * own[rung + 1, level]
                )
                target = out[source, owners[spot], level]
                for order in range(orders):
                    target[0, order] += size * cosines[order]
                    target[1, order] += size * sines[order]
