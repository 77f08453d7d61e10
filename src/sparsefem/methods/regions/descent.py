"""The weight for a survey, from how the residual falls with it.

Ground is no uniform body with a few inclusions, and its errors are declared by rule of thumb. So no
fixed multiple of the noise suits every survey.
"""

import math
from itertools import islice

from sparsefem.methods.regions import newton
from sparsefem.methods.regions.problem import Iterate, RegionProblem

_ROUGH = 0.15  # The tolerance of the fit at each weight.
_LEAST = 1 / 30  # Of the usual weight.
_WORTH = 0.1  # The share of χ² that a halving of the weight must gain, below the usual one.


def descended(problem: RegionProblem, point: Iterate, noise: float) -> tuple[float, Iterate]:
    """From the problem's own weight, the usual one, to that for these data; and the fit there.

    It falls from far above, and stops where the residual is plainly below the noise. Else it stops
    at the usual weight for the residual, unless going on explains much that is above the noise.
    """
    fit, usual = problem.fit, problem.weight
    count = max(int(fit.present.sum()) - fit.whitening.lost, 1)
    unit, chance = count * noise**2 * fit.mean_weight() / 2, math.exp(2 * math.sqrt(2 / count))
    squares = point.loss.value / unit
    if squares < chance:
        return usual, point
    weight, last = usual * max(squares / 4, 1), None
    while True:
        point = settled(problem := problem.at(weight), point)
        squares = point.loss.value / unit
        target = 1 / chance if weight >= usual else chance
        if last is None:
            if squares < target:
                return weight, point
        else:
            halvings, fall = math.log2(last[0] / weight), math.log(last[1] / squares)
            if squares < target:  # Back to where it crossed.
                return weight * 2 ** (halvings * min(math.log(target / squares) / fall, 1)), point
            spent = squares < chance or fall < _WORTH * halvings or weight <= _LEAST * usual
            if spent and weight <= usual * max(squares, 1):
                return weight, point
        last, lower = (weight, squares), min(max(usual * squares, weight / 4), weight / 2)
        weight = usual if lower < usual < weight else lower


def settled(problem: RegionProblem, start: Iterate, steps: int = 6) -> Iterate:
    """Roughly the minimum, from an iterate at any weight."""
    point, walk = start, newton.walk(problem, problem.weighed(start))
    for reached, error in islice(walk, 1, steps + 1):
        point = reached
        if error < _ROUGH:
            break
    return point
