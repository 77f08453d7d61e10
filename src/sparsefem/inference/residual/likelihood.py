"""The likelihood of a linearised fit, when rivals of some sizes add to the declared noise."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.whitening import Whitening
from sparsefem.inference.residual.linearisation import OUTLIER, Linearisation
from sparsefem.inference.residual.rivals import DRIFT, FLOOR, LEFT_OVER, SHAPELESS, Rival, rivals_of
from sparsefem.linalg.gram import gram_triangle

PRICE = 9.0  # Of a rival, in χ². Chance pays it once in 700 fits.
MEMORY = "memory"
_MOST_ENTRIES = 300_000  # With more in the slopes, the fit has taken a negligible share.
_ABSORBED = 20.0  # The standard errors by which a rival may move the fit, beyond what it leaves.
_EXACT = 0.1  # Of the declared noise. What is left of exact data has a pattern, and does no harm.

Sizes: TypeAlias = Mapping[str, float]
"""The logarithm of each rival's size over the floor's, and that of a drift's memory."""


class Weighing(NamedTuple):
    """-2 log likelihood with the prices: `value` compares rivals, and `score` compares parts.

    The first is restricted to what the fit has left. Both count what the fitted numbers lose in
    precision to the rivals, as Occam's razor asks. All of the noise is `scale` times as large as
    stated, where that is `estimated`.
    """

    sizes: Sizes
    value: float
    score: float
    scale: float
    estimated: bool


def patterned(weighing: Weighing, fit: Fit) -> bool:
    """Whether no one fault of a known shape explains the residual: the model may be wrong."""
    scattered = fit.declared is not None and weighing.scale > 1
    return len(
        weighing.sizes.keys() - {FLOOR}
    ) + scattered > 1 or not weighing.sizes.keys().isdisjoint(SHAPELESS)


class Likelihood:
    """With `free`, the noise is the given one but for its size, and only those `rivals` compete."""

    def __init__(
        self,
        linear: Linearisation,
        free: Noise | None = None,
        rivals: dict[str, Rival] | None = None,
    ) -> None:
        self.linear, fit = linear, linear.fit
        self._free = free is not None or fit.declared is None
        self._base = free or fit.declared or Noise(1.0)
        self.rivals = rivals_of(linear) if rivals is None else rivals
        self._present = linear.counted
        self._residual = np.where(self._present, fit.data - linear.fitted, 0)
        self._outliers = linear.width * int(fit.present.sum() - self._present.sum())
        self._least = 1e-7 * np.abs(linear.fitted[fit.present]).max()
        times = np.unique(fit.whitening.times)
        self._gap = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
        self.longest = math.log(10 * (np.ptp(times) or 1) / self._gap)
        """The logarithm of a memory, beyond which a drift is a walk and an offset."""
        self._left = float(np.linalg.norm(self._residual))
        self._norms = {
            name: float(
                np.linalg.norm(rival.pattern.readings * self._present) * np.mean(rival.unit)
            )
            for name, rival in self.rivals.items()
        }
        self._known: dict[tuple[tuple[str, float], ...], Weighing] = {}
        self.at({})

    def at(self, sizes: Sizes) -> Weighing:
        """With the fitted numbers at their best for this noise."""
        if (key := tuple(sorted(sizes.items()))) not in self._known:
            try:
                self._known[key] = self._weighed(sizes)
            except np.linalg.LinAlgError:  # For exact data, rivals can lie 16 digits apart.
                self._known[key] = self._known[()]._replace(sizes=sizes, value=1e100, score=1e100)
        return self._known[key]

    def noise(self, sizes: Sizes, scale: float = 1.0, floor: float | None = None) -> Noise:
        """The parts that a `Noise` can state. The declared ones are scaled by `floor`, if given."""
        parts = {
            name: value if name == MEMORY else value * (scale if floor is None else floor)
            for name, value in vars(self._base).items()
        }
        for name, log in sizes.items():
            if name == MEMORY:
                parts[name] = self._gap * math.exp(log)
            elif name in self.rivals and (rival := self.rivals[name]).part:
                parts[name] = np.hypot(parts[name], rival.unit * scale * self._size(name, sizes))
        return Noise._unchecked(parts)

    def whitening(self, sizes: Sizes) -> Whitening:
        """For that noise, and the other rivals' patterns."""
        return self._whitening(sizes, 1.0, None, self._present)

    def fit(self, weighing: Weighing, declared: Fit) -> Fit:
        """The fit under the rivals. The noise that was declared is never lowered."""
        if not weighing.sizes or declared.uniform is None:
            return declared
        floor = weighing.scale if self._free else max(weighing.scale, 1)
        whitening = self._whitening(weighing.sizes, weighing.scale, floor, declared.present)
        return declared.whitened(whitening)

    def noticeable(self, name: str, sizes: Sizes) -> float:
        """The logarithm of the size at which a further rival about doubles the variance."""
        rival, whitening = self.rivals[name], self.whitening(sizes)
        readings, _, on_top = rival.pattern
        seen = np.linalg.norm(readings if on_top else whitening.apply(readings))
        size = float(seen * np.mean(rival.unit)) / (whitening.level or 1)
        return math.log(math.sqrt(rival.rank) / max(size, 1e-150))

    def spread(self, weighing: Weighing, weights: Array) -> Floats:
        """A root of the covariance of sums of the readings with `weights`, under this noise."""
        rows = self.whitening(weighing.sizes).coloured(weights * self._present)
        return np.asarray(rows * weighing.scale / math.sqrt(self.linear.width))

    @cached_property
    def _slopes(self) -> Array:
        """In the combinations of numbers that the data see."""
        sizes = np.linalg.norm(self.linear.unit_rows, axis=1)
        seen = sizes > 1e-3 * sizes.max(initial=0)
        return np.tensordot(self.linear.root[seen] / sizes[seen, None], self.linear.slopes, 1)

    def _whitening(
        self, sizes: Sizes, scale: float, floor: float | None, present: Array
    ) -> Whitening:
        further = [
            rival.pattern._replace(readings=rival.pattern.readings * scale * math.exp(sizes[name]))
            for name, rival in self.rivals.items()
            if name in sizes and not rival.part
        ]
        noise, linear = self.noise(sizes, scale, floor), self.linear
        return Whitening(noise, linear.fit.core, present, linear.fitted, further)

    def _overgrowth(self, sizes: Sizes, scale: float, level: float) -> float:
        """A rival that the fitted numbers all but imitate would grow without end."""
        ratios = [1.0]
        for name in sizes.keys() & self._norms:
            apart = self.rivals[name].rank > 2 * len(self.linear.rows)
            room = self._left * (3 if apart else 1) + _ABSORBED * scale * level
            size = scale * self._size(name, sizes)
            # The second order leaves less of the mesh's error than there was.
            ratios += [size * self._norms[name] / room, size * (name in LEFT_OVER)]
        return math.log(max(ratios))

    def _size(self, name: str, sizes: Sizes) -> float:
        """A drift is given by its change from reading to reading, which the data fix best."""
        return math.exp(
            sizes[name] + (math.log1p(math.exp(sizes[MEMORY])) / 2 if name == DRIFT else 0)
        )

    def _factor(self, whitening: Whitening, slopes: Array) -> Floats:
        stack = np.concatenate([slopes, self._residual[None]]).astype(self._residual.dtype)
        rows = np.ascontiguousarray(whitening.apply(stack)).reshape(len(stack), -1).view(float)
        factor = np.zeros((len(rows), len(rows)))
        if (found := gram_triangle(rows)) is None:
            found = np.asarray(np.linalg.qr(rows.T, mode="r"))
        factor[: rows.shape[1]] = found / (whitening.level or 1)
        return np.asarray(factor + np.diag(1e-150 * (np.diagonal(factor) == 0)))

    def _weighed(self, sizes: Sizes) -> Weighing:
        linear, whitening = self.linear, self.whitening(sizes)
        slopes = self._slopes if linear.slopes.size <= _MOST_ENTRIES else linear.slopes[:0]
        diagonal = np.abs(np.diagonal(self._factor(whitening, slopes)))
        count = linear.width * (int(self._present.sum()) - whitening.lost)
        left, squares = max(count - len(self._slopes), 1), linear.width * diagonal[-1] ** 2
        fixed = linear.width * whitening.volume + PRICE * len(sizes.keys() - {MEMORY})
        taken = 2 * float(np.log(diagonal[:-1]).sum())
        if not sizes:
            self._taken = taken
        fixed += taken - self._taken
        least = self._least / (whitening.level or 1) if self._free else _EXACT
        scale = max(math.sqrt(squares / left), least, 1e-150)
        rest = fixed + squares / scale**2 + PRICE * (not self._free)
        if not self._free and fixed + squares <= rest + 2 * left * math.log(scale):
            rest, scale = fixed + squares, 1.0
        rest += (100 + 10 * count) * self._overgrowth(sizes, scale, whitening.level or 1)
        score = rest + 2 * (count + self._outliers) * math.log(scale)
        if self._outliers:
            score += self._outliers * (OUTLIER**2 + 2 * math.log(whitening.level or 1))
        return Weighing(sizes, rest + 2 * left * math.log(scale), score, scale, scale != 1)
