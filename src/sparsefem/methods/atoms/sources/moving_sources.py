"""Few sources that move little."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.tracks import Tracks
from sparsefem.fitting.pairs import mismatch
from sparsefem.machine import require_memory
from sparsefem.methods.atoms.atom_set import MovableAtoms, Peaks
from sparsefem.methods.atoms.family import Atomic
from sparsefem.methods.atoms.sources.clusters import centre_of_pairs
from sparsefem.models.core import Core
from sparsefem.models.maps.frames import FramesCore
from sparsefem.optimise.ascent import ascend
from sparsefem.optimise.routes import best_routes


@dataclass(frozen=True)
class MovingSources(Atomic):
    """`Σ wᵢ (mass + motion/2 · ∫ |γᵢ′|² dt)` for `Tracks` γᵢ with weights wᵢ ≥ 0.

    This is the Benamou-Brenier energy of section 4.4 of the FC-GCG paper, with β = `motion` and
    α = `mass` / the time from the first frame to the last. The search for a new track is not proven
    to be global, so there is no gap.
    """

    mass: float = math.nan
    motion: float = math.nan

    def __post_init__(self) -> None:
        if self.mass is math.nan or self.motion is math.nan:
            raise InputError(
                "MovingSources needs its weights, mass and motion: noise cannot tell them."
            )
        for name, given in ("mass", self.mass), ("motion", self.motion):
            object.__setattr__(self, name, arguments.positive(name, given))

    @property
    def weight(self) -> tuple[float, float]:
        """The pair of weights."""
        return self.mass, self.motion

    def _with_weight(self, weight: float) -> Self:
        return type(self)(weight, weight * self.motion / self.mass)

    def _atoms(self, core: Core) -> "TrackAtoms":
        if not isinstance(core, FramesCore):
            raise mismatch(self._name, core.name)
        return TrackAtoms(core, self.mass, self.motion)


class TrackAtoms(MovableAtoms):
    """An atom is a track's positions in a row, with the weight that makes it cost 1."""

    def __init__(self, core: FramesCore, mass: float, motion: float) -> None:
        self._core, self._mass = core, mass
        self._shape = frames, dimension = len(core.times), len(core.box.lower)
        self.parameters = frames * dimension
        needed = 200.0 * self.parameters * (frames * core.data_shape[1] + 3 * self.parameters)
        require_memory(needed, f"Moving a track of {frames:,} frames", "Use fewer frames.")
        self._springs = motion / np.diff(core.times)
        steps = np.diff(np.eye(frames), axis=0)
        self._stiffness = np.kron(steps.T * self._springs @ steps, np.eye(dimension))
        self._box = np.tile(core.box.lower, frames), np.tile(core.box.upper, frames)

    def peaks(self, dual: Array) -> Peaks:
        """The best routes over a grid, refined off it.

        The best ratio of gain to cost is the price of cost at which the best route breaks even, so
        the price is raised to the best ratio found (Dinkelbach's method). A lower price is tried
        too, because a grid overcharges slow motion.
        """
        gains, grid = self._core.on_grid(dual), self._core.grid

        def routes(price: float) -> Floats:
            return best_routes(gains, grid, price * self._springs).reshape(-1, self.parameters)

        def values(atoms: Floats) -> Floats:
            return np.real(np.tensordot(self.columns(atoms), dual.conj()))

        first = routes(1.0)
        price = max(values(first).max(), 1e-6)
        starts = np.unique(np.vstack([first, routes(price), routes(price / 4)]), axis=0)
        unit = np.tile(self._core.box.spacing, self._shape[0])
        atoms, heights = ascend(
            values, lambda a: self._derivatives(a, dual), starts, self._box, unit
        )
        alike = np.abs((atoms[:, None] - atoms) / unit).max(axis=2) < 0.01
        kept = (alike * heights).argmax(axis=1) == np.arange(len(atoms))
        return Peaks(atoms[kept], heights[kept], math.inf)

    def columns(self, atoms: Floats) -> Array:
        """The data of each atom."""
        return self._along(0, atoms) / self._costs(atoms)[:, None, None]

    def estimate(self, atoms: Floats, sizes: Floats) -> Tracks:
        """The tracks, the strongest first."""
        weights = sizes / self._costs(atoms)
        order = np.argsort(-weights, kind="stable")
        return Tracks(self._core.times, atoms[order].reshape(-1, *self._shape), weights[order])

    def decompose(self, estimate: object) -> tuple[Floats, Floats]:
        """The atoms and their sizes."""
        atoms = self._core.positions("initial", estimate).reshape(-1, self.parameters)
        assert isinstance(estimate, Tracks)
        if (estimate.weights < 0).any():
            raise InputError("initial has negative weights, but moving sources are positive.")
        return atoms, estimate.weights * self._costs(atoms)

    def portrait(self, dual: Array) -> tuple[Floats, Floats]:
        """Points on a grid, and the dual variable `(times, points)` there."""
        values = self._core.on_grid(dual) * len(dual)
        return self._core.grid.reshape(-1, self._shape[1]), values.reshape(len(dual), -1)

    def limits(self, atoms: Floats) -> tuple[Floats, Floats]:
        """A track stays in the box."""
        return np.broadcast_to(self._box[0], atoms.shape), np.broadcast_to(
            self._box[1], atoms.shape
        )

    def slopes(self, atoms: Floats) -> Array:
        """The derivatives of the columns."""
        own = np.einsum("ktdm,ts->ktdsm", self._along(1, atoms), np.eye(self._shape[0]))
        dearer = (atoms @ self._stiffness)[:, :, None, None] * self.columns(atoms)[:, None]
        return np.asarray(
            (own.reshape(dearer.shape) - dearer) / self._costs(atoms)[:, None, None, None]
        )

    def curvatures(self, atoms: Floats, dual: Array) -> Floats:
        """The second derivatives of ⟨dual, atom⟩."""
        return self._derivatives(atoms, dual)[1]

    def merged(self, first: Floats, second: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """One track along the centre of weight."""
        return centre_of_pairs(first, second, sizes)

    def _derivatives(self, atoms: Floats, dual: Array) -> tuple[Floats, Floats]:
        gain, rise, bend = (
            np.einsum("kt...m,tm->kt...", self._along(order, atoms), dual.conj()).real
            for order in range(3)
        )
        costs, dearer = self._costs(atoms)[:, None], atoms @ self._stiffness
        ratio = gain.sum(axis=1, keepdims=True) / costs
        gradients = (rise.reshape(atoms.shape) - ratio * dearer) / costs
        mixed = gradients[:, :, None] * dearer[:, None]
        own = np.einsum("ktde,ts->ktdse", bend, np.eye(self._shape[0])).reshape(mixed.shape)
        return gradients, (own - ratio[..., None] * self._stiffness - mixed - mixed.mT) / costs[
            ..., None
        ]

    def _along(self, order: int, atoms: Floats) -> Array:
        return self._core.along(order, atoms.reshape(-1, *self._shape))

    def _costs(self, atoms: Floats) -> Floats:
        moves = np.diff(atoms.reshape(-1, *self._shape), axis=1)
        return np.asarray(self._mass + (moves**2).sum(axis=2) @ self._springs / 2)
