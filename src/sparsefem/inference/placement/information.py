"""What each candidate tells of each scenario. The Fisher information of a layout is their sum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sparsefem.arrays import Array, Floats, Indices

_CACHED = 60_000  # The entries of the matrices that are inverted at once.


@dataclass(frozen=True)
class Block:
    """The information `(candidates, numbers, numbers, cases)` on cases with equally many numbers.

    The numbers are scaled so that their prior is the identity. The last `wanted` of them count, and
    `scales` turn the sum of their variances into the squared error of the scenarios `owners`.
    """

    table: Floats
    wanted: int
    scales: Floats
    owners: Indices

    def costs(self, sums: Floats) -> Floats:
        """The squared errors `(..., cases)`, for sums `(..., numbers, numbers, cases)` of rows."""
        return self.scales * variances(sums, self.wanted)

    def among(self, candidates: Indices) -> Self:
        """For these candidates alone."""
        return replace(self, table=self.table[candidates])


@dataclass(frozen=True)
class Information:
    """Blocks that together hold a number of `scenarios`. The cost is their mean squared error."""

    blocks: Sequence[Block]
    scenarios: int

    @property
    def candidates(self) -> int:
        """How many there are."""
        return len(self.blocks[0].table)

    @property
    def work(self) -> float:
        """About the operations that trying one candidate takes."""
        return float(sum(b.table[0].size * b.table.shape[1] for b in self.blocks))

    def among(self, candidates: Indices) -> "Information":
        """For these candidates alone."""
        return Information([block.among(candidates) for block in self.blocks], self.scenarios)

    def squares(self, chosen: Indices) -> Floats:
        """The squared error of each scenario."""
        total = np.zeros(self.scenarios)
        for block in self.blocks:
            np.add.at(total, block.owners, block.costs(block.table[chosen].sum(axis=0)))
        return total

    def cost(self, chosen: Indices) -> float:
        """That of a layout."""
        return float(self.squares(chosen).mean())

    def costs_with(self, chosen: Indices, tried: Indices) -> Floats:
        """That of a layout with each one more candidate."""
        total = np.zeros(len(tried))
        for block in self.blocks:
            base = block.table[chosen].sum(axis=0)
            for own in batches(len(tried), base.size, _CACHED):
                total[own] += block.costs(block.table[tried[own]] + base).sum(axis=-1)
        return total / self.scenarios

    def blind(self, chosen: Indices) -> Array:
        """Which scenarios owe their error to the prior: it grows if the prior is made wider."""
        flags = np.zeros(self.scenarios, bool)
        for block in self.blocks:
            sums = block.table[chosen].sum(axis=0)
            diagonal = sums * np.eye(len(sums))[:, :, None]  # It stands for the round-off.
            narrow = variances(sums + 1e-10 * diagonal, block.wanted)
            wide = 1e4 * variances(1e4 * (sums + 1e-14 * diagonal), block.wanted)
            flags[block.owners] = wide > 2 * narrow
        return flags


def variances(sums: Floats, wanted: int) -> Floats:
    """The trace of the last `wanted` rows of (I + sums)⁻¹, by elimination in all cases at once.

    LAPACK takes five times as long over so many small matrices.
    """
    rest = np.moveaxis(sums, (-3, -2), (0, 1))
    spread = (1,) * (rest.ndim - 2)
    inverse, total = np.eye(wanted).reshape(wanted, wanted, *spread), np.zeros(rest.shape[2:])
    while len(rest):
        pivot = 1 + np.maximum(rest[0, 0], 0)
        factors = (rest[1:, 0] / pivot)[:, None]
        if len(rest) <= wanted:
            total += (inverse[0] ** 2).sum(axis=0) / pivot
            inverse = inverse[1:] - factors * inverse[0]
        rest = rest[1:, 1:] - factors * rest[0, 1:]
    return total


def products(rows: Floats) -> Floats:
    """From whitened slopes `(..., numbers, times, candidates)` to each candidate's information."""
    return np.asarray(np.einsum("...pts,...qts->spq...", rows, rows))


def batches(count: int, size: float, most: float = 4e6) -> Iterator[slice]:
    """Slices of `count` items, each of which has `size` entries, with about `most` in each."""
    step = max(int(most / max(size, 1)), 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
