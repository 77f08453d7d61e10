"""The `Noise` that best describes a residual, by restricted maximum likelihood."""

import math
from typing import Any

import numpy as np
import scipy

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.whitening import Whitening
from sparsefem.inference.linearisation import Linearisation
from sparsefem.optimise.singular import svd

_EVIDENCE = 8.0  # The fall of -2 log likelihood that a further number must bring.
_MOST_ENTRIES = 300_000  # With more in the slopes, the fit has taken a negligible share.
_RANGE = 9.0  # Of the logarithm of each part, around its first guess.

Logs = dict[str, float]


def observed_noise(linear: Linearisation) -> Noise:
    """The declared parts, each at its best size, and each further part that the residual shows."""
    fit, declared = linear.fit, linear.fit.declared or Noise(linear.scatter)
    if fit.uniform is None or linear.freedom < 6:
        return Noise(declared.floor * linear.scatter / linear.noise)
    likelihood = _Likelihood(linear, declared)
    best, logs = likelihood.best(dict.fromkeys(likelihood.declared, 0.0))
    while missing := [name for name in likelihood.possible if name not in logs]:
        # A part that has dwarfed the floor would leave a new one without any effect to start from.
        start = {name: min(max(log, -1), 1) for name, log in logs.items()}
        trials = [likelihood.best(start | dict.fromkeys(_with(name), 0.0)) for name in missing]
        # Of two parts that act alike, the one that comes first is taken.
        scores = [value + _EVIDENCE * len(own) + rank for rank, (value, own) in enumerate(trials)]
        value, found = trials[int(np.argmin(scores))]
        if best - value < _EVIDENCE * math.sqrt(len(found) - len(logs)):
            break
        best, logs = value, found
    return likelihood.noise(logs, likelihood.evaluate(logs)[1])


def drifting(linear: Linearisation, parts: Array, owners: Indices, price: float) -> int:
    """How many of the first parts a drift explains as well, at a `price` in χ² for each part.

    `parts` are their readings, and `owners` gives the part that each of the slopes belongs to.
    """
    likelihood = _Likelihood(linear, linear.fit.declared or Noise(linear.scatter))
    if "drift" not in likelihood.possible or linear.fit.uniform is None:
        return 0
    logs, values = dict.fromkeys([*likelihood.declared, "drift", "memory"], 0.0), []
    counts = np.unique(np.linspace(0, len(parts), 12).round().astype(int))
    for count in counts:
        likelihood.leave_out(parts[:count].sum(axis=0), owners >= count)
        value, logs = likelihood.best(logs)
        values.append(value - price * count)
        if values[-1] > min(values) + price * (len(parts) - count):
            break
    return int(counts[np.argmin(values)])


def _with(name: str) -> list[str]:
    return [name, "memory"] if name == "drift" else [name]


class _Likelihood:
    """A function of each part's logarithm over its first guess, with the common size eliminated."""

    def __init__(self, linear: Linearisation, declared: Noise) -> None:
        self._linear, fit = linear, linear.fit
        self._residual = np.where(fit.present, fit.data - linear.fitted, 0)
        self._present, self._restricted = fit.present, True
        if fit.misfit is not None:
            kept = np.bincount(linear.lines[0] // linear.width, minlength=fit.data.size)
            self._present = (kept == linear.width).reshape(fit.data.shape)
        self._slopes = linear.slopes[:0]
        if 0 < linear.slopes.size <= _MOST_ENTRIES:
            seen = np.linalg.norm(linear.unit_rows, axis=1)
            self._slopes = np.tensordot(linear.root[seen > 1e-3 * seen.max()], linear.slopes, 1)
        signal = fit.core.signal(linear.fitted)
        share = linear.noise / max(np.sqrt(np.mean(np.abs(signal[fit.present]) ** 2)), 1e-300)
        times = np.unique(fit.whitening.times)
        timed = len(times) > 3 and (fit.core.sensors is not None or fit.data.ndim == 1)
        self._guess: dict[str, Any] = {"offset": linear.noise, "gain": share, "relative": share}
        if timed:
            memory = math.sqrt(np.median(np.diff(times)) * np.ptp(times))
            self._guess |= {"drift": linear.noise, "memory": memory}
        self.possible = [name for name in self._guess if name != "memory"]
        if fit.whitening.table[0] < 2:  # Then an offset is a floor, and a gain a relative error.
            self.possible = ["relative"]
        given = {name: part for name, part in vars(declared).items() if np.any(part)}
        if "drift" not in given:
            given.pop("memory", None)
        self._guess |= {"floor": declared.floor} | given
        self.declared = [name for name in given if name != "floor"]

    def leave_out(self, readings: Array, kept: Array) -> None:
        """Take readings out of the fit, with their slopes. The likelihood is then the plain one."""
        linear, self._restricted = self._linear, False
        self._residual = np.where(self._present, linear.fit.data - linear.fitted + readings, 0)
        sizes = np.linalg.norm(linear.rows, axis=1)
        self._slopes = (linear.slopes.T / np.where(sizes > 0, sizes, 1)).T[kept]

    def noise(self, logs: Logs, size: float = 1.0) -> Noise:
        parts = {
            name: self._guess[name] * math.exp(log) * (1 if name == "memory" else size)
            for name, log in logs.items()
        }
        return Noise(self._guess["floor"] * size, **parts)

    def evaluate(self, logs: Logs) -> tuple[float, float]:
        """-2 log likelihood but for a constant, and the best common size."""
        linear, fit = self._linear, self._linear.fit
        whitening = Whitening(self.noise(logs), fit.core, self._present, linear.fitted)
        stack = np.concatenate([self._slopes, self._residual[None]]).astype(fit.data.dtype)
        rows = np.ascontiguousarray(whitening.apply(stack)).reshape(len(stack), -1).view(float)
        rows = rows / (whitening.level or 1)
        _, sizes, basis = svd(rows[:-1])
        residual = rows[-1] - (basis @ rows[-1]) @ basis
        left = linear.width * (self._present.sum() - whitening.lost)
        left = max(left - len(linear.slopes) * self._restricted, 1)
        square = max(float(residual @ residual), 1e-300) / left
        volume = linear.width * whitening.volume
        volume += 2 * np.log(np.maximum(sizes, 1e-300)).sum() * self._restricted
        return left * math.log(square) + volume, math.sqrt(square * linear.width)

    def best(self, start: Logs) -> tuple[float, Logs]:
        def value(logs: Floats) -> float:
            return self.evaluate(dict(zip(start, logs, strict=True)))[0]

        first = np.array(list(start.values()))
        if not start:
            return value(first), start
        bounds = [(-_RANGE, _RANGE)] * len(start)
        options = {"ftol": 1e-6, "eps": 1e-5, "maxiter": 40}
        found = scipy.optimize.minimize(
            value, first, method="L-BFGS-B", bounds=bounds, options=options
        )
        return float(found.fun), dict(zip(start, found.x.tolist(), strict=True))
