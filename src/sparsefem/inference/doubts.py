"""What the doubts about sources, jumps, leaks and regions have in common."""

from sparsefem.arrays import Floats
from sparsefem.mesh.cells import spell

SURE = 3.0  # Standard errors.
UNEXPLAINED = "it may be a part of what the model fails to explain"


def fits_as_well(there: Floats) -> str:
    """The doubt about a part that has a double."""
    return f"it fits as well at {spell(there)}: add a sensor that tells the two apart"
