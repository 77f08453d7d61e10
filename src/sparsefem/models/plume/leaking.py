"""A plume as a map from leaks to the readings."""

import copy
from functools import cached_property

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.estimates.leaks import places_of
from sparsefem.fem.sensors import Sensors
from sparsefem.machine import require_memory
from sparsefem.models.leaks import LeakCore
from sparsefem.models.plume.cores import Blown
from sparsefem.models.plume.footprints import Footprints, Sector


class Leaking(Blown, LeakCore):
    """Sources that each start and stop. Each record is a span."""

    lingers = False
    _spans = slice(None)

    def __init__(self, footprints: Footprints, sensors: Sensors, spans: Floats) -> None:
        super().__init__(footprints.space, *spans)
        self._watch(footprints, sensors)
        self.blur = float(np.median(np.diff(spans, axis=0)) / np.sqrt(12))

    def vagueness(self, on: float = -np.inf, off: float = np.inf) -> str:
        """In a steady wind, only the model's own width of a plume would tell the distance."""
        return self._steadiness(self.shares(np.array([on]), np.array([off]))[0])

    def emissions(self, u: object) -> tuple[Floats, Floats]:
        """The mean rates."""
        places, leaks = places_of("u", u, 2)
        return places, leaks.rates[:, None] * self.shares(leaks.on, leaks.off)

    def pulses(self, loads: Sparse, on: Floats, off: Floats) -> Floats:
        """A record that a leak fills in part reads that part of its plume."""
        data, terms = np.zeros((len(on), *self.data_shape)), self.footprints.terms[self._spans]
        first, last = np.searchsorted(self.ends, on, "right"), np.searchsorted(self.starts, off)
        own, shares = self.footprints.of(loads), self.shares(on, off)
        for leak, during in enumerate(map(slice, first, last)):
            data[leak, during] = shares[leak, during, None] * (terms[during] @ own[leak].T)
        return data

    def adjoint(self, r: Floats) -> Floats:
        """Each record's product with the readings of a unit source at each node."""
        return self.adjoint_during(r, slice(0, len(r)))

    def records(self, spans: slice) -> slice:
        """The spans themselves."""
        return spans

    def during(self, spans: slice) -> "Leaking":
        """It serves for `pulses` alone."""
        twin = copy.copy(self)
        twin.starts, twin.ends, twin._spans = self.starts[spans], self.ends[spans], spans
        twin.data_shape = len(twin.starts), self.data_shape[1]
        return twin

    def adjoint_during(self, r: Floats, spans: slice) -> Floats:
        """Sector by sector."""
        dual = self._blank(len(r))
        for (records, mixing, _), table in self._sectors:
            own = slice(*np.searchsorted(records, [spans.start, spans.stop]))
            if len(rows := records[own] - spans.start):
                pulls = (r[rows, :, None] * mixing[own, None]).reshape(len(rows), -1)
                dual[rows] = pulls @ table.reshape(-1, self.space.nodes)
        return dual

    def by_span(self, load: Sparse, r: Floats, spans: slice) -> Floats:
        """Record by record."""
        readings = self.footprints.terms[spans] @ self.footprints.of(load)[0].T
        return np.asarray((r * readings).sum(axis=-1))

    def energies(self, scales: Floats) -> Floats:
        """Exactly, since no record sees the gas of another."""
        energies = self._blank(len(scales))
        for (records, mixing, _), table in self._sectors:
            energies[records] = sum(
                ((scales[records, sensor, None] * mixing) @ own) ** 2
                for sensor, own in enumerate(table)
            )
        return energies

    def _blank(self, records: int) -> Floats:
        shape = records, self.space.nodes
        require_memory(
            30.0 * shape[0] * shape[1],
            f"Searching {shape[0]:,} records on {shape[1]:,} nodes",
            "Use a coarser mesh, or a shorter stretch of the records.",
        )
        return np.zeros(shape)

    @cached_property
    def _sectors(self) -> list[tuple[Sector, Floats]]:
        """Each with the footprints in its own basis, `(sensors, rank, nodes)`."""
        table = self.footprints.table.transpose(1, 2, 0)
        return [(sector, sector.basis @ table) for sector in self.footprints.sectors]
