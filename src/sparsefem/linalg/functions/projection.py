"""A solution in time, as the modes of a few vectors."""

import math
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.linalg.functions.dynamics import Modes, Response

SETTLED = 1e-7  # The change of the solution at each time, over its size then.
_FAINT = 1e-3  # A solution below this share of its largest size counts as that large.


class Projection(NamedTuple):
    """The solution as `modes` of the orthonormal `vectors` `(rank, nodes)`.

    `earlier` is the same from fewer vectors, to judge it by.
    """

    vectors: Floats
    modes: Modes
    earlier: Modes

    def change(self, response: Response) -> float:
        """What the last vectors changed: the largest share of the solution at any one time."""
        with np.errstate(all="ignore"):
            return largest_change(self.modes.at(response), self.earlier.at(response))

    def spanning(self, solution: Floats) -> "Projection":
        """With only the vectors that a solution `(rank, times)` needs."""
        if not len(self.vectors):
            return self._replace(vectors=self.vectors.copy())
        left, values, _ = np.linalg.svd(solution / _sizes(solution), full_matrices=False)
        kept = left[:, values > SETTLED / 10].T
        return Projection(kept @ self.vectors, self.modes.seen(kept), self.earlier.seen(kept))


def largest_change(new: Floats, old: Floats) -> float:
    """Between two solutions `(rank, times)`, of which `old` may lack the last vectors."""
    difference = new.copy()
    difference[: len(old)] -= old
    change = float((np.linalg.norm(difference, axis=0) / _sizes(new)).max(initial=0))
    return math.inf if math.isnan(change) else change


def _sizes(solution: Floats) -> Floats:
    norms = np.linalg.norm(solution, axis=0)
    return np.asarray(np.maximum(norms, _FAINT * norms.max(initial=0) + 1e-300))
