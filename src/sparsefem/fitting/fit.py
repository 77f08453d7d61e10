"""The data term of the objective, on flat real vectors."""

import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.data_space import DataSpace
from sparsefem.fitting.misfits import Huber, Misfit
from sparsefem.fitting.noise import Noise, stated
from sparsefem.fitting.whitening import Whitening, as_noise
from sparsefem.models.core import Core


class Loss(NamedTuple):
    """The misfit at a residual r, and its gradient `pull` in the data's inner product.

    A robust misfit lies below the parabolas of curvature `shares`, and has the curvature `bends`.
    Both are None for least squares.
    """

    value: float
    pull: Floats
    shares: Floats | None = None
    bends: Floats | None = None


class Fit(DataSpace):
    """Hides from the solvers the data's shape, complex values, gaps, weights and inner product.

    `flat` turns readings into real vectors, which are zero where data are missing. In them the
    `declared` noise is white, of the standard deviation `noise`. Its shares are taken of the
    readings `about`, which are the data by default.
    """

    def __init__(
        self,
        core: Core,
        data: ArrayLike,
        noise: ArrayLike | Noise | None,
        misfit: Misfit | None,
        about: Array | None = None,
    ) -> None:
        if misfit is not None and not isinstance(misfit, Misfit):
            raise InputError(f"misfit must be None, Huber(...) or Cauchy(...), not {misfit!r}.")
        super().__init__(core, data)
        self.misfit, self.constant = misfit, 0.0
        self.present, self.declared = ~np.isnan(self.data), as_noise(noise)
        about = self.data if about is None else about
        self.whitening = Whitening(self.declared, core, self.present, about)
        self.noise = self.whitening.level
        if self.whitening.lost >= self.present.sum():
            raise InputError(
                "An infinite offset frees the zero of each sensor, and so takes its only reading: "
                "nothing is left. Leave offset out. A background that all sensors share need not "
                "be declared, as refit() finds it."
            )
        if not (self.whitening.trivial or self.separable) or (
            (misfit or self.whitening.mixes) and self.uniform is None
        ):
            raise InputError(
                "Missing readings (NaN), a noise that differs between entries and a robust misfit "
                "all need readings that count one by one, but this model's inner product couples "
                "or weights them. Observe the field with Sensors at the places that you have."
            )
        self.target = self.flat(np.where(self.present, self.data, 0))
        self.correction: Array | None = None
        self._solves_before = core.pde_solves

    @property
    def solves(self) -> int:
        """The PDE solves that this fit has cost."""
        return self.core.pde_solves - self._solves_before

    @property
    def convex(self) -> bool:
        """Whether the misfit is."""
        return self.misfit is None or self.misfit._convex

    @property
    def proportional(self) -> bool:
        """Whether a part of the noise is a share of the readings."""
        return self.declared is not None and any(
            np.any(part) for part in (self.declared.relative, self.declared.gain)
        )

    @property
    def drifts(self) -> bool:
        """Whether a drift is declared."""
        return self.declared is not None and stated(self.declared.drift)

    def about(self, readings: Array) -> Self:
        """The same fit, with the noise's shares taken of these readings."""
        return self.whitened(Whitening(self.declared, self.core, self.present, readings))

    def whitened(self, whitening: Whitening) -> Self:
        """The same data, under another noise than the declared one."""
        twin = copy.copy(self)
        twin.whitening, twin.noise = whitening, whitening.level
        twin.target = twin.flat(np.where(self.present, self.data, 0))
        return twin

    def less(self, correction: Array) -> Self:
        """The same with the mesh's error taken from the data."""
        twin = copy.copy(self)
        twin.data, twin.correction = self.data - correction, correction
        return twin.whitened(self.whitening)

    def condensed(self) -> Self:
        """The same fit, with the model in the form that is fastest to apply many times."""
        return self.of(self.core.condensed())

    def of(self, core: Core) -> Self:
        """The same data and noise, for another model with the same inner product."""
        twin = copy.copy(self)
        twin.core = core
        return twin

    def made_convex(self) -> Self:
        """The same fit, with Huber's misfit in place of Cauchy's."""
        twin = copy.copy(self)
        twin.misfit = self.misfit and Huber(self.misfit._width)
        return twin

    def prepared(self, fast: bool) -> Self:
        """The same misfit from as few data as the model allows; if `fast`, in its fastest form.

        What the model has stored is counted as solves even if an earlier call built it.
        """
        twin = self.condensed() if fast else copy.copy(self)
        whole = twin.core
        plain = self.whitening.trivial and self.misfit is None
        if plain and (small := whole.compressed(self.data)) is not None:
            twin = type(self)(small.core, small.data, None, None)
            twin.constant = small.constant
        twin._solves_before = twin.core.pde_solves - max(self.solves, whole.setup_solves)
        return twin

    def flat(self, readings: Array) -> Floats:
        """From `(..., *data_shape)` to `(..., entries)`."""
        readings = np.asarray(readings)
        leading = readings.ndim - self.data.ndim
        if leading < 0 or readings.shape[leading:] != self.data.shape:
            raise InputError(
                f"data has shape {self.data.shape}, but the model gives {readings.shape}."
            )
        if np.iscomplexobj(readings) and not np.iscomplexobj(self.data):
            raise InputError("The model's readings are complex. Pass data as a complex array.")
        rows = np.ascontiguousarray(self.whitening.apply(readings), self.data.dtype)
        return rows.reshape(*readings.shape[:leading], self.data.size).view(float)

    def spread(self, vector: Floats) -> Array:
        """The adjoint of `flat`: what `model.adjoint` takes."""
        return self.whitening.transposed(self.shaped(vector))

    def loss(self, residual: Floats) -> Loss:
        """The misfit of a residual."""
        if self.misfit is None or self.uniform is None:
            return Loss(self.inner(residual, residual) / 2 + self.constant, residual)
        costs, *factors = self.misfit._terms(np.abs(residual.view(self.data.dtype)))
        shares, bends = (np.repeat(factor, len(residual) // len(costs)) for factor in factors)
        return Loss(self.uniform * float(costs.sum()), shares * residual, shares, bends)

    def dual_room(self, pull: Floats) -> float:
        """By how much `pull` may be scaled before the conjugate of the misfit is infinite."""
        largest = np.abs(pull.view(self.data.dtype)).max()
        return self.misfit._width / largest if self.misfit and self.convex and largest else 1.0
