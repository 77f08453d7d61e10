"""Causes as some candidates would see them, in units of their noise."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.form import Form
from sparsefem.inference.placement.candidates import Candidates
from sparsefem.inference.placement.scenarios import Cases

_SMOOTHEST, _ROUGHEST = 0.003, 0.04


class Seen:
    """The `form` gives the readings and their slopes, as it does for a refit."""

    def __init__(self, candidates: Candidates, form: Form) -> None:
        self.candidates, self.form = candidates, form
        self._shape = tuple(candidates.core.data_shape)

    def rows(self, cases: Cases, dimension: int) -> Floats:
        """The whitened slopes `(cases, numbers, times, candidates)`.

        The numbers are the levels, the weights, what follows the first `dimension` entries in each
        part's position, and last those entries.
        """
        count, responses = len(cases.kinds), self._responses(cases)
        moves = self.moves(cases)
        rows = [
            np.broadcast_to(self.form.free, (count, *self.form.free.shape)),
            responses,
            moves[:, :, dimension:],
            moves[:, :, :dimension],
        ]
        flat = [own.reshape(count, -1, *self._shape) for own in rows if own.size]
        return self.whitened(np.concatenate(flat, axis=1), self.about(cases, responses))

    def signals(self, cases: Cases) -> Array:
        """What the parts add to the readings `(cases, *data_shape)`."""
        return np.asarray(np.einsum("kic,kic...->k...", cases.weights, self._responses(cases)))

    def moves(self, cases: Cases) -> Array:
        """Its slopes `(cases, parts, dimension, *data_shape)` in the positions."""
        slopes = self.form.slopes(cases.parts)
        slopes = slopes.reshape(*cases.kinds.shape, *slopes.shape[1:])
        return np.asarray(np.einsum("kic,kidc...->kid...", cases.weights, slopes))

    def strengths(self, cases: Cases) -> Floats:
        """The χ² of the signals, under the noise that there is without them."""
        count, free = len(cases.kinds), self.form.free
        quiet = self._background + np.tensordot(cases.levels[0], free, 1)
        rows = self.candidates.whitened(np.concatenate([self.signals(cases), free]), quiet)
        own, levels = np.split(rows.reshape(len(rows), -1), [count])
        own = own - (own @ np.linalg.pinv(levels)) @ levels
        return np.asarray((own**2).sum(axis=1))

    def roughness(self, scenarios: Sequence[object]) -> float:
        """The share of these scenarios' signals that is the mesh's error, within limits."""
        core, shares = self.candidates.core, [_SMOOTHEST]
        if core.finer is not None and core.finer.small:
            with suppress(InputError):
                for scenario in scenarios:
                    readings = core.forward(scenario)
                    error = np.linalg.norm(core.finer.error(scenario, readings))
                    shares.append(float(error / (np.linalg.norm(readings - self._background) or 1)))
        return min(max(shares), _ROUGHEST)

    def about(self, cases: Cases, responses: Array | None = None) -> Array | None:
        """The whole readings of each case, if the noise depends on them."""
        if not self.candidates.proportional:
            return None
        responses = self._responses(cases) if responses is None else responses
        own = np.einsum("kic,kic...->k...", cases.weights, responses)
        return np.asarray(own + np.tensordot(cases.levels, self.form.free, 1) + self._background)

    def whitened(self, rows: Array, about: Array | None) -> Floats:
        """`(cases, ..., *data_shape)`, each under the noise of its own readings."""
        if about is None:
            return self.candidates.whitened(rows, None)
        return np.array([self.candidates.whitened(*pair) for pair in zip(rows, about, strict=True)])

    def _responses(self, cases: Cases) -> Array:
        return self.form.responses(cases.parts).reshape(*cases.weights.shape, *self._shape)

    @cached_property
    def _background(self) -> Array:
        return self.candidates.core.once(self.form.zero())
