"""Products of differences between rows, without a copy of the rows for each pair."""

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.linalg.compiled.decorators import summing


@summing
def products(pairs: Indices, left: Floats, right: Floats) -> Floats:
    """(left[i] - left[j]) · (right[i] - right[j]) for each row (i, j) of `pairs`."""
    result = np.empty(len(pairs))
    for edge in range(len(pairs)):
        i, j, total = pairs[edge, 0], pairs[edge, 1], 0.0
        for k in range(left.shape[1]):
            total += (left[i, k] - left[j, k]) * (right[i, k] - right[j, k])
        result[edge] = total
    return result
