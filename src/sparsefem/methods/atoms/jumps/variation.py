"""Signals with few jumps and kinks."""

from dataclasses import dataclass
from typing import Any, ClassVar

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.methods.atoms.jumps.onsets import OnsetAtoms
from sparsefem.models.base import core_of
from sparsefem.models.signals import SignalCore


@dataclass(frozen=True)
class TotalVariation(Weighted):
    """`weight · Σ ‖jumpᵢ‖₂` for a `Signal` that is constant between its jumps. The offset is free.

    A jump is a vector over the channels, so channels tend to switch together. `weight` is β in
    Trautmann and Walter, "A fast primal-dual-active-jump method for minimization in BV".
    """

    _has_free_part: ClassVar[bool] = True

    def atoms(self, model: Any) -> OnsetAtoms:
        """Jumps."""
        return _atoms(self, model, (self._given,))


@dataclass(frozen=True)
class TGV:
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
            for name in ("jumps", "kinks"):
                object.__setattr__(self, name, arguments.positive(name, getattr(self, name)))

    @property
    def weight(self) -> tuple[float, float] | None:
        """The pair of weights."""
        return None if self.jumps is None or self.kinks is None else (self.jumps, self.kinks)

    def atoms(self, model: Any) -> OnsetAtoms:
        """Jumps and kinks."""
        return _atoms(
            self, model, tuple(arguments.positive("jumps", w) for w in self.weight or [None])
        )


def _atoms(regulariser: object, model: Any, weights: tuple[float, ...]) -> OnsetAtoms:
    if not isinstance(core := core_of(model), SignalCore):
        raise mismatch(regulariser, model)
    return OnsetAtoms(core, weights)
