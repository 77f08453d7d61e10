"""Coefficients with a direction: velocities, and conductivities that are tensors."""

from collections.abc import Callable, Mapping

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fem.assembly import Space
from sparsefem.fem.coefficients import (
    Coefficient,
    by_subdomain,
    called,
    positive_on_cells,
    sample_cells,
    sample_points,
)
from sparsefem.mesh.cells import Mesh, spell


def vectors_at(name: str, value: object, points: Floats) -> Floats:
    """A vector, a row for each point or a function of points, as `(points, dimension)`."""
    count, dimension = points.shape
    values = arguments.array(name, called(name, value, points))
    if dimension == 1 and values.shape in ((), (count,)):
        values = values[..., None]
    if values.shape not in ((dimension,), (count, dimension)):
        raise InputError(
            f"{name} must be a vector of {dimension} numbers, or give one for each of {count} "
            f"cells or points as shape {count, dimension}, but it has shape {values.shape}."
        )
    return np.asarray(values * np.ones((count, 1)))


def velocities(value: object, mesh: Mesh) -> Floats | None:
    """`(cells, dimension)`, or None where nothing moves. What a dict leaves out is at rest."""
    if value is None:
        return None
    if isinstance(value, Mapping):
        shape = sample_points(mesh).shape[1:]
        values = by_subdomain("velocity", value, mesh, 0.0, vectors_at, shape)
    else:
        values = _sampled(vectors_at, "velocity", value, mesh)
    return values if values.any() else None


def conductivities(value: Coefficient, mesh: Mesh) -> Floats:
    """A cell array, or `(cells, d, d)` if any cell has a tensor."""
    name, dimension = "conductivity", len((mesh.mesh if isinstance(mesh, Space) else mesh).p)
    if isinstance(value, Mapping):
        tensors = by_subdomain(name, value, mesh, None, _tensors_at, (dimension, dimension))
    elif callable(value) or arguments.array(name, value).ndim > 1:
        tensors = _sampled(_tensors_at, name, value, mesh)
    else:
        return positive_on_cells(name, value, mesh)
    if (tensors == tensors[:, :1, :1] * np.eye(dimension)).all():
        return positive_on_cells(name, lambda _: tensors[:, 0, 0], mesh)
    mirrored, sizes = tensors.swapaxes(1, 2), np.abs(tensors).max(axis=(1, 2))
    skew = np.abs(tensors - mirrored).max(axis=(1, 2)) > 1e-10 * sizes
    if (bad := skew | (np.linalg.eigvalsh(tensors)[:, 0] <= 1e-15 * sizes)).any():
        raise InputError(
            f"conductivity must be symmetric and positive definite, but it is "
            f"{tensors[bad.argmax()].tolist()} in the cell at "
            f"{spell(sample_points(mesh)[bad.argmax()])}."
        )
    return np.asarray((tensors + mirrored) / 2)


def _sampled(
    evaluate: Callable[[str, object, Floats], Floats], name: str, value: object, mesh: Mesh
) -> Floats:
    points, owners = sample_points(mesh), sample_cells(mesh)
    if callable(value):
        return evaluate(name, value, points)
    return evaluate(name, value, points[: owners[-1] + 1])[owners]


def _tensors_at(name: str, value: object, points: Floats) -> Floats:
    count, dimension = points.shape
    values, square = arguments.array(name, called(name, value, points)), (dimension, dimension)
    if values.shape in ((), (count,), (count, 1)):
        values = values.reshape(-1, 1, 1) * np.eye(dimension)
    elif values.shape not in (square, (count, *square)):
        raise InputError(
            f"{name} must be a number or a {dimension} × {dimension} matrix, or give one for each "
            f"of {count} cells, but it has shape {values.shape}."
        )
    return np.asarray(values * np.ones((count, 1, 1)))
