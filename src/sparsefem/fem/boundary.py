"""Boundary conditions, and what they add to the discrete problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import Value, at_points, group
from sparsefem.mesh.topology import boundary_facets, facets


def _check(name: str, value: Value) -> None:
    if not callable(value):
        arguments.number(name, value)


@dataclass(frozen=True)
class Fixed:
    """The state is `value` there (Dirichlet): a number, or a function of points `(n, dimension)`.

    Where two fixed boundaries meet, the later one in the dict holds.
    """

    value: Value = 0.0

    def __post_init__(self) -> None:
        _check("The value of Fixed", self.value)


@dataclass(frozen=True)
class Flux:
    """`value` flows in there (Neumann): a ∂y/∂n = value, with n the outward normal.

    `value` is a number or a function of points `(n, dimension)`. `Flux(0)` is insulation.
    """

    value: Value = 0.0

    def __post_init__(self) -> None:
        _check("The value of Flux", self.value)


@dataclass(frozen=True)
class Exchange:
    """Exchange with the surroundings (Robin): a ∂y/∂n = coefficient · (ambient - y).

    Each is a number or a function of points `(n, dimension)`; `coefficient` is not negative.
    """

    coefficient: Value
    ambient: Value = 0.0

    def __post_init__(self) -> None:
        if not callable(self.coefficient):
            arguments.positive("The coefficient of Exchange", self.coefficient, or_zero=True)
        _check("The ambient value of Exchange", self.ambient)


Condition: TypeAlias = Fixed | Flux | Exchange
Boundary: TypeAlias = Condition | Mapping[Any, Condition]


class BoundaryTerms:
    """The `free` nodes, the `values` at the others, and the `exchange` matrix and `load` added."""

    def __init__(self, space: Space, boundary: Boundary) -> None:
        self._space = space
        self.values: Floats = np.zeros(space.nodes)
        self.load: Floats = np.zeros(space.nodes)
        self.exchange = sp.csr_array((space.nodes, space.nodes))
        self.fixed = np.zeros(space.nodes, bool)
        self.stated: Indices = np.zeros(0, int)
        """The facets that are not merely insulated."""
        for name, chosen, condition in _parts(space, boundary):
            self._add(name, chosen, condition)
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
        if isinstance(condition, Fixed):
            self.fixed[nodes] = True
            self.values[nodes] = at_points(name, condition.value, points)
        elif isinstance(condition, Flux):
            inflow = at_points(name, condition.value, points)
            self.load += self._space.facet_mass(chosen)[:, nodes] @ inflow
        else:
            rates = at_points(name, condition.coefficient, mesh.p[:, corners].mean(axis=1).T)
            arguments.positive(f"The coefficient of {name}", rates.min(initial=0), or_zero=True)
            matrix = self._space.facet_mass(chosen, rates)
            self.exchange = self.exchange + matrix
            self.load += matrix[:, nodes] @ at_points(name, condition.ambient, points)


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
                f"{name} must be Fixed(value), Flux(value) or Exchange(coefficient, ambient), "
                f"but it is {condition!r}."
            )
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
