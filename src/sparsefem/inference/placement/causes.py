"""Scenarios of sources, leaks or switches, whose places or times are to be fixed."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.inference.placement.candidates import Candidates
from sparsefem.inference.placement.grids import Grid
from sparsefem.inference.placement.information import Block, Information, batches, products
from sparsefem.inference.placement.mirrors import Lookalikes
from sparsefem.inference.placement.question import NOTICED, Chart, Mirrors, Question, Show
from sparsefem.inference.placement.scenarios import Cases, case_of, form_for, joined
from sparsefem.inference.placement.seen import Seen
from sparsefem.machine import require_memory
from sparsefem.models.signals import SignalCore

_SIZES = 3.0  # The prior of a size, over the largest that occurs.


class OfCauses(Question):
    """The error is that of a part's place, in the root mean square over a scenario's parts.

    The sizes are unknown too, and so are the times of a leak and the first value of a signal.
    """

    def __init__(self, candidates: Candidates, scenarios: Sequence[object]) -> None:
        self.candidates, self._scenarios, core = candidates, scenarios, candidates.core
        self._form = form = form_for(core, scenarios)
        self._cases = [case_of(core, form, index, own) for index, own in enumerate(scenarios)]
        self._spatial = not isinstance(core, SignalCore)
        self.noun = "position" if self._spatial else "time of a switch"
        self._dimension = candidates.places.shape[1] if self._spatial else 1
        self._parts = joined([own.apart() for own in self._cases])
        self._last: tuple[list[int], Seen] | None = None
        self._rough = 0.0
        # Scenarios that lie close together must not pass for knowledge of the place.
        spans = form.box[1] - form.box[0]
        around = np.vstack([self.places(), candidates.places]) if self._spatial else form.box
        self._widths = spans.copy()
        self._widths[: self._dimension] = (
            max(_extent(self.places()), _extent(around) / 2) or spans[0]
        )

    def places(self) -> Floats:
        """Those of all parts."""
        return self._parts.positions[:, 0, : self._dimension]

    def information(self, show: Show) -> Information:
        """One block for each number of parts."""
        sizes, blocks = np.array([own.kinds.size for own in self._cases]), []
        for size in np.unique(sizes):
            owners = np.flatnonzero(sizes == size)
            cases = joined([self._cases[index] for index in owners])
            blocks.append(self._block(self._all, cases, owners, show))
        return Information(blocks, len(sizes))

    def mirrors(self, chosen: Indices, errors: Floats) -> Mirrors | None:
        """Those of sources and leaks."""
        if not self._spatial:
            return None
        grid = self._grid(
            chosen, 1.0, len(np.unique(self._parts.positions[:, 0, self._dimension :], axis=0))
        )
        seen = self._seen_by(chosen)
        self._rough = self._rough or seen.roughness(self._scenarios[:: len(self._cases) // 2 + 1])
        rough = self._rough * math.sqrt(max(len(chosen) / 3, 1))  # It adds up over the sensors.
        return Lookalikes(seen, self._cases, grid, rough).mirrors(errors, self._all)

    def chart(self, chosen: Indices) -> Chart:
        """For the part whose size is the median."""
        seen, grid = self._seen_by(chosen), self._grid(chosen, 0.15, 4)
        sizes = np.linalg.norm(self._parts.weights[:, 0], axis=1)
        middle = np.argsort(sizes, kind="stable")[len(sizes) // 2]
        probes = self._parts.some(np.full(len(grid.points), middle))
        probes.positions[:, 0, : self._dimension] = grid.points
        block = self._block(seen, probes, np.arange(len(grid.points)), lambda words: None)
        sums, least = block.table.sum(axis=0), np.zeros(len(grid.points))
        for own in batches(len(least), math.prod(seen.candidates.core.data_shape)):
            least[own] = sizes[middle] * np.sqrt(
                NOTICED / (seen.strengths(probes.some(own)) + 1e-200)
            )
        # Beside a fixed wall, the prior of the size would seem to locate what nobody notices.
        errors = np.where(least > sizes[middle], self._widths[0], np.sqrt(block.costs(sums)))
        return Chart(grid.axes, float(sizes[middle]), grid.spread(errors), grid.spread(least))

    @cached_property
    def _all(self) -> Seen:
        return self._seen(self.candidates)

    def _seen(self, candidates: Candidates) -> Seen:
        core = candidates.core.for_causes(self.places())
        return Seen(Candidates(core, candidates.noise), form_for(core, self._scenarios))

    def _seen_by(self, chosen: Indices) -> Seen:
        if (last := self._last) is None or last[0] != chosen.tolist():
            self._last = last = chosen.tolist(), self._seen(self.candidates.among(chosen))
        return last[1]

    def _grid(self, chosen: Indices, margin: float, passes: int) -> Grid:
        """Around the scenarios and the candidates: the coarser, the more readings are asked for."""
        core, (lower, upper) = (
            self.candidates.core,
            (own[: self._dimension] for own in self._form.box),
        )
        readings = math.prod(core.data_shape[:-1]) * len(chosen)
        points = int(np.clip(1e8 / readings / passes, 200, 2500 if self._dimension > 1 else 300))
        if core.space is None or not self._spatial:
            return Grid(lower, upper, points, lambda own: np.ones(len(own), bool))
        around = np.vstack([self.places(), self.candidates.places])
        reach = margin * (_extent(around) or self._widths[0])
        lower = np.maximum(lower, around.min(axis=0) - reach)
        upper = np.minimum(upper, around.max(axis=0) + reach)
        return Grid(lower, upper, points, core.space.locator.holds)

    def _block(self, seen: Seen, cases: Cases, owners: Indices, show: Show) -> Block:
        (count, parts), core = cases.kinds.shape, seen.candidates.core
        widths, wanted = self._priors(cases), parts * self._dimension
        shape = seen.candidates.count, widths.shape[1], widths.shape[1], count
        require_memory(
            24.0 * math.prod(shape),
            f"Judging {shape[0]:,} candidates on {count:,} scenarios of {shape[1]:,} numbers",
            "Use fewer candidates or scenarios, or fewer causes in each.",
        )
        table = np.zeros(shape)
        for own in batches(count, shape[1] * math.prod(core.data_shape)):
            rows = seen.rows(cases.some(own), self._dimension)
            rows *= widths[own, :, None, None]
            table[..., own] = products(rows)
            show(f"scenario {own.stop:,} of {count:,}")
        return Block(table, wanted, np.full(count, self._widths[0] ** 2 / parts), owners)

    def _priors(self, cases: Cases) -> Floats:
        """The prior's width for each number, in the order of `Seen.rows`."""
        (count, parts), span, every = cases.kinds.shape, self._widths[-1], self._parts
        # A kink's size is a slope, which counts with what it adds over the span.
        size = _SIZES * np.abs(every.weights * span ** every.kinds[..., None]).max()
        channels = cases.weights.shape[2]
        levels = size / span ** (np.arange(cases.levels.shape[1]) // channels)
        widths = [
            np.maximum(levels, _SIZES * np.abs(every.levels).max(axis=0)),
            np.repeat(size / span**cases.kinds, channels, axis=1),
            np.tile(self._widths[self._dimension :], parts),
            np.tile(self._widths[: self._dimension], parts),
        ]
        return np.hstack([np.broadcast_to(own, (count, own.shape[-1])) for own in widths])


def _extent(points: Floats | tuple[Floats, Floats]) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))
