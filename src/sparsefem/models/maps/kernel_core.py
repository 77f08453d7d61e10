"""A kernel on a box: its derivatives, and a grid that resolves it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.estimates.spikes import Spikes, scalar_spikes
from sparsefem.mesh.cells import spell
from sparsefem.models.core import Core
from sparsefem.models.maps.callables import Checked
from sparsefem.models.maps.faint import FAINT, heights

_FIRST_CELLS = {1: 512, 2: 32, 3: 12}
_SMOOTH = 0.04  # The error of linear interpolation at 11 samples a wavelength.
_MOST_ENTRIES = 4e7
_STANDS_OUT = 4.0
_OFFSETS = np.arange(-2.0, 3)
_TO_POWERS = np.linalg.inv(np.vander(_OFFSETS, increasing=True))

Function = Callable[[Floats], ArrayLike]


class Table(NamedTuple):
    """The kernel's `values` `(*shape, readings)` at `points` `(*shape, dimension)`.

    The `faint` readings are next to zero wherever they were sampled.
    """

    points: Floats
    values: Array
    resolved: bool
    faint: Indices


class KernelDual(NamedTuple):
    """The function Re Σⱼ conj(rⱼ) kernelⱼ(x). Call it on points `(n, dimension)`."""

    core: "KernelCore"
    r: Array

    def __call__(self, points: ArrayLike) -> Floats:
        """The values `(n,)`."""
        return self.of(self.core.values(arguments.points("points", points, len(self.core.lower))))

    def of(self, readings: Array) -> Floats:
        """The same combination of any `(..., readings)`."""
        return np.real(readings @ self.r.conj())

    @property
    def blind(self) -> bool:
        """Whether a faint reading has so large a residual that it may hide a peak."""
        faint, sizes = self.core.table.faint, np.abs(self.r)
        others = np.delete(sizes, faint).max(initial=0)
        return bool(sizes[faint].max(initial=0) > _STANDS_OUT * others)


class KernelCore(Core):
    """Does the work of `Kernel`."""

    def __init__(
        self, function: Function, lower: ArrayLike, upper: ArrayLike, gradient: Function | None
    ) -> None:
        self.lower = np.atleast_1d(arguments.array("lower", lower))
        self.upper = np.atleast_1d(arguments.array("upper", upper))
        if not (
            self.lower.shape == self.upper.shape in [(1,), (2,), (3,)]
            and (self.lower < self.upper).all()
        ):
            raise InputError(
                "lower and upper must be the corners of a box in one to three dimensions, with "
                f"upper above lower, but they are {self.lower} and {self.upper}."
            )
        self.values = Checked("function", function)
        self._gradient: Checked | None = None
        probes = self._random_points(np.random.default_rng(0), 7)
        first = self.values(probes)
        self.data_shape, self.complex = first.shape[1:], np.iscomplexobj(first)
        if gradient is not None:
            self._adopt(gradient, probes)

    def forward(self, u: Spikes) -> Array:
        """The data of spikes."""
        positions, weights = scalar_spikes("u", u, len(self.lower))
        return (
            weights @ self.values(self.inside(positions)) if len(u) else np.zeros(self.data_shape)
        )

    def adjoint(self, r: Array) -> KernelDual:
        """The dual variable."""
        return KernelDual(self, r.copy())

    def pair(self, dual: KernelDual, u: Spikes) -> float:
        """⟨dual, u⟩."""
        return float(u.weights @ dual(u.positions))

    def sample(self, random: np.random.Generator) -> Spikes:
        """Some random spikes."""
        return Spikes(self._random_points(random, 4), random.standard_normal(4))

    def inside(self, points: Floats) -> Floats:
        """The points, if they lie in the box up to round-off."""
        clipped = np.clip(points, self.lower, self.upper)
        if (
            outside := (np.abs(clipped - points) > 1e-9 * (self.upper - self.lower)).any(axis=1)
        ).any():
            raise InputError(
                f"The source at {spell(points[outside][0])} lies outside the kernel's box, "
                f"{spell(self.lower)} to {spell(self.upper)}."
            )
        return np.asarray(clipped)

    def gradients(self, points: Floats) -> Array:
        """`(n, dimension, readings)`."""
        if self._gradient is None:
            return self._differences(points)
        return np.asarray(
            self._gradient(points).reshape(len(points), *self._layout).transpose(self._axes)
        )

    def hessians(self, points: Floats) -> Array:
        """`(n, dimension, dimension, readings)`, by differences that are good enough for Newton."""
        step, dimension = self.spacing / 300, len(self.lower)
        stencil = np.indices([3] * dimension).reshape(dimension, -1).T - 1
        places = np.clip(points, self.lower + step, self.upper - step)[:, None] + stencil * step
        values = self._around(places)
        moved = np.abs(stencil).sum(axis=1)
        weights = np.einsum("si,sj->ijs", stencil, stencil) * (moved == 2) / 4
        weights[np.diag_indices(dimension)] = np.abs(stencil.T) * (moved == 1) - 2 * (moved == 0)
        return np.asarray((weights / np.outer(step, step)[..., None]) @ values[:, None])

    @cached_property
    def spacing(self) -> Floats:
        """The width of the table's cells along each axis."""
        return np.asarray((self.upper - self.lower) / (np.array(self.table.points.shape[:-1]) - 1))

    @cached_property
    def table(self) -> Table:
        """A grid that is refined along each axis until every reading is smooth on it."""
        cells = np.full(len(self.lower), _FIRST_CELLS[len(self.lower)])
        while True:
            points = self.grid(cells)
            values = self._around(points)
            finer = cells * [1 + self._rough(points, values, axis) for axis in range(len(cells))]
            sizes = np.abs(values).reshape(-1, *self.data_shape).max(axis=0)
            faint = np.flatnonzero(sizes <= FAINT * sizes.max())
            if (finer == cells).all() and len(faint):
                peaks = heights(self._around, points, np.abs(values[..., faint]), faint)
                finer *= 1 + (peaks.max() > 1e3 * FAINT * sizes.max())
            if (finer == cells).all():
                return Table(points, values, True, faint)
            if math.prod((finer + 1).tolist()) * self.data_shape[0] > _MOST_ENTRIES:
                warn(
                    f"The kernel varies too fast, or too abruptly, for a search grid of {cells} "
                    "cells. A source could be missed, so no gap is given."
                )
                return Table(points, values, False, faint)
            cells = finer

    def grid(self, cells: ArrayLike) -> Floats:
        """The corners `(*(cells + 1), dimension)` of equal cells."""
        axes = map(np.linspace, self.lower, self.upper, np.add(cells, 1))
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    def _rough(self, points: Floats, values: Array, axis: int) -> bool:
        share = (3 - math.sqrt(5)) / 2  # Irrational, so that no period can hide.
        points, values = np.moveaxis(points, axis, 0), np.moveaxis(values, axis, 0)
        between = self._around(points[:-1] + share * np.diff(points, axis=0))
        errors = np.abs(between - values[:-1] - share * np.diff(values, axis=0))
        errors, sizes = (
            part.reshape(-1, *self.data_shape).max(axis=0) for part in (errors, np.abs(values))
        )
        return bool((errors > _SMOOTH * np.maximum(sizes, FAINT * sizes.max())).any())

    def _around(self, points: Floats) -> Array:
        flat = np.clip(points.reshape(-1, len(self.lower)), self.lower, self.upper)
        chunks = [
            self.values(flat[start : start + 20_000]) for start in range(0, len(flat), 20_000)
        ]
        return np.concatenate(chunks).reshape(*points.shape[:-1], -1)

    def _differences(self, points: Floats) -> Array:
        """Five points along each axis, moved inwards near the walls."""
        step = self.spacing / 100
        shifts = (np.clip(points, self.lower + 2 * step, self.upper - 2 * step) - points) / step
        offsets = (shifts[..., None] + _OFFSETS)[..., None] * np.diag(step)[:, None]
        weights = (
            (np.arange(1, 5) * (-shifts[..., None]) ** np.arange(4))
            @ _TO_POWERS[1:]
            / step[:, None]
        )
        return np.asarray(
            (weights[:, :, None] @ self._around(points[:, None, None] + offsets))[:, :, 0]
        )

    def _adopt(self, gradient: Function, probes: Floats) -> None:
        """Take a gradient that agrees with differences, with its last two axes in either order."""
        expected, shape = (
            self._differences(probes),
            np.shape(gradient(probes.copy())) if callable(gradient) else (),
        )
        self._gradient = Checked("gradient", gradient, shape[1:])
        _, dimension, readings = expected.shape
        for self._layout, self._axes in (
            ((readings, dimension), (0, 2, 1)),
            ((dimension, readings), (0, 1, 2)),
        ):
            fits = shape[1:] == self._layout or (dimension == 1 and shape[1:] == (readings,))
            if (
                fits
                and np.abs(self.gradients(probes) - expected).max()
                <= 1e-3 * np.abs(expected).max()
                + 1e-9 * np.abs(self.table.values).max() / self.spacing.min()
            ):
                return
        raise InputError(
            f"gradient must return the derivatives of function, in the shape (n, {readings}, "
            f"{dimension}). It returned shape {shape} for {len(probes)} points, "
            "and differences do not confirm it."
        )

    def _random_points(self, random: np.random.Generator, count: int) -> Floats:
        return random.uniform(self.lower, self.upper, (count, len(self.lower)))
