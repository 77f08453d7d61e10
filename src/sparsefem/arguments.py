"""Checks that turn a caller's arguments into plain numbers and arrays, or say why they cannot."""

import math
import numbers
import reprlib
from collections import deque
from collections.abc import Collection

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError


def number(name: str, value: object) -> float:
    """A finite real number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, but it is {reprlib.repr(value)}.")
    return float(value)


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """A finite number above zero."""
    checked = number(name, value)
    if checked < 0 or (checked == 0 and not or_zero):
        wanted = "zero or positive" if or_zero else "positive"
        raise InputError(f"{name} must be {wanted}, but it is {checked:g}.")
    return checked


def count(name: str, value: object, least: int = 1) -> int:
    """A whole number of at least `least`."""
    checked = number(name, value)
    if checked != int(checked) or checked < least:
        raise InputError(f"{name} must be a whole number of at least {least}, but it is {value}.")
    return int(checked)


def flag(name: str, value: object) -> bool:
    """True or False. A text such as "false" would count as true."""
    if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, but it is {reprlib.repr(value)}.")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{name} must be one of {listed}, but it is {reprlib.repr(value)}.")
    return value


def array(
    name: str,
    value: object,
    shape: tuple[int, ...] | None = None,
    *,
    missing: bool = False,
    real: bool = True,
    copy: bool = True,
) -> Array:
    """An array of finite floating-point numbers; with `missing`, NaN passes too."""
    try:
        given = np.asarray(_unmasked(value))
        if given.dtype.kind not in "biufcO" or value is None:
            raise TypeError
        checked = given.astype(complex if given.dtype.kind == "c" else float, copy=copy)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be an array of numbers, but it is {reprlib.repr(value)}."
        ) from None
    if real and np.iscomplexobj(checked):
        raise InputError(f"{name} must be real, but it is complex.")
    if shape is not None and checked.shape != shape:
        raise InputError(f"{name} must have shape {shape}, but it has shape {checked.shape}.")
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(checked.sum()):  # The usual case, without a mask of the array's size.
            return checked
    if (bad := np.isinf(checked) if missing else ~np.isfinite(checked)).any():
        index = np.argwhere(bad)[0].tolist() if checked.ndim else []
        hint = " Mark a missing reading with NaN." if missing else ""
        raise InputError(f"{name} must be finite, but entry {index} is {checked[*index]}.{hint}")
    return checked


def _unmasked(value: object, depth: int = 8) -> object:
    """With NaN for what is masked, in the array itself or in any row or entry of nested lists."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    if isinstance(value, list | tuple | deque) and depth and {*map(type, value)} - {float, int}:
        return [_unmasked(entry, depth - 1) for entry in value]
    return value


def points(name: str, value: object, dimension: int) -> Floats:
    """Points as rows, `(n, dimension)`. A flat list is one point, or several on a line."""
    checked = array(name, value)
    if checked.size == 0 or (checked.ndim < 2 and dimension in (1, checked.size)):
        checked = checked.reshape(-1, dimension)
    if checked.ndim != 2 or checked.shape[1] != dimension:
        raise InputError(
            f"{name} must have shape (n, {dimension}), a row for each point, "
            f"but the shape is {checked.shape}."
        )
    return checked


def spare_axes(points: Floats, dimension: int) -> list[int]:
    """Columns of zeros before other constants, and z before y. None if too few are constant."""
    if points.ndim != 2 or not dimension < points.shape[1] <= 3:
        return []
    tolerance = 1e-9 * np.abs(points).max()
    zero = (np.abs(points) <= tolerance).all(axis=0)
    constant = zero | ((np.ptp(points, axis=0) <= tolerance) & (len(points) > 1))
    # Sensors at x = 0 more likely lie on a wall than in another plane, if z is constant too.
    axes = sorted(np.flatnonzero(constant).tolist(), key=lambda a: (a == 0, not zero[a], -a))
    wanted = points.shape[1] - dimension
    return axes[:wanted] if len(axes) >= wanted else []


def increasing(name: str, value: object) -> Floats:
    """Two or more numbers, each above the last."""
    checked = array(name, value)
    if checked.ndim != 1 or len(checked) < 2 or (np.diff(checked) <= 0).any():
        raise InputError(
            f"{name} must be two or more increasing numbers, but it is {reprlib.repr(value)}."
        )
    return checked


def interval(name: str, value: object) -> tuple[float, float]:
    """A start and a later end."""
    start, end = increasing(name, array(name, value, (2,)).tolist())
    return float(start), float(end)


def times(given: object) -> Floats:
    """One time, or a list of them."""
    values = np.atleast_1d(array("times", given))
    if values.ndim != 1 or not len(values):
        raise InputError(f"times must list one or more times, not shape {values.shape}.")
    return values


def frozen(values: Array) -> Array:
    """The array, made read-only."""
    values.flags.writeable = False
    return values
