"""What a residual says of a fit: the rivals that it needs, and the errors under them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from sparsefem.arrays import Floats
from sparsefem.errors import warn
from sparsefem.fem.sensors import Sensors
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.whitening import Whitening
from sparsefem.inference.contest import challengers, chosen, observed_noise, without
from sparsefem.inference.likelihood import MEMORY, PRICE, Likelihood, Weighing, patterned
from sparsefem.inference.linearisation import Linearisation, beyond_chance, entry_weight
from sparsefem.inference.rivals import SCATTER
from sparsefem.mesh.cells import Mesh
from sparsefem.text import listed

_GRADES = {"closely": 0.1, "roughly": 0.7, "poorly": 1.0}
_FAR_ABOVE = 1.5
_FEW = 30  # With more degrees of freedom, Student's factor is below 1.04.
_WINDOW = 5.0  # An explanation that is worse by more than this χ² has no say in the errors.
_CAUTION = 3.0  # A rival is so much cheaper for the errors than for the verdict.
_LEAST = 1e-3  # The share of what is known that the others hold, without any one sensor.


class Verdict:
    """`findings` follow the words "The residual", and `notes` are further sentences for the reader.

    `linear` is the fit under the declared noise. `actual` is that which gave the numbers, if it had
    the rivals that `weighing` chose.
    """

    def __init__(
        self,
        linear: Linearisation,
        weighing: Weighing | None = None,
        actual: Linearisation | None = None,
    ) -> None:
        self.noise, self.scatter, self.fitted = linear.noise, linear.scatter, linear.fitted
        self.data, core = linear.fit.data, linear.fit.core
        self.sensors: Sensors | None = core.sensors
        self.mesh: Mesh = core.mesh
        self.points, self._counted = core.points, linear.counted
        self._scatter = np.sqrt(np.mean(np.abs(self.data - self.fitted)[self._counted] ** 2))
        self._source: Linearisation | Noise = linear
        self.settled = True
        """Whether the search for the fit came to its end."""
        self.mesh_error: float | None = None
        self.corrected = False
        """Whether the mesh's error is taken out."""
        self.notes: list[str] = []
        likelihood = Likelihood(linear)
        best = likelihood.at(weighing.sizes) if weighing else chosen(likelihood)
        self.score, self.price = best.score, 0.0
        """That of its rivals, and the price of its parts."""
        self.findings = list(
            dict.fromkeys(own.words for k, own in likelihood.rivals.items() if k in best.sizes)
        )
        above = best.scale > 1 or (
            best.sizes and beyond_chance(linear.scatter, linear.noise, linear.freedom)
        )
        if linear.fit.declared is not None and above:
            self.findings.insert(0, SCATTER)
        self.covariance = _covariance(likelihood, best, actual or linear)
        self.patterned = patterned(best, linear.fit)
        self.wary = bool(self.findings) or linear.fit.drifts
        """Whether the model may err: a declared drift hides any smooth error."""
        self.without_a_sensor = np.zeros(len(linear.rows))
        """The errors if any one sensor is lost, where it is not known what the model lacks."""
        if (
            (self.patterned or linear.fit.drifts)
            and linear.fit.whitening.table[1] > 2
            and len(linear.rows)
        ):
            self.without_a_sensor = _without_each_sensor(actual or linear)
        self._left_out = self.patterned and bool(self.without_a_sensor.any())
        self.under_rivals = self.errors
        """The errors before the fallback."""
        self.widen(self.without_a_sensor * self._left_out)
        if self.patterned and linear.fit.drifts:
            self.widen(_without_drift(linear) / 2)

    @property
    def consistent(self) -> bool:
        """Whether the declared noise explains the residual."""
        return not self.findings

    @property
    def errors(self) -> Floats:
        """The standard error of each number."""
        return np.asarray(np.sqrt(np.diagonal(self.covariance)))

    @property
    def unexplained(self) -> float:
        """The residual's share of the readings' variation, both as root mean squares."""
        return float(min(self._scatter / (np.std(self.data[self._counted]) or np.inf), 1))

    def beats(self, other: "Verdict") -> bool:
        """Whether it explains its data clearly better."""
        return self.score + self.price < other.score + other.price - PRICE

    def widen(self, more: Floats) -> None:
        """Add to each error, by their squares."""
        self.restate(np.hypot(self.errors, more))

    def restate(self, errors: Floats) -> None:
        """Take these errors, and keep their correlations."""
        self.covariance = _with_errors(self.covariance, errors)

    def blame_mesh(self, truer: "Verdict") -> None:
        """Take the findings of the corrected data, which are explained better than these."""
        if self.findings:
            self.findings = ['holds the mesh\'s error, which mesh_error="remove" takes out']
            self.findings += truer.findings if truer.scatter > self.scatter / 2 else []
        self.patterned, self._left_out = truer.patterned, truer._left_out

    @property
    def grade(self) -> str:
        """How the model fits, by the share that is unexplained. Empty if it fits to the noise."""
        grades = (word for word, most in _GRADES.items() if self.unexplained <= most)
        return "" if self.consistent else next(grades)

    def summary(self) -> str:
        """How much of the readings is left unexplained, and what became of the mesh's error."""
        share = f"{100 * self.unexplained:.2g}%" if self.unexplained < 0.995 else "all"
        fits = f"The model fits {self.grade}" if self.grade else "The residual shows no pattern"
        words = f"{fits}, and {share} of the signal is unexplained."
        if self.corrected:
            words += f" The mesh's error, of up to {self.mesh_error:,.1f} errors, is taken out."
        return words

    def sentences(self) -> list[str]:
        """What the residual shows, and then the notes."""
        if self.consistent:
            return self.notes
        found = f"The residual {listed(self.findings)}."
        if len(self.covariance):
            further = ", and for the scatter of fits that each leave one sensor out"
            found += f" The errors are widened for that{further * self._left_out}."
        return [found, *self.notes]

    def check(self) -> None:
        """Warn of a residual that is far above the noise."""
        if self.findings and self.scatter > _FAR_ABOVE * self.noise:
            warn(
                f"The residual is {self.scatter / self.noise:.3g} times the noise, so the model "
                f"does not explain the data: it {listed(self.findings)}. Check the units, the "
                "boundary values, the mesh and any time steps, and where the readings count from. "
                "Calibrate the coefficients, declare offsets and drift with Noise, or use Huber "
                "for outliers."
            )

    def observed_noise(self) -> Noise:
        """Found when it is first asked for."""
        if isinstance(source := self._source, Linearisation):
            self._source = source = observed_noise(source)
        return source

    def __getstate__(self) -> dict[str, Any]:
        self.observed_noise()  # After which nothing of the model is needed.
        return vars(self)


def _covariance(likelihood: Likelihood, best: Weighing, actual: Linearisation) -> Floats:
    """That under the best explanation, with the 95% intervals of all that are nearly as good."""
    linear = likelihood.linear
    if not len(linear.rows):
        return linear.covariance
    student, family = _student(linear.freedom), _nearly_as_good(likelihood, best)
    if len(family) == 1 and not best.sizes:
        scale = 1.0 if linear.fit.declared is None else best.scale
        return linear.covariance * (1 if scale < 1 or not best.estimated else scale * student) ** 2
    weights = np.array([actual.fit.spread(row) for row in actual.root.T @ actual.influence])
    sizes = [
        np.linalg.norm(likelihood.spread(own, weights), axis=1) * (student if own.estimated else 1)
        for own, _ in family
    ]
    chances = np.exp(-(np.array([value for _, value in family]) - best.value) / 2)
    errors = _half_widths(chances / chances.sum(), np.array(sizes)) / 1.96
    # What the data cannot see keeps its huge error, and a declared noise is never lowered.
    least = np.sqrt(np.diagonal(linear.covariance)) * (
        1 if linear.fit.noise else best.scale / linear.noise
    )
    root = likelihood.spread(best, weights)
    return _with_errors(root @ root.T + linear.covariance, np.maximum(errors, least))


def _nearly_as_good(likelihood: Likelihood, best: Weighing) -> list[tuple[Weighing, float]]:
    """The best rivals, those with one more, and those with one changed: each over its sizes."""
    bases = [best.sizes, *(without(best.sizes, name) for name in best.sizes if name != MEMORY)]
    family = [] if best.sizes else [(best, best.value + _CAUTION)]
    for base in bases[:2] if len(bases) < 3 else bases[:1]:
        for other in challengers(likelihood, base):
            if other.value < best.value + _WINDOW:
                (name,) = other.sizes.keys() - base.keys() - {MEMORY}
                # Of few sensors the size is itself unsure, which gives Student's law.
                width = min(0.7 / math.sqrt(likelihood.rivals[name].rank), 0.4)
                logs = other.sizes[name] + width * np.arange(-3, 7)
                trials = [likelihood.at({**other.sizes, name: log}) for log in logs.tolist()]
                family += [(own, own.value - 2 * math.log(width)) for own in trials]
    return family or [(best, best.value)]


def _half_widths(chances: Floats, sizes: Floats) -> Floats:
    """Of the intervals that hold 95% of a mixture of normal laws, by bisection."""
    sizes = np.maximum(sizes, 1e-300)
    low, high = np.log(sizes.min(axis=0)), np.log(2 * sizes.max(axis=0))
    for _ in range(16):
        missed = chances @ scipy.special.ndtr(-np.exp(middle := (low + high) / 2) / sizes)
        low, high = np.where(missed > 0.025, (middle, high), (low, middle))
    return np.asarray(np.exp(high))


def _student(freedom: int) -> float:
    """By how much a 95% interval grows, if its error is itself estimated."""
    return float(scipy.special.stdtrit(max(freedom, 1), 0.975) / 1.96) if freedom < _FEW else 1.0


def _with_errors(covariance: Floats, errors: Floats) -> Floats:
    scales = errors / np.maximum(np.sqrt(np.diagonal(covariance)), 1e-300)
    return np.asarray(covariance * scales * scales[:, None])


def _without_drift(linear: Linearisation) -> Floats:
    """The way to the fit without a declared drift, which is as good once that is contradicted.

    A drift shifts the weight from the readings to their changes, and so to other faults of a model.
    """
    fit = linear.fit
    assert fit.declared is not None
    plain = Whitening(replace(fit.declared, drift=0), fit.core, fit.present, linear.fitted)
    other = linear.under(fit.whitened(plain))
    return other.step(other.residual)


def _without_each_sensor(linear: Linearisation) -> Floats:
    """The jackknife's errors, from one Gauss-Newton step without each sensor.

    A number may rest on one sensor, and by luck not move without it. So no error is below that of
    the fit which lacks the sensor that matters most.
    """
    sensors, steps = linear.fit.whitening.table[1], []
    entries, worst = np.arange(len(linear.residual)) // linear.width % sensors, 0.0
    for own in np.argsort(entries, kind="stable").reshape(sensors, -1):
        influence = linear.influence[:, own]
        leverage = influence @ linear.unit_rows[:, own].T
        shares, directions = np.linalg.eigh((leverage + leverage.T) / 2)
        moves, others = linear.root.T @ directions, np.maximum(1 - shares, _LEAST)
        steps.append(moves @ (influence @ linear.residual[own] @ directions / others))
        worst = np.maximum(worst, moves**2 @ (1 / others))
    scatter = np.std(steps, axis=0) * math.sqrt(sensors - 1) * _student(max(sensors - 1, 6))
    size = max(linear.scatter, linear.noise) ** 2 * entry_weight(linear.fit)
    return np.asarray(np.maximum(scatter, np.sqrt(worst * size)))
