"""Find the few causes behind noisy measurements of a PDE, with a proof of how good the answer is.

>>> import sparsefem as sf
>>> model = sf.Heat(sf.rectangle(32), final_time=0.01, steps=100)
>>> data = model.forward(sf.Spikes([[0.3, 0.6]], [2.0]))
>>> result = sf.solve(model, data, sf.PointSources(1e-3))
>>> result.converged, result.sources.positions.round(3)
(True, array([[0.3, 0.6]]))
"""

from sparsefem.errors import ConvergenceError, ConvergenceWarning, InputError, SweepError
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.low_rank import LowRank
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.estimates.tracks import Tracks
from sparsefem.fem.boundary import Exchange, Fixed, Flux
from sparsefem.fem.sensors import Sensors
from sparsefem.fem.store import Store
from sparsefem.fitting.misfits import Cauchy, Huber
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.solver import Default
from sparsefem.io.meshes.read import read_mesh
from sparsefem.io.paraview import write_fields
from sparsefem.io.tables.measurements import read_measurements
from sparsefem.linalg.direct import Direct
from sparsefem.linalg.multigrid.solver import Multigrid
from sparsefem.mesh.disc import disc
from sparsefem.mesh.grids import box, line, rectangle
from sparsefem.mesh.refine import refine
from sparsefem.mesh.sections.section import section
from sparsefem.methods.atoms.jumps.variation import TGV, TotalVariation
from sparsefem.methods.atoms.matrices.trace import Trace
from sparsefem.methods.atoms.minimum_effort import MinimumEffort
from sparsefem.methods.atoms.protocol import Atoms, Regulariser
from sparsefem.methods.atoms.solvers import FCGCG, GCG, PDAJ
from sparsefem.methods.atoms.sources.moving_sources import MovingSources
from sparsefem.methods.atoms.sources.point_sources import PointSources
from sparsefem.methods.expansions.regularisers import Cosine, Haar
from sparsefem.methods.expansions.solvers import ASISTA, FASISTA, FISTA, ISTA
from sparsefem.methods.regions.regularisers import Materials, Regions
from sparsefem.methods.schedules.integer_levels import IntegerLevels
from sparsefem.methods.schedules.solvers import SLIP
from sparsefem.models.checks import check_adjoint, check_gradient
from sparsefem.models.evolution.heat import Heat
from sparsefem.models.evolution.transport.model import Transport
from sparsefem.models.evolution.wave import Wave
from sparsefem.models.maps.frames import Frames
from sparsefem.models.maps.integrals import Integrals
from sparsefem.models.maps.kernel import Kernel
from sparsefem.models.maps.linear import Linear
from sparsefem.models.maps.quadratic import Quadratic
from sparsefem.models.noise import add_noise
from sparsefem.models.plume.model import Plume
from sparsefem.models.plume.wind import Wind
from sparsefem.models.protocol import Model
from sparsefem.models.steady.diffusion import Diffusion, Experiment
from sparsefem.models.steady.impedance import Impedance
from sparsefem.study.calibrate import calibrate
from sparsefem.study.path import solve_path
from sparsefem.study.placement import Layout, choose_sensors
from sparsefem.study.refit import Refit
from sparsefem.study.result import Result, load
from sparsefem.study.solve import solve
from sparsefem.study.sweeps.run import sweep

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
    "Impedance",
    "InputError",
    "IntegerLevels",
    "Integrals",
    "Kernel",
    "Layout",
    "Leaks",
    "Linear",
    "LowRank",
    "Materials",
    "MinimumEffort",
    "Model",
    "MovingSources",
    "Multigrid",
    "Noise",
    "Plume",
    "PointSources",
    "Quadratic",
    "Refit",
    "Regions",
    "Regulariser",
    "Result",
    "Sensors",
    "Signal",
    "Spikes",
    "Store",
    "SweepError",
    "TotalVariation",
    "Trace",
    "Tracks",
    "Transport",
    "Wave",
    "Wind",
    "add_noise",
    "box",
    "calibrate",
    "check_adjoint",
    "check_gradient",
    "choose_sensors",
    "disc",
    "line",
    "load",
    "read_measurements",
    "read_mesh",
    "rectangle",
    "refine",
    "section",
    "solve",
    "solve_path",
    "sweep",
    "write_fields",
]
