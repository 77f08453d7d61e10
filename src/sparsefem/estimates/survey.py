"""What a resistivity survey sees of its mesh."""

from dataclasses import dataclass

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.mesh.nearest import tree_of


@dataclass(frozen=True, eq=False)
class Survey:
    """Electrodes on a long body, or on a mesh that reaches far beyond them.

    Attributes:
        points: The electrodes.
        rows: A, B, M and N of each reading, with -1 for a remote electrode. None for tables.
        span: The farthest that a potential is read from a current.
        unit: The readings of a uniform body of resistivity 1.
        seen: Whether the readings tell anything of each cell.
        sheet: Whether the body is flat, so that its resistivity is in Ω, not in Ωm.
    """

    points: Floats
    rows: Indices | None
    span: float
    unit: Floats
    seen: Indices
    sheet: bool

    @property
    def gap(self) -> float:
        """The usual distance from one electrode to the next."""
        return usual_gap(self.points)

    def apparent(self, readings: Floats) -> Floats:
        """The resistivity of the uniform body that gives each reading. NaN if there is none."""
        with np.errstate(all="ignore"):
            values = readings / self.unit
        return np.where((values > 0) & np.isfinite(values), values, np.nan)


def usual_gap(points: Floats) -> float:
    """The median distance from a point to the nearest other place."""
    places = np.unique(points, axis=0)
    return float(np.median(tree_of(places).query(places, 2)[0][:, 1]))
