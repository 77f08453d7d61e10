"""Boundary conditions, and what they add to the discrete problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import Value, at_points, group
from sparsefem.fem.rings import on_axis
from sparsefem.fem.store import Store
from sparsefem.mesh.topology import boundary_facets, facets


def _check(name: str, value: Value) -> None:
    if not callable(value):
        arguments.number(name, value)


@dataclass(frozen=True)
class Fixed:
    """The state is `value` there (Dirichlet): a number, or a function of points `(n, dimension)`.

    For `Transport` it may be a `Signal`, which it follows in time.
    Where two fixed boundaries meet, the later one in the dict holds.
    """

    value: Value = 0.0

    def __post_init__(self) -> None:
        _check("The value of Fixed", self.value)


@dataclass(frozen=True)
class Flux:
    """`value` flows in there (Neumann): a ∂y/∂n = value, with n the outward normal.

    `value` is a number or a function of points `(n, dimension)`; for `Transport` also a `Signal`
    in time. `Flux(0)` is insulation.
    """

    value: Value = 0.0

    def __post_init__(self) -> None:
        _check("The value of Flux", self.value)


@dataclass(frozen=True)
class Exchange:
    """Exchange with the surroundings (Robin): a ∂y/∂n = coefficient · (ambient - y).

    Each is a number or a function of points `(n, dimension)`; `coefficient` is not negative.
    For `Transport`, `ambient` may be a `Signal` in time.
    """

    coefficient: Value
    ambient: Value = 0.0

    def __post_init__(self) -> None:
        if not callable(self.coefficient):
            arguments.positive("The coefficient of Exchange", self.coefficient, or_zero=True)
        _check("The ambient value of Exchange", self.ambient)


Condition: TypeAlias = Fixed | Flux | Exchange | Store
Boundary: TypeAlias = Condition | Mapping[Any, Condition]


class Timed(NamedTuple):
    """A `load`, and a `lift` of the fixed values, times a course: a `level`, or else a rate."""

    name: str
    signal: Signal
    load: Floats
    lift: Floats
    level: bool


class BoundaryTerms:
    """The `free` nodes, the `values` at the others, and the `exchange` matrix and `load` added.

    `courses` and `stores` are refused, unless the model says that it is `exact_in_time`.
    """

    def __init__(self, space: Space, boundary: Boundary, exact_in_time: bool = False) -> None:
        self._space = space
        self.values: Floats = np.zeros(space.nodes)
        self.load: Floats = np.zeros(space.nodes)
        self.exchange = sp.csr_array((space.nodes, space.nodes))
        self.fixed = np.zeros(space.nodes, bool)
        self.stated: Indices = np.zeros(0, int)
        """The facets that are not merely insulated."""
        self.courses: list[Timed] = []
        self.stores: list[tuple[str, Store, Indices]] = []
        for name, chosen, condition in _parts(space, boundary):
            self._add(name, chosen, condition)
        if not exact_in_time and (timed := self.courses or self.stores):
            what = "follows a course in time (a Signal)" if self.courses else "is a Store"
            raise InputError(
                f"{timed[0][0]} {what}, which only Transport takes. This model is steady, or holds "
                "its boundary values constant: give it a number or a function of points."
            )
        self.free: Indices = np.flatnonzero(~self.fixed)
        if not len(self.free):
            raise InputError(
                "boundary fixes every node, because the mesh has none inside. "
                "Use a finer mesh, or Flux or Exchange on part of the boundary."
            )

    def _add(self, name: str, chosen: Indices, condition: Condition) -> None:
        mesh = self._space.mesh
        corners = facets(mesh)[:, chosen]
        nodes = np.unique(self._space.facet_nodes(chosen))
        points = self._space.points[nodes]
        if condition != Flux(0):
            self.stated = np.append(self.stated, chosen)
        if isinstance(condition, Store):
            self.stores += [(name, condition, chosen)] * bool(len(chosen))
            return
        value = condition.ambient if isinstance(condition, Exchange) else condition.value
        load, lift, shape = np.zeros((3, self._space.nodes))
        shape[nodes] = 1 if isinstance(value, Signal) else at_points(name, value, points)
        if isinstance(condition, Fixed):
            self.fixed[nodes], lift = True, shape
            for earlier in self.values, *(course.lift for course in self.courses):
                earlier[nodes] = 0
        elif isinstance(condition, Flux):
            load = self._space.facet_mass(chosen) @ shape if shape.any() else load
        else:
            middles = mesh.p[:, corners].mean(axis=1).T
            rates = at_points(f"The coefficient of {name}", condition.coefficient, middles)
            arguments.positive(f"The coefficient of {name}", rates.min(initial=0), or_zero=True)
            matrix = self._space.facet_mass(chosen, rates)
            self.exchange, load = self.exchange + matrix, matrix @ shape
        if isinstance(value, Signal):
            self.courses.append(Timed(name, value, load, lift, not isinstance(condition, Flux)))
        else:
            self.load += load
            self.values += lift


def _parts(space: Space, boundary: Boundary) -> list[tuple[str, Indices, Condition]]:
    mesh = space.mesh
    if isinstance(boundary, Mapping):
        parts = [
            (f"boundary[{key!r}]", group("boundary", key, mesh, "boundary"), condition)
            for key, condition in boundary.items()
        ]
    else:
        parts = [("boundary", boundary_facets(mesh), boundary)]
    for index, (name, chosen, condition) in enumerate(parts):
        if not isinstance(condition, Condition):
            raise InputError(
                f"{name} must be Fixed(value), Flux(value), Exchange(coefficient, ambient) or "
                f"Store(capacity), but it is {condition!r}."
            )
        if space.radial and (axis := on_axis(mesh, chosen)).any():
            if axis.all() and condition != Flux(0):
                raise InputError(
                    f"{name} lies on the axis, where it has no area. Let the mesh begin at the "
                    "well's radius, or put a source on the axis and leave this condition out."
                )
            chosen = chosen[~axis]
        for other, taken, earlier in parts[:index]:
            shared = np.isin(chosen, taken)
            if shared.any() and earlier != condition:
                raise InputError(
                    f"{name} and {other} share {shared.sum()} facets, and set different "
                    "conditions on them. Name boundaries that do not overlap."
                )
            chosen = chosen[~shared]
        parts[index] = name, chosen, condition
    return parts
