"""The cells that a survey's readings see."""

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.estimates.survey import usual_gap
from sparsefem.mesh.nearest import tree_of
from sparsefem.mesh.topology import incidence
from sparsefem.models.coefficients import State
from sparsefem.models.steady.electrodes import Electrodes

_PROBES = 40
_LEAST = 0.7  # A change of the readings, as shares of each and summed in squares.


def seen_cells(electrodes: Electrodes, uniform: State, unit: Floats) -> Indices:
    """Those where a body, as wide as it is far from the electrodes, would change the readings.

    The norm of each column of the Jacobian comes from its products with random signs.
    """
    space, random = electrodes.space, np.random.default_rng(0)
    sizes, linear = np.abs(unit), uniform.within(1e-6, _PROBES)
    weights = 1 / np.maximum(sizes, np.median(sizes) / 100 or np.inf)
    probes = (linear.adjoint(weights * random.choice([-1, 1], unit.shape)) for _ in range(_PROBES))
    density = np.sqrt(sum(probe**2 for probe in probes) / _PROBES) / space.volumes
    distances = tree_of(electrodes.points).query(space.samples[0])[0]
    widths = distances + usual_gap(electrodes.points)
    effect = np.log(density * widths**space.kind.dimension + 1e-300)
    corners = incidence(space.mesh.t, space.nodes).astype(float)
    for _ in range(3):  # The outline is to be smooth, though the probes are few.
        effect = (
            corners @ (effect @ corners / np.maximum(corners.sum(axis=0), 1)) / len(space.mesh.t)
        )
    return np.asarray(effect > np.log(_LEAST))
