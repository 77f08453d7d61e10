"""A plume as a map from sources to the readings."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sparsefem.arrays import Array, Floats, Sparse
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.fem.sensors import Sensors
from sparsefem.models.core import Core
from sparsefem.models.offers import Finer, Pattern
from sparsefem.models.plume.footprints import Footprints
from sparsefem.models.plume.wind import LEAST_TURNING
from sparsefem.models.sources import SourceCore


class Blown(Core):
    """What all releases into a wind share."""

    def _watch(self, footprints: Footprints, sensors: Sensors) -> None:
        self.footprints, self.sensors, self.data_shape = footprints, sensors, footprints.shape
        self.finer = _Exact(self)

    @abstractmethod
    def emissions(self, u: object) -> tuple[Floats, Floats]:
        """The places `(k, 2)` of the sources, and their rates `(k, times)` in each record."""

    def exactly(self, u: object, terms: Floats) -> Floats:
        """The readings in records with these terms, without the mean between the nodes."""
        places, rates = self.emissions(u)
        total = np.zeros(self.data_shape)
        for own, course in zip(self.footprints.at(places), rates, strict=True):
            total[course != 0] += course[course != 0, None] * (terms[course != 0] @ own.T)
        return total

    def faults(self, u: object, /) -> dict[str, Pattern]:
        """A vane that is not lined up with the site turns every plume alike."""
        turned = self.exactly(u, self.footprints.veering)
        return {"looks as if the wind's direction were off": Pattern(turned[None])}

    def _steadiness(self, course: Floats) -> str:
        if self.footprints.wind._turning(np.abs(course)) >= LEAST_TURNING:
            return ""
        return "the wind hardly turns while it is on, so the readings do not give its distance"

    @property
    def points(self) -> Floats:
        """The sensors on the map."""
        assert self.sensors is not None
        return np.atleast_2d(self.sensors._middles())[:, :2]

    @property
    def paths(self) -> Floats | None:
        """On the map too."""
        assert self.sensors is not None
        return (
            None
            if self.sensors.to is None
            else np.reshape(self.sensors._ends(), (2, -1, 3))[..., :2]
        )

    @property
    def wind(self) -> Floats:
        """Calm records have none."""
        wind = self.footprints.wind
        return np.where(wind._blowing[:, None], wind.velocities, np.nan)

    def readings(self, name: str, values: object, shaped: bool = False) -> Array:
        """Those of a record without wind are missing."""
        checked = super().readings(name, values, shaped)
        if checked.shape != self.data_shape:
            return checked
        return np.where(self.footprints.wind._blowing[:, None], checked, np.nan)

    def watched_by(self, sensors: Sensors) -> "Blown":
        """With their own footprints."""
        twin, own = copy.copy(self), self.footprints
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(twin, name)
        ends = np.reshape(sensors._ends(), (2, -1, 3))
        twin._watch(Footprints(own.space, ends, own.wind, own.air), sensors)
        return twin

    def condensed(self) -> "Blown":
        """Itself, with the footprints of all nodes."""
        self.footprints.table  # noqa: B018
        return self


class _Exact(Finer):
    """The closed form holds at any place, so the mesh's error is known in full."""

    small = exact = True

    def __init__(self, core: Blown) -> None:
        self._core = core

    def error(self, u: object, readings: Array) -> Array:
        return np.asarray(self._core.exactly(u, self._core.footprints.terms) - readings)

    def varied(self, **changes: object) -> None:
        return None


class Following(Blown, SourceCore):
    """Sources that all follow one `course`, a factor for each record."""

    balanced = True

    def __init__(self, footprints: Footprints, sensors: Sensors, course: Floats) -> None:
        super().__init__(footprints.space)
        self._watch(footprints, sensors)
        self.course = course

    @cached_property
    def _terms(self) -> Floats:
        return self.footprints.terms * self.course[:, None]

    def forward(self, u: object) -> Floats:
        """The data of spikes or of a node array."""
        return np.asarray(self.responses(self.load(u))[0])

    def emissions(self, u: object) -> tuple[Floats, Floats]:
        """A node array is a source at each node."""
        if isinstance(u, Spikes):
            places, rates = scalar_spikes("u", u, 2)
        else:
            places, rates = self.space.points, self.load(u).toarray()[0]
        return places, np.outer(rates, self.course)

    def vagueness(self, on: float = -np.inf, off: float = np.inf) -> str:
        """In a steady wind, only the model's own width of a plume would tell the distance."""
        return self._steadiness(self.course)

    def responses(self, loads: Sparse) -> Floats:
        """The data `(k, times, sensors)` of loads `(k, nodes)`."""
        return np.asarray(self._terms @ self.footprints.of(loads).swapaxes(1, 2))

    def adjoint(self, r: Floats) -> Floats:
        """The readings' product with the data of a unit source at each node."""
        return np.asarray(np.tensordot(self.footprints.table, r.T @ self._terms, 2))

    def norms(self, whiten: Callable[[Array], Floats], by_sensor: bool) -> Floats | None:
        """Sensor by sensor, where the noise does not couple them."""
        if not by_sensor:
            return None
        rows = np.repeat(self._terms.T[:, :, None], self.data_shape[1], axis=2)
        rows, squares = whiten(rows).reshape(rows.shape), np.zeros(self.space.nodes)
        for sensor, own in enumerate(self.footprints.table.swapaxes(0, 1)):
            whitened = np.ascontiguousarray(rows[:, :, sensor])
            squares += ((own @ (whitened @ whitened.T)) * own).sum(axis=1)
        return np.asarray(np.sqrt(np.maximum(squares, 0)))

    def fields(self, u: object) -> dict[str, Floats]:
        """The load."""
        return {"sources": self.load(u).toarray()[0]}
