"""Names for the kinds of array that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = Array
Indices: TypeAlias = Array
Sparse: TypeAlias = Any
"""A SciPy sparse matrix; SciPy ships no types."""
Operator: TypeAlias = Any
"""An array, a sparse matrix or a SciPy `LinearOperator`."""

EPSILON = float(np.finfo(float).eps)
