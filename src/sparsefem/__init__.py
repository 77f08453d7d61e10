"""Find the few causes behind noisy measurements of a PDE, with a proof of how good the answer is.

>>> import sparsefem as sf
>>> model = sf.Heat(sf.rectangle(32), final_time=0.01, steps=100)
>>> data = model.forward(sf.Spikes([[0.3, 0.6]], [2.0]))
>>> result = sf.solve(model, data, sf.PointSources(1e-3))
>>> result.converged, result.sources.positions.round(3)
(True, array([[0.3, 0.6]]))
"""

from sparsefem.errors import ConvergenceError, ConvergenceWarning, InputError
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.boundary import Exchange, Fixed, Flux
from sparsefem.fem.sensors import Sensors
from sparsefem.linalg.direct import Direct
from sparsefem.linalg.multigrid import Multigrid
from sparsefem.mesh.grids import box, rectangle
from sparsefem.mesh.read import read_mesh
from sparsefem.mesh.write import write_fields
from sparsefem.models.checks import check_adjoint, check_gradient
from sparsefem.models.heat import Heat
from sparsefem.models.noise import add_noise
from sparsefem.regularisers.point_sources import PointSources
from sparsefem.solvers.options import ASISTA, FASISTA, FCGCG, FISTA, GCG, ISTA, PDAJ, Default
from sparsefem.solvers.result import Result
from sparsefem.study.solve import solve
from sparsefem.estimates.signal import Signal
from sparsefem.models.diffusion import Diffusion, Experiment
from sparsefem.models.integrals import Integrals
from sparsefem.models.linear import Linear
from sparsefem.models.wave import Wave
from sparsefem.regularisers.expansions import Cosine, Haar
from sparsefem.regularisers.variation import TGV, TotalVariation
from sparsefem.estimates.low_rank import LowRank
from sparsefem.estimates.tracks import Tracks
from sparsefem.models.frames import Frames
from sparsefem.models.kernel import Kernel
from sparsefem.models.protocol import Model
from sparsefem.models.quadratic import Quadratic
from sparsefem.regularisers.integer_levels import IntegerLevels
from sparsefem.regularisers.minimum_effort import MinimumEffort
from sparsefem.regularisers.moving_sources import MovingSources
from sparsefem.regularisers.protocol import Atoms, Regulariser
from sparsefem.regularisers.trace import Trace
from sparsefem.solvers.options import SLIP

__all__ = [
    "ASISTA",
    "Atoms",
    "ConvergenceError",
    "ConvergenceWarning",
    "Cosine",
    "Default",
    "Diffusion",
    "Direct",
    "Exchange",
    "Experiment",
    "FASISTA",
    "FCGCG",
    "FISTA",
    "Fixed",
    "Flux",
    "Frames",
    "GCG",
    "Haar",
    "Heat",
    "ISTA",
    "InputError",
    "IntegerLevels",
    "Integrals",
    "Kernel",
    "Linear",
    "LowRank",
    "MinimumEffort",
    "Model",
    "MovingSources",
    "Multigrid",
    "PDAJ",
    "PointSources",
    "Quadratic",
    "Regulariser",
    "Result",
    "SLIP",
    "Sensors",
    "Signal",
    "Spikes",
    "TGV",
    "TotalVariation",
    "Trace",
    "Tracks",
    "Wave",
    "add_noise",
    "box",
    "check_adjoint",
    "check_gradient",
    "read_mesh",
    "rectangle",
    "solve",
    "write_fields",
]
