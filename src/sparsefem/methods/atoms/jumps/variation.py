"""Signals with few jumps and kinks."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Form
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Penalty, Weighted
from sparsefem.methods.atoms.family import Atomic
from sparsefem.methods.atoms.jumps.form import Onsets
from sparsefem.methods.atoms.jumps.onsets import OnsetAtoms
from sparsefem.models.core import Core
from sparsefem.models.signals import SignalCore
from sparsefem.text import counted


@dataclass(frozen=True, repr=False)
class TotalVariation(Weighted, Atomic):
    """`weight · Σ ‖jumpᵢ‖₂` for a `Signal` that is constant between its jumps.

    A jump is a vector over the channels, so channels tend to switch together. `weight` is β in
    Trautmann and Walter, "A fast primal-dual-active-jump method for minimization in BV".

    The first value is free, unless `start` fixes it: as a number, or one for each channel. A jump
    at the very start then costs as any other.
    """

    start: ArrayLike | None = None
    _has_free_part: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start is not None:
            if (start := arguments.array("start", self.start)).ndim > 1:
                raise InputError(f"start must be a number or one for each channel, not {start}.")
            object.__setattr__(self, "start", tuple(start.tolist()) if start.ndim else float(start))

    def __repr__(self) -> str:
        start = "" if self.start is None else f", start={self.start!r}"
        return f"{self._name}(weight={self.weight!r}{start})"

    def _atoms(self, core: Core) -> OnsetAtoms:
        return OnsetAtoms(_of_signals(self, core), (self._given,), self._first(core))

    def _form(self, core: Core) -> Form:
        return Onsets(_of_signals(self, core), sloped=False, first=self._first(core))

    def _first(self, core: Core) -> Floats | None:
        if np.shape(np.asarray(self.start)) not in ((), (core.channels,)):
            raise InputError(
                f"start has {np.asarray(self.start).size} values, but the model has "
                f"{counted(core.channels, 'channel')}."
            )
        return None if self.start is None else np.asarray(self.start) * np.ones(core.channels)


@dataclass(frozen=True)
class TGV(Atomic):
    """Total generalised variation, for a `Signal` that is linear between its jumps and kinks.

    It costs `jumps · Σ ‖jumpᵢ‖ + kinks · Σ ‖kinkⱼ‖`; offset and slope are free. The two weights
    are α and β in Iglesias and Walter's paper on the extremal points of TGV in one dimension.
    Within β/α of an end, a kink is cheaper as a ramp of small jumps, so none is placed there.
    Without weights, `solve` chooses both from `noise`.
    """

    jumps: float | None = None
    kinks: float | None = None
    _has_free_part: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if (self.jumps is None) != (self.kinks is None):
            raise InputError("TGV needs both weights, jumps and kinks, or neither.")
        if self.jumps is not None:
            for name, given in ("jumps", self.jumps), ("kinks", self.kinks):
                object.__setattr__(self, name, arguments.positive(name, given))

    @property
    def weight(self) -> tuple[float, float] | None:
        """The pair of weights."""
        return None if self.jumps is None or self.kinks is None else (self.jumps, self.kinks)

    def _with_weight(self, weight: float) -> Self:
        if self.weight is None:
            raise InputError("Give TGV two weights: their ratio is kept along the path.")
        return type(self)(weight, weight * self.weight[1] / self.weight[0])

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        return type(self)(*type(self)(1, 1)._noise_levels(fit, noise))

    def _atoms(self, core: Core) -> OnsetAtoms:
        weights = tuple(arguments.positive("jumps", w) for w in self.weight or [None])
        return OnsetAtoms(_of_signals(self, core), weights)

    def _form(self, core: Core) -> Form:
        return Onsets(_of_signals(self, core), sloped=True)


def _of_signals(regulariser: Penalty, core: Core) -> SignalCore:
    if not isinstance(core, SignalCore):
        raise mismatch(regulariser._name, core.name)
    return core
