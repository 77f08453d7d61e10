"""What the `kind` of each table may name."""

from collections.abc import Callable

from sparsefem.fitting.misfits import Cauchy, Huber, Misfit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.solver import Default, Solver
from sparsefem.methods.atoms.jumps.variation import TGV, TotalVariation
from sparsefem.methods.atoms.solvers import FCGCG, GCG, PDAJ
from sparsefem.methods.atoms.sources.point_sources import PointSources
from sparsefem.methods.expansions.regularisers import Cosine, Haar
from sparsefem.methods.expansions.solvers import ASISTA, FASISTA, FISTA, ISTA
from sparsefem.methods.regions.regularisers import Materials, Regions
from sparsefem.methods.schedules.integer_levels import IntegerLevels
from sparsefem.methods.schedules.solvers import SLIP
from sparsefem.models.base import BuiltInModel
from sparsefem.models.evolution.heat import Heat
from sparsefem.models.evolution.transport.model import Transport
from sparsefem.models.evolution.wave import Wave
from sparsefem.models.plume.model import Plume
from sparsefem.models.steady.diffusion import Diffusion
from sparsefem.models.steady.impedance import Impedance

MODELS: dict[str, Callable[..., BuiltInModel]] = {
    "heat": Heat,
    "transport": Transport,
    "plume": Plume,
    "wave": Wave,
    "diffusion": Diffusion,
    "impedance": Impedance,
}
REGULARISERS: dict[str, Callable[..., Penalty]] = {
    "point-sources": PointSources,
    "total-variation": TotalVariation,
    "tgv": TGV,
    "integer-levels": IntegerLevels,
    "haar": Haar,
    "cosine": Cosine,
    "regions": Regions,
    "materials": Materials,
}
MISFITS: dict[str, Callable[..., Misfit]] = {"huber": Huber, "cauchy": Cauchy}
SOLVERS: dict[str, Callable[..., Solver]] = {
    solver.__name__.lower(): solver
    for solver in (Default, FCGCG, GCG, PDAJ, SLIP, ISTA, FISTA, ASISTA, FASISTA)
}
