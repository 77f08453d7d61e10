"""A resistivity survey as the field leaves it: from its file to a mesh, readings and errors."""

from pathlib import Path

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.estimates.survey import usual_gap
from sparsefem.io.tables.unified import Unified

_USUAL_ERROR = 0.03
_LEAST_ERROR = 0.005  # The model itself is no better.
_CROOKED = 0.1  # Of a line's length: how far its electrodes may lie beside it.


def in_plane(points: Floats, surface: Floats) -> tuple[Floats, Floats]:
    """The electrodes in their section, and the further points of the surface that add to them.

    A line in a map's coordinates becomes the distance along it, and the height.
    """
    both = np.vstack([points, surface]) if len(surface) else points
    if both.shape[1] == 1:
        both = np.pad(both, ((0, 0), (0, 1)))
    elif not _on_a_map(points) and (spare := arguments.spare_axes(both, 2)):
        both = np.delete(both, spare, axis=1)
    elif both.shape[1] == 3:
        offsets, own = both[:, :2] - points[0, :2], points[:, :2] - points[:, :2].mean(axis=0)
        along, beside = np.linalg.svd(own, full_matrices=False)[2]
        along = along * (np.sign(own[-1] @ along) or 1)
        if (width := np.ptp(own @ beside)) > _CROOKED * np.ptp(own @ along):
            raise InputError(
                f"The electrodes lie up to {width:.3g} beside each other, so they are no line and "
                "have no section. Give [model] a solid mesh."
            )
        both = np.column_stack([offsets @ along, both[:, 2]])
        if width > usual_gap(points):
            warn(f"The line is crooked by {width:.3g}. Its section takes it to be straight.")
    points, kept, least = both[: len(points)], list(both[: len(points)]), usual_gap(points) / 2
    for point in both[len(points) :]:
        if np.abs(np.array(kept)[:, 0] - point[0]).min() >= least:
            kept.append(point)
    return points, np.reshape(kept[len(points) :], (-1, 2))


def _on_a_map(points: Floats) -> bool:
    """Whether y is a northing. Under a z of zeros it is the height, unless no ground is so high."""
    if points.shape[1] < 3 or not np.ptp(points[:, :2], axis=0).all() or is_ring(points[:, :2]):
        return False
    return bool(points[:, 2].any() or np.abs(points[:, 1]).max() > 1e4)


def is_ring(points: Floats) -> bool:
    """Whether the electrodes go round something, and end near where they began.

    Their order may have a slip: that is for `section` to name.
    """
    gaps = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1)
    x, y = (points - points.mean(axis=0)).T
    area = abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    return bool(gaps[0] < 0.34 * gaps.sum() and area > 0.02 * gaps.sum() ** 2)


def usable(file: Unified, path: Path) -> Unified:
    """Without the rows that have an electrode twice, as instruments write for a skipped reading."""
    ordered = np.sort(file.rows, axis=1)
    twice = ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any(axis=1)
    if twice.all():
        raise InputError(f"Every reading of {path} has an electrode twice.")
    if twice.any():
        warn(f"{path}: readings with an electrode twice are left out: {_some(twice)}.")
    kept = {name: getattr(file, name)[~twice] for name in Unified._fields[1:5]}
    return file._replace(**kept)


def resistances(file: Unified, path: Path, uniform: Floats, ground: bool) -> Floats:
    """From what the file gives, and the model's readings of a `uniform` body of resistivity 1.

    An instrument on the `ground` takes its apparent resistivities for a level half-space.
    """
    factors = _half_space(file.points, file.rows) if ground else uniform
    values = np.where(np.isnan(file.resistances), file.apparent * factors, file.resistances)
    if not (present := np.isfinite(values)).any():
        raise InputError(f"{path} marks all its readings as not valid.")
    against = values * uniform < 0
    if against.any() and not (values < 0).any() and against.sum() > present.sum() / 10:
        warn(f"{path} has no negative resistance, so its signs are taken from the model.")
        return np.asarray(values * np.sign(uniform))
    if against.sum() > present.sum() / 2:
        raise InputError(
            f"{path}: {against.sum():,} of {present.sum():,} have the wrong sign for their "
            "electrodes. The order is A, B for the current, then M, N: swap M and N."
        )
    if ground and against.any():
        warn(f"{path}: negative apparent resistivities are left out: {_some(against)}.")
        values[against] = np.nan
    return values


def errors_of(file: Unified, path: Path) -> Floats:
    """The error of each reading, as a share of it."""
    if not (stated := file.errors > 0).any():
        warn(f"{path} states no errors, so they count as {_USUAL_ERROR:.0%}. Set noise in [data].")
        return np.full(len(stated), _USUAL_ERROR)
    errors = np.where(stated, file.errors, np.median(file.errors[stated]))
    if (small := errors < _LEAST_ERROR).any():
        warn(f"{path}: errors under {_LEAST_ERROR:.1%} are raised to that: {_some(small)}.")
    return np.asarray(np.maximum(errors, _LEAST_ERROR))


def _some(marked: Indices) -> str:
    return f"{marked.sum():,} of {len(marked):,}, the first being number {marked.argmax() + 1}"


def _half_space(points: Floats, rows: Indices) -> Floats:
    with np.errstate(divide="ignore"):
        table = np.pad(1 / np.linalg.norm(points[:, None] - points, axis=2), (0, 1))
    a, b, m, n = rows.T
    return np.asarray((table[a, m] - table[a, n] - table[b, m] + table[b, n]) / (2 * np.pi))
