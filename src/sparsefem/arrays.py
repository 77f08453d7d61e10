"""Names for the kinds of array that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = Array
Indices: TypeAlias = Array
Records: TypeAlias = np.recarray[Any, Any]
Sparse: TypeAlias = Any
"""A SciPy sparse matrix; SciPy ships no types."""
Operator: TypeAlias = Any
"""An array, a sparse matrix or a SciPy `LinearOperator`."""
Unknown: TypeAlias = Any
"""What a model maps to data: `Spikes`, a `Signal`, an array, or a type of the user's own."""
Dual: TypeAlias = Any
"""What its adjoint returns. Only that model, and the atoms made for it, know the type."""

EPSILON = float(np.finfo(float).eps)
