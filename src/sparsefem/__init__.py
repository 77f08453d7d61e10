"""Find the few causes behind noisy measurements of a PDE, with a proof of how good the answer is.

>>> import sparsefem as sf
>>> model = sf.Heat(sf.rectangle(32), final_time=0.01, steps=100)
>>> data = model.forward(sf.Spikes([[0.3, 0.6]], [2.0]))
>>> result = sf.solve(model, data, sf.PointSources(1e-3))
>>> result.converged, result.sources.positions.round(3)
(True, array([[0.3, 0.6]]))
"""

from sparsefem.errors import ConvergenceError, ConvergenceWarning, InputError, SweepError
from sparsefem.estimates.low_rank import LowRank
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.estimates.tracks import Tracks
from sparsefem.fem.boundary import Exchange, Fixed, Flux
from sparsefem.fem.sensors import Sensors
from sparsefem.linalg.direct import Direct
from sparsefem.linalg.multigrid import Multigrid
from sparsefem.mesh.grids import box, rectangle
from sparsefem.mesh.read import read_mesh
from sparsefem.mesh.write import write_fields
from sparsefem.models.checks import check_adjoint, check_gradient
from sparsefem.models.diffusion import Diffusion, Experiment
from sparsefem.models.frames import Frames
from sparsefem.models.heat import Heat
from sparsefem.models.integrals import Integrals
from sparsefem.models.kernel import Kernel
from sparsefem.models.linear import Linear
from sparsefem.models.noise import add_noise
from sparsefem.models.protocol import Model
from sparsefem.models.quadratic import Quadratic
from sparsefem.models.wave import Wave
from sparsefem.regularisers.expansions import Cosine, Haar
from sparsefem.regularisers.integer_levels import IntegerLevels
from sparsefem.regularisers.minimum_effort import MinimumEffort
from sparsefem.regularisers.moving_sources import MovingSources
from sparsefem.regularisers.point_sources import PointSources
from sparsefem.regularisers.protocol import Atoms, Regulariser
from sparsefem.regularisers.trace import Trace
from sparsefem.regularisers.variation import TGV, TotalVariation
from sparsefem.solvers.misfits import Cauchy, Huber
from sparsefem.solvers.options import ASISTA, FASISTA, FCGCG, FISTA, GCG, ISTA, PDAJ, SLIP, Default
from sparsefem.solvers.result import Result
from sparsefem.study.measurements import read_measurements
from sparsefem.study.path import solve_path
from sparsefem.study.solve import solve
from sparsefem.study.storage import load
from sparsefem.study.sweeps import sweep

__all__ = [
    "ASISTA",
    "FASISTA",
    "FCGCG",
    "FISTA",
    "GCG",
    "ISTA",
    "PDAJ",
    "SLIP",
    "TGV",
    "Atoms",
    "Cauchy",
    "ConvergenceError",
    "ConvergenceWarning",
    "Cosine",
    "Default",
    "Diffusion",
    "Direct",
    "Exchange",
    "Experiment",
    "Fixed",
    "Flux",
    "Frames",
    "Haar",
    "Heat",
    "Huber",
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
    "PointSources",
    "Quadratic",
    "Regulariser",
    "Result",
    "Sensors",
    "Signal",
    "Spikes",
    "SweepError",
    "TotalVariation",
    "Trace",
    "Tracks",
    "Wave",
    "add_noise",
    "box",
    "check_adjoint",
    "check_gradient",
    "load",
    "read_measurements",
    "read_mesh",
    "rectangle",
    "solve",
    "solve_path",
    "sweep",
    "write_fields",
]
