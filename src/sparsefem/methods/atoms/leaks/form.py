"""Leaks as least squares sees them."""

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.spikes import Spikes
from sparsefem.fitting.form import Form, Parts, Start, too_far
from sparsefem.methods.atoms.sources.ground import Ground
from sparsefem.models.leaks import LeakCore


def split(positions: Floats) -> tuple[Floats, Floats, Floats]:
    """The places, the starts and the ends."""
    return positions[:, :-2], positions[:, -2], positions[:, -1]


class LeakForm(Form):
    """A part's position is its place, then its start, then its end. Its weight is its rate."""

    def __init__(self, core: LeakCore, positive: bool, ground: Ground) -> None:
        self.core, self.ground, self.positive = core, ground, positive
        lower, upper = ground.box
        self.box = np.append(lower, core.starts[[0, 0]]), np.append(upper, core.ends[[-1, -1]])
        self.free = np.zeros((0, *core.data_shape))

    def starts(self, estimate: object, sources: Spikes | Leaks | None) -> list[Start]:
        """The leaks in which neighbours count as one."""
        assert isinstance(sources, Leaks)
        places = self.ground.nearest(self.core.places(sources))
        positions = np.column_stack([places, sources.on, sources.off])
        return [Start(Parts.at(positions), sources.rates[:, None])]

    def responses(self, parts: Parts) -> Array:
        """The data of each leak at a unit rate."""
        places, on, off = split(parts.positions)
        if (off <= on).any():
            raise InputError("A leak ends before it starts.")
        return self.core.pulses(self.ground.loads(places), on, off)[:, None]

    def slopes(self, parts: Parts) -> Array:
        """Differences across a cell and across a span, within which the derivative is constant."""
        core, places, times = self.core, parts.positions[:, :-2], parts.positions[:, -2:]
        count, dimension = places.shape
        moved = core.pulses(self.ground.slopes(places), *np.repeat(times, dimension, axis=0).T)
        spans = np.minimum(np.searchsorted(core.ends, times.ravel()), len(core.ends) - 1)
        widths = (core.ends - core.starts)[spans]
        before, after = np.clip(times.ravel() + np.outer([-0.5, 0.5], widths), *self._records)
        loads = self.ground.loads(np.repeat(places, 2, axis=0))
        scales = np.tile([-1, 1], count) / (after - before)
        switched = core.pulses(loads.multiply(scales[:, None]).tocsr(), before, after)
        rows = [own.reshape(count, -1, 1, *core.data_shape) for own in (moved, switched)]
        return np.concatenate(rows, axis=1)

    def value(self, parts: Parts, weights: Floats, free: Floats) -> Leaks:
        """The estimate."""
        return Leaks(*split(parts.positions), weights[:, 0])

    def errors(self, parts: Parts, weights: Floats, free: Floats) -> Leaks:
        """A time is no surer than the records' spacing allows."""
        places, on, off = split(parts.positions)
        on, off = np.hypot([on, off], self.core.blur)
        return Leaks._of_errors(places, on, off, weights[:, 0])

    def vagueness(self, parts: Parts, index: int, reach: Floats) -> str:
        """Of its place alone: a start may be unknown, and the leak still be sure."""
        places, on, off = split(parts.positions)
        meanwhile = (on < off[index]) & (off > on[index]) & (np.arange(len(on)) != index)
        steady = self.core.vagueness(on[index], off[index])
        return steady or too_far(reach[:-2], places[meanwhile] - places[index], self.ground.box)

    def order(self, parts: Parts, weights: Floats) -> Indices:
        """By their starts."""
        return np.argsort(parts.positions[:, -2], kind="stable")

    def holds(self, points: Floats) -> Array:
        """Whether each place is allowed, and each end follows its start."""
        ordered = points[:, -2] < points[:, -1]
        return np.asarray(super().holds(points) & ordered & self.ground.holds(points[:, :-2]))

    @property
    def _records(self) -> tuple[float, float]:
        return self.core.starts[0], self.core.ends[-1]
