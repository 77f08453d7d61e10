"""Names for the kinds of array that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any
"""A SciPy sparse matrix; SciPy ships no types."""

EPSILON = float(np.finfo(float).eps)
