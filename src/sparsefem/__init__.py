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
from sparsefem.models.checks import check_adjoint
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

__all__ = ['ASISTA', 'ConvergenceError', 'ConvergenceWarning', 'Cosine', 'Default', 'Diffusion', 'Direct', 'Exchange', 'Experiment', 'FASISTA', 'FCGCG', 'FISTA', 'Fixed', 'Flux', 'GCG', 'Haar', 'Heat', 'ISTA', 'InputError', 'Integrals', 'Linear', 'Multigrid', 'PDAJ', 'PointSources', 'Result', 'Sensors', 'Signal', 'Spikes', 'TGV', 'TotalVariation', 'Wave', 'add_noise', 'box', 'check_adjoint', 'read_mesh', 'rectangle', 'solve', 'write_fields']
