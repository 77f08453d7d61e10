"""Few point sources."""

import math
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Form
from sparsefem.fitting.pairs import mismatch
from sparsefem.fitting.penalty import Weighted
from sparsefem.methods.atoms.atom_set import AtomSet
from sparsefem.methods.atoms.family import Atomic
from sparsefem.methods.atoms.leaks.costs import Costs, balanced_costs, flat_costs
from sparsefem.methods.atoms.leaks.form import LeakForm
from sparsefem.methods.atoms.leaks.gusts import gusts
from sparsefem.methods.atoms.leaks.intervals import IntervalAtoms
from sparsefem.methods.atoms.sources.balance import BalancedKernel, BalancedPoints, node_costs
from sparsefem.methods.atoms.sources.forms import KernelSources, MeshSources
from sparsefem.methods.atoms.sources.ground import Ground, Within
from sparsefem.methods.atoms.sources.nodes import NodeAtoms
from sparsefem.methods.atoms.sources.points import PointAtoms
from sparsefem.models.core import Core
from sparsefem.models.leaks import LeakCore
from sparsefem.models.maps.kernel_core import KernelCore
from sparsefem.models.sources import SourceCore

_ROUGH = 0.25  # Of the largest useful weight: where a first look finds the strongest leaks.
_CHANCES = 20  # Leaks that noise could independently imitate, for each reading.


@dataclass(frozen=True, repr=False)
class PointSources(Weighted, Atomic):
    """`weight · Σ |wᵢ|` for `Spikes` with weights wᵢ, which `positive` keeps at or above zero.

    `weight` is β in section 4.1 of Bredies, Carioni, Fanzon and Walter, "Asymptotic linear
    convergence of fully-corrective generalized conditional gradient methods". At or above
    `max |model.adjoint(data)|` the answer has no sources; with boundary values other than zero,
    first take from the data what the model gives without sources.

    If `balanced`, each |wᵢ| is multiplied by the norm of the data that a unit source causes there,
    so that places near a sensor are no cheaper than others. Where the sensors are blind, that norm
    has a floor of 0.3% of its largest value. None means on for `Transport` and `Plume`, and off
    elsewhere.

    `within` is where sources may be: a subdomain's name, or a function that takes points
    `(n, dimension)` to True or False. With `release="intervals"` the answer is `Leaks`, and their
    rates stand for the weights.
    """

    positive: bool = False
    balanced: bool | None = None
    within: Within = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.balanced not in (None, True, False):
            raise InputError(f"balanced must be True, False or None, but it is {self.balanced!r}.")
        if not (self.within is None or isinstance(self.within, str) or callable(self.within)):
            raise InputError(
                "within must be the name of a subdomain, or a function of points, but it is "
                f"{self.within!r:.60}."
            )

    def __repr__(self) -> str:
        more = "" if self.balanced is None else f", balanced={self.balanced!r}"
        if self.within is not None:
            more += f", within={'a function' if callable(self.within) else repr(self.within)}"
        return f"PointSources(weight={self.weight!r}, positive={self.positive!r}{more})"

    @property
    def _name(self) -> str:
        return "PointSources"

    def _unweighted_atoms(self, core: Core) -> AtomSet:
        if not self._balances(core):
            return self._atoms(core)
        return self._for_fit(Fit(core, np.zeros(core.data_shape), None, None))._atoms(core)

    def _balances(self, core: Core) -> bool:
        usual = isinstance(core, LeakCore) or (isinstance(core, SourceCore) and core.balanced)
        return usual if self.balanced is None else self.balanced

    def _for_fit(self, fit: Fit) -> "PointSources":
        core, same = fit.core, (self.weight, self.positive, True, self.within)
        if not self._balances(core):
            return self
        if isinstance(core, LeakCore):
            allowed = Ground(core.space, self.within).allowed
            return _Leaking(*same, balanced_costs(core, fit.whitening.scales, allowed))
        if isinstance(core, SourceCore):
            return _Balanced(*same, node_costs(core, fit, Ground(core.space, self.within).allowed))
        self._with_weight(1)._atoms(core)  # It refuses all else but a kernel.
        assert isinstance(core, KernelCore)
        return _Balanced(*same, BalancedKernel(core, fit))

    def _atoms(self, core: Core) -> AtomSet:
        if isinstance(core, SourceCore | LeakCore):
            allowed = Ground(core.space, self.within).allowed
            if isinstance(core, LeakCore):
                return IntervalAtoms(core, self._given, self.positive, flat_costs(core, allowed))
            return NodeAtoms(core, self._given, self.positive, np.where(allowed, 1, np.inf))
        if not isinstance(core, KernelCore):
            raise mismatch(self._name, core.name)
        if self.within is not None:
            raise InputError("within needs a mesh. Give the Kernel a smaller box instead.")
        return PointAtoms(core, self._given, self.positive)

    def _form(self, core: Core) -> Form | None:
        if isinstance(core, LeakCore):
            return LeakForm(core, self.positive, Ground(core.space, self.within))
        if isinstance(core, SourceCore):
            return MeshSources(core, self.positive, Ground(core.space, self.within))
        return KernelSources(core, self.positive) if isinstance(core, KernelCore) else None


@dataclass(frozen=True, repr=False)
class _Balanced(PointSources):
    """With the costs for one model and noise."""

    costs: Floats | BalancedKernel | None = field(default=None, compare=False)

    def _atoms(self, core: Core) -> AtomSet:
        if isinstance(self.costs, BalancedKernel):
            return BalancedPoints(self.costs, self._given, self.positive)
        assert isinstance(core, SourceCore)
        assert self.costs is not None
        return NodeAtoms(core, self._given, self.positive, self.costs)


@dataclass(frozen=True, repr=False)
class _Leaking(PointSources):
    """The same for leaks."""

    costs: Costs | None = field(default=None, compare=False)
    _tolerance: ClassVar[float] = 1e-6

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        """No atom's readings are larger than its cost, so the tail of a normal law bounds noise.

        Where the model errs by far more, each gust would get an atom. The weight then follows them.
        """
        level = noise * math.sqrt(2 * math.log(_CHANCES * fit.present.sum()))
        convex = fit.made_convex()
        if (rough := _ROUGH * self._largest_weight(convex)) > level:
            level = max(level, rough * gusts(convex, self._with_weight(rough)._atoms(fit.core)))
        return self._with_weight(level)

    def _atoms(self, core: Core) -> AtomSet:
        assert isinstance(core, LeakCore)
        assert self.costs is not None
        return IntervalAtoms(core, self._given, self.positive, self.costs)
