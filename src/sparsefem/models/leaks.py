"""What the models of sources that start and stop share."""

from abc import abstractmethod

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.estimates.leaks import Leaks, places_of
from sparsefem.fem.assembly import Space
from sparsefem.models.core import Core
from sparsefem.models.sources import random_points


class LeakCore(Core):
    """The data are affine in the rate at each node of `space`, in each of some spans of time.

    The spans run from `starts` to `ends`, in order, and the search switches only between two of
    them. The dual variable is `(spans, nodes)`.
    """

    space: Space
    lingers = True
    """Whether a leak is still read after its end."""
    blur = 0.0
    """The error of a start or an end that the readings' own spacing leaves."""

    def __init__(self, space: Space, starts: Floats, ends: Floats) -> None:
        self.space, self.mesh, self.starts, self.ends = space, space.mesh, starts, ends

    @abstractmethod
    def pulses(self, loads: Sparse, on: Floats, off: Floats) -> Floats:
        """The linear part of the data `(k, *data_shape)`, for loads `(k, nodes)` that are on."""

    @abstractmethod
    def energies(self, scales: Floats) -> Floats:
        """What each span adds to the squared norm of a node's scaled readings `(spans, nodes)`."""

    def records(self, spans: slice) -> slice:
        """Those that see what leaks in some spans. If it lingers, all are asked for at once."""
        return slice(None)

    def during(self, spans: slice) -> "LeakCore":
        """A model whose `pulses` are those in the `records` of some spans."""
        return self

    def adjoint_during(self, r: Floats, spans: slice) -> Floats:
        """The dual variable in some spans, of the readings in their `records`."""
        return np.asarray(self.adjoint(r)[spans])

    @abstractmethod
    def by_span(self, load: Sparse, r: Floats, spans: slice) -> Floats:
        """The same `(k, spans)` for one load `(1, nodes)` and several readings."""

    def remarks(self, u: Leaks, /) -> list[str]:
        """Of leaks that may reach beyond the records."""
        slack, notes = 2 * self.blur, []
        if self.blur and (u.on <= self.starts[0] + slack).any():
            notes.append("A leak that is on at the first record may have started earlier.")
        if (u.off >= self.ends[-1] - slack).any():
            notes.append("A leak that is on at the last record may have gone on.")
        return notes

    def offset(self) -> Floats:
        """The readings without any leak."""
        return np.zeros(self.data_shape)

    def forward(self, u: object) -> Floats:
        """The data of leaks."""
        loads, leaks = self.loads(u)
        total = self.offset().copy()
        for leak in range(len(leaks)):
            own = slice(leak, leak + 1)
            total += leaks.rates[leak] * self.pulses(loads[own], leaks.on[own], leaks.off[own])[0]
        return total

    def loads(self, u: object, name: str = "u") -> tuple[Sparse, Leaks]:
        """The load `(k, nodes)` of each leak at a unit rate, and the leaks."""
        positions, leaks = places_of(name, u, self.space.kind.dimension)
        return self.space.locator.evaluation(positions, "leak {}".format), leaks

    def places(self, leaks: Leaks) -> Floats:
        """Their positions `(k, dimension)`."""
        return places_of("u", leaks, self.space.kind.dimension)[0]

    def shares(self, on: Floats, off: Floats) -> Floats:
        """How much `(k, spans)` of each span lies between the times."""
        inside = np.minimum(off[:, None], self.ends) - np.maximum(on[:, None], self.starts)
        return np.asarray(np.maximum(inside, 0) / (self.ends - self.starts))

    def pair(self, dual: Floats, u: object) -> float:
        """⟨dual, u⟩, where a leak counts in each span with its mean rate."""
        loads, leaks = self.loads(u)
        return float(leaks.rates @ (self.shares(leaks.on, leaks.off) * (loads @ dual.T)).sum(1))

    def fields(self, u: object) -> dict[str, Floats]:
        """The load of all that has leaked: each rate times its duration."""
        loads, leaks = self.loads(u)
        return {"leaked": (leaks.rates * (leaks.off - leaks.on)) @ loads}

    def sample(self, random: np.random.Generator) -> Leaks:
        """Some random leaks, each over whole spans."""
        first, last = np.sort(random.integers(len(self.starts), size=(2, 5)), axis=0)
        rates = random.standard_normal(5)
        return Leaks(random_points(self.space, random), self.starts[first], self.ends[last], rates)
