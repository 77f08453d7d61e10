"""The air above the ground, separated into modes of the height.

With a logarithmic wind U(z), diffusivities `dispersivity` · U across it and Kz ∝ u* z upwards, a
plume is Σ φₘ(z) φₘ(source) gₘ(x, y), where -(Kz φ′)′ = λ U φ and each g is a flat plume that decays
by λ for each metre.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import k0e

from sparsefem.arrays import Floats

_KARMAN, _SCHMIDT = 0.4, 0.64
_CELLS = 240  # Spaced geometrically, they are 4% of their height thick.


class Air(NamedTuple):
    """The arguments of `Plume`, and the height at which the wind's speed is 1."""

    source: float
    mixing: float
    roughness: float
    dispersivity: float
    reference: float


class Layer:
    """From the roughness length up to where no plume gets within `reach`."""

    def __init__(self, air: Air, reach: float, highest: float) -> None:
        top = 3 * max(highest, air.source, air.reference) + 2 * reach * max(air.mixing, 1) ** 0.5
        edges = np.geomspace(air.roughness, top, _CELLS + 1)
        self._air, self._heights = air, np.sqrt(edges[1:] * edges[:-1])
        scale = np.log(air.reference / air.roughness)
        flows = np.diff(edges * (np.log(edges / air.roughness) - 1)) / scale  # ∫ U dz.
        link = air.mixing * _KARMAN**2 / _SCHMIDT / scale / np.log(edges[1] / edges[0])
        links = link * np.r_[1, np.full(_CELLS - 2, 2), 1]
        decays, shapes = eigh_tridiagonal(links / flows, -link / np.sqrt(flows[1:] * flows[:-1]))
        self._decays, self._shapes = np.maximum(decays, 0), shapes / np.sqrt(flows)[:, None]

    def downwind(self, heights: Floats, distances: Floats, stirring: Floats) -> Floats:
        """A unit source's plume along its axis `(heights, distances, stirring)`.

        `stirring` are factors on Kz.
        """
        length = 2 * self._air.dispersivity
        rates = np.sqrt(1 + 2 * length * stirring[:, None] * self._decays) / length
        shares = self._at(heights) * self._at(np.array([self._air.source]))
        far = distances[:, None, None]
        lost = (rates - 1 / length) * far
        alive, flat = lost < 30, np.zeros(lost.shape)
        flat[alive] = k0e((rates * far)[alive]) * np.exp(-lost[alive]) / (np.pi * length)
        return np.asarray(np.moveaxis(flat @ shares.T, -1, 0))

    def _at(self, heights: Floats) -> Floats:
        """The modes `(heights, modes)`."""
        places = np.interp(heights, self._heights, np.arange(_CELLS))
        below = np.minimum(places.astype(int), _CELLS - 2)
        above = (places - below)[:, None]
        return np.asarray((1 - above) * self._shapes[below] + above * self._shapes[below + 1])
