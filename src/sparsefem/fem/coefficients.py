"""Coefficients and sources, in the forms that users give them."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import Mesh, centres, spell
from sparsefem.mesh.groups import members, named

Value: TypeAlias = float | Callable[[Floats], ArrayLike]
"""A number, or a function that takes points `(n, dimension)` to `(n,)`."""
Coefficient: TypeAlias = Value | ArrayLike | Mapping[Any, Value]
"""A `Value`, a cell array, or a `Value` for each subdomain."""
Part = TypeVar("Part")


def called(name: str, value: object, points: Floats) -> object:
    """What a function of points gives there, or else the value itself."""
    if isinstance(value, Signal):  # It can be called too, and would take x for the time.
        raise InputError(
            f"{name} cannot be a Signal, which is a course in time. Only the source and the "
            "boundary values of Transport follow one. For a profile along x, pass "
            "lambda points: signal(points[:, 0])." + _changing(name)
        )
    if callable(value) and _needs_more(value):
        raise InputError(
            f"{name} must be a function of the points alone, but it takes more arguments. It "
            "cannot change in time." + _changing(name)
        )
    return value(points.copy()) if callable(value) else value


def _needs_more(function: Callable[..., object]) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Some compiled functions tell none.
        return False
    ordinary = (p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD))
    return sum(p.default is p.empty for p in ordinary) > 1


def _changing(name: str) -> str:
    return " For gas in a wind that changes, use Plume with a Wind." * name.startswith("velocity")


def at_points(name: str, value: Value, points: Floats) -> Floats:
    """The value at each point."""
    if not callable(value):
        return np.full(len(points), arguments.number(name, value))
    values = arguments.array(f"The result of {name}", called(name, value, points))
    if values.shape not in ((), (len(points),), (len(points), 1)):
        raise InputError(
            f"{name} must return one value for each row of its argument, but it turned shape "
            f"{points.shape} into {values.shape}. The x coordinates are points[:, 0]."
        )
    return values.ravel() * np.ones(len(points))


def group(name: str, key: object, mesh: Mesh, kind: str) -> Indices:
    """The members of a named "boundary" or "subdomain"."""
    if str(key) not in (names := named(mesh, kind)):
        known = ", ".join(map(repr, names)) or "none (Gmsh's format 2.2 loses them with SaveAll)"
        raise InputError(f"{name} names {key!r}, which is no {kind} of the mesh. It has: {known}.")
    return members(mesh, kind, str(key))


def sample_points(mesh: Mesh | Space) -> Floats:
    """Where a function is taken: at the cells' centres, unless a space has more `samples`."""
    return mesh.samples[0] if isinstance(mesh, Space) else centres(mesh)


def sample_cells(mesh: Mesh | Space) -> Indices:
    """The cell of each of those points."""
    return mesh.samples[1] if isinstance(mesh, Space) else np.arange(mesh.t.shape[1])


def on_cells(name: str, value: Coefficient, mesh: Mesh, rest: float | None = None) -> Floats:
    """A value for each of the `sample_points`. `rest` fills what a dict leaves."""
    owners = sample_cells(mesh)
    cells = int(owners[-1]) + 1
    if isinstance(value, Mapping):
        return by_subdomain(name, value, mesh, rest, at_points)
    if callable(value):
        return at_points(name, value, sample_points(mesh))
    values = arguments.array(name, value)
    if values.shape not in ((), (cells,)):
        raise InputError(
            f"{name} must be a number, an array with a value for each of the {cells} cells, a "
            f"function of points or a dict by subdomain, but it has shape {values.shape}."
        )
    return np.asarray((values * np.ones(cells))[owners])


def positive_on_cells(name: str, value: Coefficient, mesh: Mesh, or_zero: bool = False) -> Floats:
    """A cell array of a material property. If it may be zero, a dict may leave cells out."""
    values = on_cells(name, value, mesh, 0.0 if or_zero else None)
    if (values < 0 if or_zero else values <= 0).any():
        cell, wanted = values.argmin(), "zero or positive" if or_zero else "positive"
        raise InputError(
            f"{name} must be {wanted} everywhere, but it is {values[cell]:g} in the cell at "
            f"{spell(sample_points(mesh)[cell])}."
        )
    return values


def by_subdomain(
    name: str,
    parts: Mapping[Any, Part],
    mesh: Mesh,
    rest: float | None,
    evaluate: Callable[[str, Part, Floats], Floats],
    shape: tuple[int, ...] = (),
) -> Floats:
    """`(cells, *shape)`, from each subdomain's value at its cells' centres."""
    points, owners = sample_points(mesh), sample_cells(mesh)
    mesh = mesh.mesh if isinstance(mesh, Space) else mesh
    values = np.full((len(points), *shape), np.nan)
    for key, part in parts.items():
        cells = np.isin(owners, group(name, key, mesh, "subdomain"))
        new = evaluate(f"{name}[{key!r}]", part, points[cells])
        if (np.abs(values[cells] - new) > 0).any():
            raise InputError(
                f"{name} gives two values to some cells: {key!r} overlaps a subdomain before it. "
                "Name subdomains that do not overlap, or pass a cell array."
            )
        values[cells] = new
    left = np.isnan(values).reshape(len(points), -1).any(axis=1)
    if rest is not None:
        values[left] = rest
    elif left.any():
        others = [
            repr(key)
            for key in named(mesh, "subdomain")
            if left[members(mesh, "subdomain", key)].any()
        ]
        remedy = f"Add {' or '.join(others)}." if others else "Pass a cell array or a function."
        raise InputError(f"{name} leaves {left.sum()} cells without a value. {remedy}")
    return values
