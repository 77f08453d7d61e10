"""The misfit as a function of the parameters, with the causes at their best."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit, Loss
from sparsefem.fitting.form import Parts, Start
from sparsefem.inference.residual.linearisation import misfit_unit, scatter
from sparsefem.models.door import core_of
from sparsefem.models.evolution.transport.model import Transport


class Runs(Protocol):
    """All that a search asks of the user's model itself."""

    def forward(self, u: object, /) -> ArrayLike:
        """The readings."""


Build: TypeAlias = Callable[[Floats], tuple[Runs, object]]
"""From a point to the model and the cause."""

REFUSALS = ValueError, ArithmeticError, RuntimeError
"""What a model raises for parameters that it cannot take."""


def model_and_cause(given: object) -> tuple[Runs, object]:
    """What a `setup` has returned."""
    if isinstance(given, Transport):
        return given, None
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(
            f"setup must return (model, cause), or a Transport alone, but it returns {given!r:.80}."
        )
    return given[0], given[1]


class Trial(NamedTuple):
    """The fit at a `point`. `cost` is what is minimised: the loss, and that of large weights."""

    point: Floats
    fit: Fit
    estimate: object
    fitted: Array
    residual: Floats
    loss: Loss
    cost: float
    inner: Array
    """The slopes of the data in the causes' own numbers."""
    parts: Parts | None = None
    weights: Floats | None = None

    @property
    def start(self) -> Start:
        """For a trial that has parts."""
        assert self.parts is not None
        assert self.weights is not None
        return Start(self.parts, self.weights)

    @property
    def scatter(self) -> float:
        """The noise, as the residual tells it."""
        return scatter(self.fit, self.residual, len(self.point) + len(self.inner))

    @property
    def unit(self) -> float:
        """The misfit that a rise of χ² by 2 stands for, by the residual."""
        return misfit_unit(self.fit, self.scatter)

    def triangle(self, rows: Floats) -> Floats:
        """A factor with the rows' products, as a robust misfit weighs the readings here."""
        shares = self.loss.shares
        return self.fit.triangle(rows if shares is None else rows * np.sqrt(shares))

    def reshaping(self, slopes: Array) -> Array:
        """The slopes without what only scales the parts, and so would seem to replace them all."""
        if self.parts is None or self.weights is None or not self.weights.size or not len(slopes):
            return slopes
        end = len(self.inner) - self.parts.positions.size
        signal = np.tensordot(self.weights.ravel(), self.inner[end - self.weights.size : end], 1)
        flat = self.fit.flat(signal[None])
        shares = self.fit.products(self.fit.flat(slopes), flat)[:, 0]
        return np.asarray(
            slopes - np.multiply.outer(shares / (self.fit.inner(flat[0], flat[0]) or 1), signal)
        )


class Profile(ABC):
    """`fit` holds the data and the noise."""

    def __init__(self, build: Build, fit: Fit) -> None:
        self.build, self.fit = build, fit

    @abstractmethod
    def at(self, point: Floats, near: Trial | None) -> Trial:
        """The best fit at a point. Raises one of `REFUSALS` where there is none."""

    @abstractmethod
    def data(self, point: Floats, near: Trial) -> Array:
        """The model's data, close to a trial and with its causes' own numbers held."""

    def finely(self) -> "Profile":
        """The same, for the last steps."""
        return self

    def _forward(self, model: Runs, estimate: object) -> Array:
        data = np.asarray(model.forward(estimate))
        if not np.isfinite(
            data[self.fit.present] if data.shape == self.fit.data.shape else data
        ).all():
            raise InputError("The model returned readings that are NaN or infinite.")
        return np.where(np.isfinite(data), data, 0)


class Given(Profile):
    """`resolve(model, cause)` gives the estimate: the known cause, or a solve's answer."""

    def __init__(self, build: Build, fit: Fit, resolve: Callable[[Runs, object], object]) -> None:
        super().__init__(build, fit)
        self._resolve = resolve

    def at(self, point: Floats, near: Trial | None) -> Trial:
        """One run of the model."""
        model, cause = self.build(point)
        fit, estimate = self.fit.of(core_of(model)), self._resolve(model, cause)
        fitted = self._forward(model, estimate)
        loss = fit.loss(residual := fit.target - fit.flat(fitted))
        return Trial(point, fit, estimate, fitted, residual, loss, loss.value, fitted[None][:0])

    def data(self, point: Floats, near: Trial) -> Array:
        """The cause may follow the parameters."""
        return self.at(point, near).fitted
