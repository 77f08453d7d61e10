"""What a regulariser answers for. Each family of methods has a subclass."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, cast

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Form
from sparsefem.fitting.step import Steps
from sparsefem.mesh.cells import Mesh
from sparsefem.models.core import Core

Weight: TypeAlias = float | tuple[float, float] | None


class Penalty(ABC):
    """A regulariser, as `solve` sees it. The members are private, because users hold these."""

    _tolerance: ClassVar[float] = 1e-9
    """Where its default method stops."""
    _decades: ClassVar[int] = 4
    """How far a path falls from the largest useful weight."""
    _regions: ClassVar[bool] = False
    """Whether its estimates are a background with a few regions."""

    if TYPE_CHECKING:

        @property
        def weight(self) -> Weight:
            """What `Result.weight` reports. None asks for one from the noise."""

    @property
    def _name(self) -> str:
        return type(self).__name__

    @property
    def _wants_weight(self) -> bool:
        return self.weight is None

    @abstractmethod
    def _steps(self, fit: Fit, initial: object) -> Steps:
        """Start its default method."""

    def _with_weight(self, weight: float) -> Self:
        """The same at another weight. A pair of weights keeps its ratio."""
        return cast(Self, replace(cast(Any, self), weight=float(weight)))

    def _for_fit(self, fit: Fit) -> "Penalty":
        """The same, with what its cost takes from the model and the noise."""
        return self

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        """The same, at the weight that suits the noise."""
        raise InputError(f"{self._name} needs a weight: noise cannot tell it.")

    def _for_bounded_misfit(self, fit: Fit) -> Self:
        """The same, at a weight that a misfit with a bounded pull can hold out against."""
        return self

    def _largest_weight(self, fit: Fit) -> float:
        """The weight at and above which the estimate is empty."""
        raise InputError(f"{self._name} has no largest useful weight. Pass weights=[...].")

    def _form(self, core: Core) -> Form | None:
        """Its estimates as least squares sees them, if they can be refitted."""
        return None

    def _smooth_terms(self, mesh: Mesh, estimate: Floats) -> Floats | None:
        """Columns that span log(estimate), if that is a smooth coefficient and has no regions."""
        return None


@dataclass(frozen=True)
class Weighted(Penalty):
    """A regulariser with one weight. Without it, `solve` chooses one from `noise`."""

    weight: float | None = None

    def __post_init__(self) -> None:
        if self.weight is not None:
            object.__setattr__(self, "weight", arguments.positive("weight", self.weight))

    @property
    def _given(self) -> float:
        return arguments.positive("weight", self.weight)
