"""Jumps and kinks as atoms."""

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal, fitting_signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.methods.atoms.atom_set import FreePart, MovableAtoms, Peaks
from sparsefem.models.maps.linear import CellCore
from sparsefem.models.signals import GridCore, SignalCore


class OnsetAtoms(MovableAtoms):
    """An atom is a row (order, time, direction…): a jump (order 0) or a kink (order 1) of cost 1.

    Only the direction of the last entries counts. `weights` has an entry for each order in use.
    `first` fixes the offset.
    """

    def __init__(
        self, core: SignalCore, weights: tuple[float, ...], first: Floats | None = None
    ) -> None:
        self._core, self._weights, self._first = core, np.array(weights), first
        self.parameters = 2 + core.channels
        self._start, self._end = core.interval
        self._margins = np.array([0, weights[-1] / weights[0]])  # Kinks keep β/α from the ends.
        stepwise = isinstance(core, GridCore) and not core.grid.hats
        self._corners = core.grid.edges if isinstance(core, GridCore) and stepwise else None

    def free_part(self) -> FreePart | None:
        """The offset of each channel, and then its slope."""
        return FreePart(*self._core.free_part(len(self._weights))) if self._first is None else None

    def peaks(self, dual: object) -> Peaks:
        """The peaks of the dual variable's first primitive for jumps, and its second for kinks."""
        function, atoms, values, ceiling = self._core.density(dual), [], [], 0.0
        for order, weight in enumerate(self._weights):
            function = function.tail
            times, bound = function.peaks(weight)
            # The second primitive is zero at the ends, so near them it is bounded by the first.
            times = times[self._from_ends(times) >= self._margins[order]]
            heights = function(times)
            atoms.append(np.column_stack([np.full(len(times), order), times, _unit(heights)]))
            values.append(np.linalg.norm(heights, axis=1) / weight)
            ceiling = max(ceiling, bound / weight)
        return Peaks(np.vstack(atoms), np.concatenate(values), ceiling)

    def heights(self, dual: object) -> list[float]:
        """The largest size of each primitive: the weights at which no atom would gain."""
        function = self._core.density(dual).tail
        return [f.peaks(0.0)[1] for f in (function, function.tail)[: len(self._weights)]]

    def columns(self, atoms: Floats) -> Array:
        """The data of each atom."""
        return np.asarray(np.einsum("kc,kc...->k...", _unit(atoms[:, 2:]), self._onsets(atoms, 0)))

    def estimate(self, atoms: Floats, sizes: Floats, free: ArrayLike = ()) -> Signal:
        """The signal, with its jumps and kinks in the order of time."""
        channels = self._core.channels
        shape = (channels,) if channels > 1 else ()
        weights = _unit(atoms[:, 2:]) * (sizes / self._costs(atoms))[:, None]
        events = []
        for order in (0, 1):
            chosen = atoms[:, 0] == order
            times, labels = np.unique(atoms[chosen, 1], return_inverse=True)
            totals = np.zeros((len(times), channels))
            np.add.at(totals, labels, weights[chosen])
            events.append(Spikes(times, totals.reshape(-1, *shape)))
        free = free if self._first is None else self._first
        offset, slope = np.append(free, np.zeros(2 * channels))[: 2 * channels].reshape(2, *shape)
        return Signal(self._core.interval, offset, slope, *events)

    def answer(self, atoms: Floats, sizes: Floats, free: Floats, tidy: bool) -> Signal:
        """The signal over its offset and slope."""
        return self.estimate(atoms, sizes, free)

    def decompose(self, estimate: object) -> tuple[Floats, ...]:
        """The atoms, their sizes and the free part."""
        u = fitting_signal("initial", estimate, self._core.interval, self._core.channels)
        if len(self._weights) == 1 and (len(u.kinks) or np.any(u.slope)):
            raise InputError("initial has a slope or kinks, which TotalVariation does not allow.")
        atoms = np.vstack(
            [
                np.column_stack([np.full(len(part), order), part.positions, part.weights])
                for order, part in enumerate((u.jumps, u.kinks))
            ]
        )
        if self._first is not None:
            atoms = np.vstack([[0, self._start, *(u.offset - self._first)], atoms])
        atoms = atoms[self._costs(atoms) * np.linalg.norm(atoms[:, 2:], axis=1) > 0]
        slope = u.slope + u.kinks.weights[u.kinks.positions <= self._start].sum(axis=0)
        sizes = np.linalg.norm(atoms[:, 2:], axis=1) * self._costs(atoms)
        atoms[:, 2:] = _unit(atoms[:, 2:])
        if self._first is not None:
            return atoms, sizes
        return atoms, sizes, np.ravel([u.offset, slope][: len(self._weights)])

    def portrait(self, dual: object) -> tuple[Floats, Floats]:
        """Times, and there the primitives `(times, orders, channels)` that the weights bound."""
        function = self._core.density(dual).tail
        times = np.linspace(self._start, self._end, 1001)
        times = np.union1d(times, function.peaks(self._weights[0] * 0.99)[0])
        primitives = [function, function.tail][: len(self._weights)]
        return times, np.stack([primitive(times) for primitive in primitives], axis=1)

    def limits(self, atoms: Floats) -> tuple[Floats, Floats]:
        """The order is fixed, and so is a sign. A jump stays within its step of dG(0)."""
        lower, upper = atoms.copy(), atoms.copy()
        if self._core.channels > 1:
            lower[:, 2:], upper[:, 2:] = -np.inf, np.inf
        margins = self._margins[atoms[:, 0].astype(int)]
        movable = self._from_ends(atoms[:, 1]) >= margins
        lower[movable, 1], upper[movable, 1] = (
            self._start + margins[movable],
            self._end - margins[movable],
        )
        if self._corners is not None:
            jumps, corners = atoms[:, 0] == 0, self._corners
            lower[jumps, 1] = corners[np.searchsorted(corners, atoms[jumps, 1], side="right") - 1]
            upper[jumps, 1] = corners[np.searchsorted(corners, atoms[jumps, 1])]
        return lower, upper

    def slopes(self, atoms: Floats) -> Array:
        """The derivatives of the columns."""
        earlier = np.einsum("kc,kc...->k...", _unit(atoms[:, 2:]), self._onsets(atoms, 1))
        slopes = np.zeros((*atoms.shape, *earlier.shape[1:]), earlier.dtype)
        slopes[:, 1] = -earlier
        if self._core.channels > 1:
            slopes[:, 2:] = np.einsum(
                "kdc,kc...->kd...", _turns(atoms[:, 2:]), self._onsets(atoms, 0)
            )
        return slopes

    def curvatures(self, atoms: Floats, dual: object) -> Floats:
        """The second derivatives of ⟨dual, atom⟩."""
        density, orders = self._core.density(dual), atoms[:, 0].astype(int)
        chain = [density.derivative, density, density.tail]
        chain += [density.tail.tail] if orders.any() else []
        values = (
            np.array([function(atoms[:, 1]) for function in chain]) / self._costs(atoms)[:, None]
        )
        bend, slope, height = (values[orders + shift, np.arange(len(atoms))] for shift in range(3))
        direction, result = _unit(atoms[:, 2:]), np.zeros((*atoms.shape, atoms.shape[1]))
        result[:, 1, 1] = ((2 * orders[:, None] - 1) * bend * direction).sum(axis=1)
        if self._core.channels > 1:
            turns, lengths = _turns(atoms[:, 2:]), np.linalg.norm(atoms[:, 2:], axis=1)
            result[:, 1, 2:] = result[:, 2:, 1] = -np.einsum("kdc,kc->kd", turns, slope)
            result[:, 2:, 2:] = -turns * ((height * direction).sum(axis=1) / lengths)[:, None, None]
        return result

    def merged(self, first: Floats, second: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The sum of two jumps or kinks, at their centre of weight."""
        total = _unit(first[:, 2:]) * sizes[:, :1] + _unit(second[:, 2:]) * sizes[:, 1:]
        times = first[:, 1] + (second[:, 1] - first[:, 1]) * sizes[:, 1] / sizes.sum(axis=1)
        if isinstance(self._core, CellCore):  # Its signal may only jump at the edges.
            times = np.where(first[:, 0] == 0, first[:, 1], times)
        return np.column_stack([first[:, 0], times, _unit(total)]), np.linalg.norm(total, axis=1)

    def _onsets(self, atoms: Floats, derivative: int) -> Array:
        """The data `(k, channels, *data_shape)` of cost 1, or minus their derivative in time."""
        onsets = self._core.mixed_onsets(atoms[:, 1], atoms[:, 0] - derivative)
        return np.asarray((onsets.T / self._costs(atoms)).T)

    def _costs(self, atoms: Floats) -> Floats:
        """The cost of a unit jump or kink. Near an end, a kink costs what its ramp does."""
        kinks = np.minimum(self._weights[-1], self._weights[0] * self._from_ends(atoms[:, 1]))
        return np.asarray(np.where(atoms[:, 0] == 0, self._weights[0], kinks))

    def _from_ends(self, times: Floats) -> Floats:
        return np.asarray(np.minimum(times - self._start, self._end - times))


def _unit(vectors: Floats) -> Floats:
    lengths = np.hypot.reduce(np.abs(vectors), axis=1, keepdims=True)
    return np.where(lengths > 0, vectors / (lengths + (lengths == 0)), np.eye(1, vectors.shape[1]))


def _turns(vectors: Floats) -> Floats:
    """The derivative of `_unit`."""
    unit = _unit(vectors)
    across = np.eye(unit.shape[1]) - unit[:, :, None] * unit[:, None]
    return np.asarray(across / np.linalg.norm(vectors, axis=1)[:, None, None])
