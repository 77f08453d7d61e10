"""Stores: values that hold some of the state, and exchange it with the mesh."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.errors import InputError
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import Coefficient, on_cells, positive_on_cells
from sparsefem.fem.flow import FlowTerms

# A resistance counts as none below this share of the first cells', or where its time constant is
# below this share of the readings' span. Round-off would cost more than it adds.
_SLIGHT, _BRIEF = 1e-7, 1e-10
_ZONES = 16  # With more time constants than this, the store is taken to vary smoothly.


@dataclass(frozen=True)
class Store:
    """A value w with a `capacity`, behind a `resistance`. `Transport` takes it in two places.

    As a boundary condition it is one well-mixed value, such as the water in a well's casing:
    capacity · w' = the sources on that boundary - (w - u) / resistance. That flow enters the mesh,
    through a resistance that is spread evenly by area. A source or a sensor on the boundary feeds
    or reads w. The numbers are totals, and either may be 0.

    As `store=` it lies still at each point, such as the water in the blocks between fractures:
    capacity · w' = (u - w) / resistance. The numbers are then coefficients.

    `start` is w at time 0. None is the model's start there.

    >>> import sparsefem as sf
    >>> well = {"left": Store(capacity=0.01, start=2.0), "right": sf.Fixed(0)}
    >>> mesh = sf.refine(sf.line(8, 0.1, 500), around=[0.1], finest=0.005)
    >>> slug = sf.Transport(
    ...     mesh, sf.Sensors([0.1], [0, 60, 600]), conductivity=1e-4, capacity=1e-4,
    ...     boundary=well, radial=True,
    ... )
    >>> slug.forward().round(2).ravel().tolist()
    [2.0, 0.87, 0.04]
    """

    capacity: Coefficient
    resistance: Coefficient = 0
    start: Coefficient | None = None

    def __post_init__(self) -> None:
        for name, value in ("capacity", self.capacity), ("resistance", self.resistance):
            if value is None or isinstance(value, numbers.Number | str):
                arguments.positive(f"The {name} of Store", value, or_zero=True)
        if isinstance(self.start, numbers.Number | str):
            arguments.number("The start of Store", self.start)


class Block(NamedTuple):
    """The values of one store. Each stands for a field on the mesh, a column of `share`."""

    share: Sparse
    capacity: Sparse
    exchange: tuple[Sparse, Sparse] | None
    """∫ φᵢ φⱼ / resistance, as the mesh's equation and as the store's test it. None for no
    resistance: the values then are those of their nodes."""
    mean: Sparse
    """From a field to the values that are level with it."""
    start: float | None
    content: Floats
    """What it holds at time 0 on top of `start`."""
    surface: Indices | None
    """The facets of a store on the boundary."""
    lag: float = 0.0
    """The time in which the drop across the resistance follows the flow."""


def on_boundary(
    name: str, store: Store, chosen: Indices, space: Space, terms: FlowTerms, times: Floats
) -> Block:
    """One value for all these facets."""
    capacity = arguments.positive(f"The capacity of {name}", store.capacity, or_zero=True)
    resistance = arguments.positive(f"The resistance of {name}", store.resistance, or_zero=True)
    start = None if store.start is None else arguments.number(f"The start of {name}", store.start)
    if start is not None and not capacity:
        raise InputError(f"{name} has no capacity, so it cannot hold a start. Give it one.")
    surface = space.facet_mass(chosen)
    surface /= surface.sum()
    touched = 1.0 * (surface.diagonal() > 0)
    slight = resistance * touched @ np.abs(terms.stiffness.diagonal()) < _SLIGHT
    exchange = None if slight else (surface / resistance,) * 2
    share, mean = sp.csr_array(touched[:, None]), sp.csr_array((touched @ surface)[None])
    # An empty store would make the mass singular. A lag that no reading shows keeps it regular.
    end = times.max() or 1.0
    brief = np.clip(1e-4 * times[times > 0].min(initial=end), _BRIEF * end, 1e-6 * end)
    held, lag = sp.csr_array([[capacity]]), max(brief - capacity * resistance, 0)
    return Block(share, held, exchange, mean, start, np.zeros(1), chosen, lag)


def at_each_point(store: object, space: Space, terms: FlowTerms, times: Floats) -> Iterator[Block]:
    """A field for each zone with its own time constant, since w jumps from one to the next."""
    if not isinstance(store, Store):
        raise InputError(f"store must be Store(capacity, resistance), but it is {store!r:.60}.")
    capacity = _coefficient("The capacity of store", store.capacity, space)
    resistance = _coefficient("The resistance of store", store.resistance, space)
    given = store.start is not None
    start = 0.0 if store.start is None else on_cells("The start of store", store.start, space, 0.0)
    zones = _means(capacity * resistance, space)
    zones[zones < _BRIEF * times.max()] = 0
    if len(np.unique(zones)) > _ZONES:
        zones = np.sign(zones)
    for zone in np.unique(zones[capacity > 0]):
        held = capacity * (zones == zone)
        # What the mesh's equation loses to the store is stabilised like its other terms.
        mass = space.weighted_mass(held) if zone else terms.weighted_mass(held)
        nodes = np.flatnonzero(space.weighted_mass(held).diagonal() > 0)
        mean, exchange = sp.eye_array(space.nodes, format="csr")[nodes], None
        if zone:
            rates = (held > 0) / np.where(held > 0, resistance, 1)
            exchange = terms.weighted_mass(rates), space.weighted_mass(rates)
        content = (space if zone else terms).cell_load(held * start)[nodes]
        own = mass[nodes][:, nodes]
        yield Block(mean.T.tocsr(), own, exchange, mean, 0.0 if given else None, content, None)


def _coefficient(name: str, value: Coefficient, space: Space) -> Floats:
    """Zero in all of a cell or in none of it, for a store has whole cells."""
    values = positive_on_cells(name, value, space, or_zero=True)
    return np.where(_means(1.0 * (values > 0), space) < 1, _means(values, space), values)


def _means(values: Floats, space: Space) -> Floats:
    """At each of the space's samples, the mean of those in its cell."""
    cells = space.samples[1]
    return np.asarray((np.bincount(cells, values) / np.bincount(cells))[cells])
