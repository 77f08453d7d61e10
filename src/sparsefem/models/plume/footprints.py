"""What each sensor sees of a source, in any wind.

A flat plume is exp(r cos θ / 2α) times a function of the distance r, where θ is the angle off the
wind. Its Fourier series in θ has the terms Iₙ(r / 2α), and a normal scatter σ of the direction
multiplies them by exp(-n² σ² / 2). So a reading is the product of some terms that belong to the
source and the sensor, with as many that belong to the record. Their number is free of the records.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.polynomial.chebyshev import chebfit, chebpts1, chebval
from scipy.special import ive

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.fem.assembly import Space
from sparsefem.machine import require_memory
from sparsefem.models.plume.layer import Air, Layer
from sparsefem.models.plume.wind import Wind

_NEUTRAL = 0.125  # The scatter of the vertical wind over the speed, at which Kz is as stated.
_STIRRING = 0.25, 8.0  # How far one record may scale Kz.
_NEAREST, _DISTANCES = 0.2, 400  # Metres within which a source is no longer a point.
_TAIL, _SECTORS = 5.3, 16  # The series ends at exp(-5.3² / 2), or a millionth.


class Sector(NamedTuple):
    """`records` of like wind, whose terms are `mixing` `(records, rank)` times a `basis`."""

    records: Indices
    mixing: Floats
    basis: Floats


class Footprints:
    """The readings of a source are `at(source)` `(sensors, terms)` times `terms` `(times, terms)`.

    A sensor reads the mean from one of the `ends` `(2, sensors, 3)` to the other.
    """

    def __init__(self, space: Space, ends: Floats, wind: Wind, air: Air) -> None:
        self.space, self.wind, self.air, self._ends = space, wind, air, ends
        self.shape = len(wind), ends.shape[1]
        self._reach = max(float(np.linalg.norm(np.ptp(space.mesh.p, axis=1))), 2 * _NEAREST)
        narrowest = np.radians(wind.spread[wind._blowing].min()) ** 2
        narrowest += 2 * air.dispersivity / (self._reach + 10 * air.dispersivity)
        self._orders = np.arange(int(_TAIL / np.sqrt(narrowest)) + 3)
        self._levels, self._stirred = _stirring(wind)
        self._size = 2 * len(self._orders) * len(self._levels)
        self._require(len(wind), f"{len(wind):,} records", "a shorter stretch of the records")

    def _require(self, rows: int, what: str, remedy: str) -> None:
        advice = f"Use {remedy}, or raise the wind's spread or the dispersivity."
        require_memory(24.0 * self._size * rows, f"A plume of {what}", advice)

    @cached_property
    def sectors(self) -> list[Sector]:
        """Within a sector few combinations of the terms occur, which speeds up long records."""
        terms, sectors = self._terms(0), []
        labels = np.floor(self.wind._angles / (2 * np.pi) * _SECTORS) % _SECTORS
        for label in np.unique(labels[self.wind._blowing]):
            records = np.flatnonzero((labels == label) & self.wind._blowing)
            left, values, right = np.linalg.svd(terms[records], full_matrices=False)
            kept = values > 1e-7 * values[0]
            sectors.append(Sector(records, left[:, kept] * values[kept], right[kept]))
        return sectors

    @cached_property
    def terms(self) -> Floats:
        """Those of the records, zero where the wind is calm or missing."""
        terms = np.zeros((self.shape[0], self._size))
        for records, mixing, basis in self.sectors:
            terms[records] = mixing @ basis
        return terms

    @cached_property
    def veering(self) -> Floats:
        """Their derivatives, as all winds turn anticlockwise by one degree."""
        return np.asarray(self._terms(1) * np.radians(1))

    @cached_property
    def table(self) -> Floats:
        """`at` the nodes."""
        return self.at(self.space.mesh.p.T)

    def of(self, loads: Sparse) -> Floats:
        """`at` loads `(k, nodes)`. A model that serves once need not build the whole table."""
        nodes, where = np.unique(loads.indices, return_inverse=True)
        own = vars(self).get("table")
        own = self.at(self.space.mesh.p.T[nodes]) if own is None else own[nodes]
        few = sp.csr_array((loads.data, where, loads.indptr), (loads.shape[0], len(nodes)))
        flat = few @ own.reshape(len(nodes), self.shape[1] * self._size)
        return np.asarray(flat).reshape(loads.shape[0], self.shape[1], self._size)

    def at(self, sources: Floats) -> Floats:
        """`(sources, sensors, terms)`."""
        from sparsefem.models.plume.harmonics import gather

        what = f"{self.shape[1]:,} sensors on {len(sources):,} nodes"
        self._require(len(sources) * self.shape[1], what, "a coarser mesh or fewer sensors")
        out = np.zeros((len(sources), self.shape[1], len(self._levels), 2, len(self._orders)))
        if len(sources):
            gather(np.array(sources, float, order="C"), *self._tables, out)
        return out.reshape(len(sources), self.shape[1], self._size)

    @cached_property
    def _tables(
        self,
    ) -> tuple[Floats, Floats, Indices, Indices, tuple[float, float], Floats, Floats]:
        first, last = self._ends
        spacing = max(3 * self.air.dispersivity, self._reach / 400)
        counts = np.maximum(np.ceil(np.linalg.norm(last - first, axis=1) / spacing), 1).astype(int)
        owners = np.repeat(np.arange(len(counts)), counts)
        along = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        spots = first[owners] + along[:, None] * (last - first)[owners]
        heights, storeys = np.unique(spots[:, 2], return_inverse=True)
        logs = np.linspace(np.log(_NEAREST), np.log(1.1 * self._reach), _DISTANCES)
        layer = Layer(self.air, self._reach, heights.max())
        radial = np.ascontiguousarray(layer.downwind(heights, np.exp(logs), self._levels))
        angular = ive(self._orders, np.exp(logs)[:, None] / (2 * self.air.dispersivity))
        angular[:, 1:] *= 2
        return (
            spots,
            1 / counts[owners],
            owners,
            storeys,
            (logs[0], logs[1] - logs[0]),
            radial,
            angular,
        )

    def _terms(self, derivative: int) -> Floats:
        wind, orders = self.wind, self._orders
        waves = np.exp(
            1j * orders * wind._angles[:, None]
            - (orders * np.radians(wind.spread)[:, None]) ** 2 / 2
        )
        waves *= (1j * orders) ** derivative / np.where(wind._blowing, wind._speeds, np.inf)[
            :, None
        ]
        both = np.hstack([waves.real, waves.imag])
        return np.asarray(self._stirred[:, :, None] * both[:, None]).reshape(len(wind), -1)


def _stirring(wind: Wind) -> tuple[Floats, Floats]:
    """A few factors on Kz, and the weights `(times, factors)` that interpolate each record's."""
    if wind.vertical is None:
        return np.ones(1), np.ones((len(wind), 1))
    logs = np.zeros(len(wind))
    own = np.log(np.clip(wind.vertical / np.fmax(wind._speeds, wind.calm) / _NEUTRAL, *_STIRRING))
    logs[wind._blowing] = own = own[wind._blowing]
    if (span := np.ptp(own)) < 1e-6:
        return np.exp(own[:1]), np.ones((len(wind), 1))
    count = 2 + int(np.ceil(1.5 * span))
    points, middle = chebpts1(count), own.min() + span / 2
    weights = chebval((logs - middle) / (span / 2), chebfit(points, np.eye(count), count - 1)).T
    return np.exp(middle + points * span / 2), weights
