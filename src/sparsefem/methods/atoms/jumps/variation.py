"""Signals with few jumps and kinks."""

from dataclasses import dataclass
from typing import ClassVar, Self

from sparsefem import arguments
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


@dataclass(frozen=True)
class TotalVariation(Weighted, Atomic):
    """`weight · Σ ‖jumpᵢ‖₂` for a `Signal` that is constant between its jumps. The offset is free.

    A jump is a vector over the channels, so channels tend to switch together. `weight` is β in
    Trautmann and Walter, "A fast primal-dual-active-jump method for minimization in BV".
    """

    _has_free_part: ClassVar[bool] = True

    def _atoms(self, core: Core) -> OnsetAtoms:
        return OnsetAtoms(_of_signals(self, core), (self._given,))

    def _form(self, core: Core) -> Form:
        return Onsets(_of_signals(self, core), sloped=False)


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
