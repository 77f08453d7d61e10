"""What all regularisers that are described by their atoms share."""

from abc import abstractmethod
from typing import ClassVar, Self

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.step import Steps
from sparsefem.linalg.blocks import WIDTH
from sparsefem.methods.atoms import conditional_gradient
from sparsefem.methods.atoms.active_set import AtomicProblem
from sparsefem.methods.atoms.atom_set import AtomSet
from sparsefem.methods.atoms.bounded import held_share
from sparsefem.models.core import Core
from sparsefem.models.door import core_of
from sparsefem.models.noise import white

# Draws of pure noise, and the standard deviations of their largest dual value that the weight lies
# above its mean. For Gumbel's law, noise then passes the weight about once in fifty times.
_MANY, _FEW = (48, 2.8), (12, 3.2)


class Atomic(Penalty):
    """The cost of an estimate is the least sum of sizes with which atoms add up to it."""

    _has_free_part: ClassVar[bool] = False

    def atoms(self, model: object) -> AtomSet:
        """The atoms for this model."""
        return self._unweighted_atoms(core_of(model))

    def _unweighted_atoms(self, core: Core) -> AtomSet:
        """Those for a fit in which all readings count alike."""
        return self._atoms(core)

    @abstractmethod
    def _atoms(self, core: Core) -> AtomSet:
        """The same for a core. Raises `mismatch` for one that it cannot serve."""

    def _steps(self, fit: Fit, initial: object) -> Steps:
        return conditional_gradient.run(fit, self._atoms, initial, conditional_gradient.DEFAULT)

    def _for_noise(self, fit: Fit, noise: float) -> Self:
        return self._with_weight(self._with_weight(1)._noise_levels(fit, noise)[0])

    def _for_bounded_misfit(self, fit: Fit) -> Self:
        assert fit.misfit is not None
        width, fit = 3 * max(fit.misfit._width, fit.noise or 0), fit.condensed()
        weight = float(np.ravel(self.weight or 0)[0])
        share = held_share(fit, lambda s: self._with_weight(s * weight)._atoms(fit.core), width)
        return self._with_weight(share * weight)

    def _largest_weight(self, fit: Fit) -> float:
        problem = AtomicProblem(fit, self._with_weight(1)._atoms(fit.core))
        atoms = np.zeros((0, problem.atoms.parameters))
        empty = problem.best_sizes(atoms, np.zeros(0), problem.columns(atoms))
        return float(problem.certify(empty).peaks.values.max(initial=0))

    def _noise_levels(self, fit: Fit, noise: float) -> Floats:
        """How high pure noise drives the dual variable, for each of the weights, which are 1."""
        self._atoms(fit.core)  # Refuse a wrong pair before the long work.
        core, random = fit.core.condensed(), np.random.default_rng(0)
        problem = AtomicProblem(fit, atoms := self._atoms(core))
        heights, (draws, margin) = list[list[float]](), _MANY

        def drawn() -> Array:
            draw = (noise * white(random, fit.data) * fit.present).ravel().view(float)
            pull = fit.loss(draw).pull
            return fit.spread(pull - fit.products(problem.free, pull[None])[:, 0] @ problem.free)

        while len(heights) < draws:
            solves, count = fit.solves, min(2 * WIDTH, draws - len(heights)) if heights else _FEW[0]
            heights += map(atoms.heights, core.adjoints(drawn() for _ in range(count)))
            # The first ones may set the model up, and those solves do not make a draw dear.
            spared = core.setup_solves + count - 1 if len(heights) == count else 0
            if fit.solves - solves > spared or len(fit.target) > 1e5:
                draws, margin = _FEW
        del heights[draws:]
        levels: Floats = np.mean(heights, axis=0) + margin * np.std(heights, axis=0, ddof=1)
        if not (levels > 0).all():
            raise InputError(
                "The model's readings do not depend on the unknown, so no weight fits. Check the "
                "units of the material and of time, and that the sensors are off the fixed "
                "boundary."
            )
        return levels
