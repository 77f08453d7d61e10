"""What a residual says of a fit: the rivals that it needs, and the errors under them."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import warn
from sparsefem.fem.sensors import Sensors
from sparsefem.fitting.noise import Noise
from sparsefem.inference.residual.contest import chosen, observed_noise
from sparsefem.inference.residual.likelihood import PRICE, Likelihood, Weighing, patterned
from sparsefem.inference.residual.linearisation import Linearisation, beyond_chance
from sparsefem.inference.residual.rivals import SCATTER
from sparsefem.inference.residual.standard_errors import (
    under_rivals,
    with_errors,
    without_drift,
    without_each_sensor,
)
from sparsefem.mesh.cells import Mesh
from sparsefem.text import listed

_GRADES = {"closely": 0.1, "roughly": 0.7, "poorly": 1.0}
_FAR_ABOVE = 1.5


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
        self.paths, self.wind = core.paths, core.wind
        self.discount(_zeros(linear))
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
        self.findings = _findings(linear, likelihood, best)
        self.covariance = under_rivals(likelihood, best, actual or linear)
        self.under_rivals = self.errors
        """The errors before the fallback."""
        self.patterned = patterned(best, linear.fit)
        self.wary = bool(self.findings) or linear.fit.drifts
        """Whether the model may err: a declared drift hides any smooth error."""
        self._fall_back(linear, actual or linear)

    def _fall_back(self, linear: Linearisation, actual: Linearisation) -> None:
        """Where it is not known what the model lacks, fits that leave something out tell."""
        fit, count = linear.fit, len(linear.rows)
        told = (self.patterned or fit.drifts) and fit.whitening.table[1] > 2 and count
        self.without_a_sensor = without_each_sensor(actual) if told else np.zeros(count)
        """The errors if any one sensor is lost."""
        self._left_out = self.patterned and bool(self.without_a_sensor.any())
        self.widen(self.without_a_sensor * self._left_out)
        if self.patterned and fit.drifts:
            self.widen(without_drift(linear) / 2)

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
        """The residual's standard deviation over that of the readings."""
        return float(min(self._scatter / (np.std(self.data[self._counted]) or np.inf), 1))

    def beats(self, other: "Verdict") -> bool:
        """Whether it explains its data clearly better."""
        return self.score + self.price < other.score + other.price - PRICE

    def discount(self, background: Floats | float) -> None:
        """Count a `background` of the readings, which is no part of the model, as explained."""
        self.background, left = background, self.data - self.fitted - background
        self._scatter = np.std(left[self._counted])

    def widen(self, more: Floats) -> None:
        """Add to each error, by their squares."""
        self.restate(np.hypot(self.errors, more))

    def restate(self, errors: Floats) -> None:
        """Take these errors, and keep their correlations."""
        self.covariance = with_errors(self.covariance, errors)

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
            size = f"{max(self.mesh_error or 0, 0.1):,.1f} standard errors"
            words += f" The mesh's error, of up to {size}, is taken out."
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

    def __getstate__(self) -> dict[str, object]:
        self.observed_noise()  # After which nothing of the model is needed.
        return vars(self)


def _findings(linear: Linearisation, likelihood: Likelihood, best: Weighing) -> list[str]:
    """Whether the residual is too large, and the words of each rival that it needs."""
    above = best.scale > 1 or (
        best.sizes and beyond_chance(linear.scatter, linear.noise, linear.freedom)
    )
    words = dict.fromkeys(own.words for k, own in likelihood.rivals.items() if k in best.sizes)
    return [SCATTER, *words] if linear.fit.declared is not None and above else [*words]


def _zeros(linear: Linearisation) -> Floats | float:
    """Each sensor's mean residual, if their zeros are declared to be unknown."""
    fit = linear.fit
    if fit.declared is None or not np.isinf(fit.declared.offset).all():
        return 0.0
    counted = linear.counted.reshape(fit.whitening.table)
    left = np.where(counted, (fit.data - linear.fitted).reshape(counted.shape), 0)
    means = left.sum(axis=0) / np.maximum(counted.sum(axis=0), 1)
    return np.asarray(np.broadcast_to(means, counted.shape).reshape(fit.data.shape))
