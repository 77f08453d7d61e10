"""Whether a residual agrees with the noise, in size and in pattern."""

import math

import numpy as np
import scipy
import scipy.sparse as sp

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.errors import warn
from sparsefem.inference.linearisation import Linearisation
from sparsefem.optimise.singular import svd

_CHANCE = 0.002  # Of each test on a right model. All together then fail one fit in sixty.
_FAR_ABOVE = 1.5
_STRETCHES = 6


def findings(linear: Linearisation) -> list[str]:
    """What contradicts the noise, in words that follow "The residual". Empty if nothing does."""
    fit, places = linear.fit, linear.lines[0]
    residual = linear.residual[places]
    residual = residual - (linear.basis @ residual) @ linear.basis
    left = len(places) - len(linear.basis) - linear.width * fit.whitening.lost
    if left < 1:
        return []
    found = []
    squares = linear.width * (residual @ residual) / linear.noise**2
    if fit.noise is not None and scipy.special.chdtrc(left, squares) < _CHANCE:
        found.append("exceeds the noise beyond chance")
    # What is left of exact data has a pattern, and does no harm.
    exact = max(0.1 * (fit.noise or 0), 1e-7 * np.abs(fit.target - linear.residual).max())
    if linear.scatter > exact and left > 3:
        chances = _patterns(linear, residual, left)
        found += [words for words, chance in chances.items() if chance < _CHANCE]
    return found


def _patterns(linear: Linearisation, residual: Floats, left: int) -> dict[str, float]:
    """The chance that noise of any size shows each pattern as strongly."""
    fit, (places, lines, _) = linear.fit, linear.lines
    signal = fit.core.signal(linear.fitted)

    def along(pattern: Floats, groups: Indices) -> float:
        return _explained(linear.basis, residual, left, pattern, groups)

    def seen(readings: Array) -> Floats:
        whitened: Floats = fit.flat(np.where(fit.present, readings, 0))[places]
        return np.where(np.abs(whitened) > 1e-9 * np.abs(readings).max(), whitened, 0)

    offsets = along(seen(np.full_like(fit.data, 1 + 1j if linear.width == 2 else 1)), lines)
    several = fit.whitening.table[1] > 1
    chances = {"has an offset for each sensor" if several else "has an offset": offsets}
    if (gains := fit.core.gain_patterns(np.where(fit.present, signal, np.nan))) is None:
        chances["grows with a sensor's reading"] = _sized(linear, residual, left, [seen(signal)])
    else:
        rows = np.array([seen(np.nan_to_num(gain)) for gain in gains])
        chances["has a gain for each electrode"] = _spanned(linear.basis, residual, left, rows)
    if several and len(linear.shifts):
        shifts = [seen(shift) for shift in linear.shifts]
        # The sources take up most of this fault, so its test gets three shares of the chance.
        chances["looks as if sensors were misplaced"] = _sized(linear, residual, left, shifts) / 3
    wanders = "wanders in time" if fit.core.sensors else "wanders from reading to reading"
    chances[wanders] = _wandering(linear.basis, residual, left, np.diff(lines) == 0)
    counts = np.bincount(lines)
    if counts.max() >= 4 * _STRETCHES:
        ranks = np.arange(len(lines)) - (np.cumsum(counts) - counts)[lines]
        stretches = _STRETCHES * lines + _STRETCHES * ranks // counts[lines]
        slow = along(np.ones(len(lines)), stretches)
        chances[wanders] = min(chances[wanders], slow)
    times = fit.whitening.times
    if fit.core.sensors is not None and len(times) > 1 and (np.diff(times) > 0).all():
        rates = np.asarray(np.gradient(signal.reshape(len(times), -1), times, axis=0))
        pace = rates * times[:, None]
        chances["runs ahead or behind"] = along(seen(pace.reshape(signal.shape)), 0 * lines)
    return chances


def _explained(
    basis: Floats, residual: Floats, left: int, pattern: Floats, groups: Indices
) -> float:
    """Fisher's test for a multiple of the pattern in each group of entries."""
    norms = np.sqrt(np.bincount(groups, pattern**2))
    entries = pattern / np.where(norms > 0, norms, 1)[groups], (groups, np.arange(len(groups)))
    rows = sp.csr_array(entries)[np.flatnonzero(norms)]
    overlap, shares = rows @ basis.T, rows @ residual
    # The rows are orthonormal but for what the fit has taken of them.
    taken, directions = np.linalg.eigh(overlap.T @ overlap)
    usable = taken < 1 - 1e-6
    extra = (shares @ overlap @ directions[:, usable]) ** 2 @ (1 / (1 - taken[usable]))
    return _fisher(shares @ shares + extra, len(shares) - (~usable).sum(), residual, left)


def _sized(linear: Linearisation, residual: Floats, left: int, patterns: list[Floats]) -> float:
    """The same where each line's multiples are of one random size, so strong lines count most.

    The statistic is a weighted sum of squares. Its law is taken from three moments.
    """
    places, size = (linear.lines[1], np.arange(len(residual))), np.abs(patterns).max() or 1
    rows = sp.vstack([sp.csr_array((pattern / size, places)) for pattern in patterns])
    gram, overlap = rows @ rows.T, rows @ linear.basis.T
    moved, inner = gram @ overlap, overlap.T @ overlap
    first = gram.trace() - inner.trace()
    second = (gram * gram).sum() - 2 * (moved * overlap).sum() + (inner**2).sum()
    third = (gram @ gram * gram).sum() - 3 * (moved**2).sum()
    third += (inner * (3 * overlap.T @ moved - inner @ inner)).sum()
    if not first > 1e-4 * gram.trace() or min(second, third) <= 0:
        return 1.0
    count, variance = second**3 / third**2, residual @ residual / left
    if known := linear.fit.noise is not None and linear.noise**2 / linear.width < variance:
        variance = linear.noise**2 / linear.width
    squares = max((((rows @ residual) ** 2).sum() / variance - first) * second / third + count, 0)
    if known:
        return float(scipy.special.chdtrc(count, squares))
    return _fisher(squares * variance, count, residual, left)


def _spanned(basis: Floats, residual: Floats, left: int, rows: Floats) -> float:
    """The same for a few patterns that overlap."""
    size = np.linalg.norm(rows, axis=1).max()
    _, values, directions = svd(rows - rows @ basis.T @ basis)
    shares = directions[values > 1e-6 * size] @ residual
    return _fisher(shares @ shares, len(shares), residual, left)


def _fisher(explained: float, count: float, residual: Floats, left: int) -> float:
    if not 0 < count < left:
        return 1.0
    share = min(explained / (residual @ residual), 1)
    return float(scipy.special.betainc((left - count) / 2, count / 2, 1 - share))


def _wandering(basis: Floats, residual: Floats, left: int, linked: Array) -> float:
    """Durbin and Watson's test, by the beta law that has the mean and variance of its ratio."""
    if linked.sum() < 4:
        return 1.0
    shift = sp.diags_array([linked / 2, linked / 2], offsets=[-1, 1])
    moved = shift @ basis.T
    inside = basis @ moved
    rank = len(residual) - len(basis)
    mean = -np.trace(inside) / rank
    square = linked.sum() / 2 - 2 * (moved**2).sum() + (inside**2).sum()
    variance = 2 * (square / rank - mean**2) / (left + 2)
    if not 1e-12 < variance < 1 - mean**2:
        return 1.0
    ratio, size = (
        residual @ (shift @ residual) / (residual @ residual),
        (1 - mean**2) / variance - 1,
    )
    return float(
        scipy.special.betainc(size * (1 - mean) / 2, size * (1 + mean) / 2, (1 - ratio) / 2)
    )


def beyond_chance(scatter: float, noise: float, freedom: int) -> bool:
    """Whether the residual is four standard deviations above what the noise makes of it."""
    return scatter > noise * (1 + 4 / math.sqrt(2 * max(freedom, 1)))


def check_residual(scatter: float, noise: float, freedom: int) -> None:
    """Warn if the residual's standard deviation is far above the noise, and beyond chance."""
    if scatter > _FAR_ABOVE * noise and beyond_chance(scatter, noise, freedom):
        warn(
            f"The residual is {scatter / noise:.3g} times the noise, so the model does not explain "
            "the data. Check the units, the boundary values, that the mesh and any time steps are "
            "fine enough, and where the readings count from. Calibrate the coefficients, declare "
            "offsets and drift with Noise, lower the weight, or use Huber for outliers."
        )
