"""What a run leaves behind, as plain values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparsefem.arrays import Array, Dual, Floats, Records, Unknown
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.spikes import Spikes
from sparsefem.estimates.survey import Survey
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.penalty import Penalty
from sparsefem.mesh.cells import Mesh

HISTORY = np.dtype(
    [("objective", float), ("gap", float), ("support", int), ("solves", int), ("seconds", float)]
)


@dataclass(frozen=True)
class Context:
    """What summaries, plots and refits need besides the answer."""

    model: str
    regulariser: str
    solver: str
    data: Array
    mesh: Mesh = None
    """None for a model without one."""
    fitted: Array | None = None
    problem: tuple[object, Fit, Penalty] | None = None
    """The model, the fit and the regulariser, for `refit`. A stored result lacks them."""
    noise: Noise | None = None
    """As declared, where it is more than a floor."""
    sensors: Floats | None = None
    """Their points."""
    regions: bool = False
    """Whether the estimate is a background with a few regions."""
    survey: Survey | None = None
    paths: Floats | None = None
    """Both ends of sensors that read along paths."""
    times: Floats | None = None
    """Those of the sensors."""
    wind: Floats | None = None

    @property
    def radial(self) -> bool:
        """Whether the first coordinate is a radius, as the model's description says."""
        return " radial " in self.model


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The fields of a `Result`, which describes them."""

    estimate: Unknown
    sources: Spikes | Leaks | None
    weight: Any
    objective: float
    misfit: float
    dual: Dual
    dual_points: Array | None
    gap: float | None
    stationarity: float
    converged: bool
    reason: str
    iterations: int
    pde_solves: int
    history: Records
    _context: Context = field(repr=False)
    labels: Array | None = None
