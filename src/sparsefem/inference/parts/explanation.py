"""Some parts with the rivals that their residual needs, and how two such fits compare."""

from functools import cached_property

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.fitting.form import Start
from sparsefem.inference.doubts import SURE
from sparsefem.inference.parts.least_squares import Candidate
from sparsefem.inference.parts.places import Places
from sparsefem.inference.parts.pruning import Pruning
from sparsefem.inference.residual.contest import chosen
from sparsefem.inference.residual.likelihood import Likelihood, Sizes, patterned
from sparsefem.inference.residual.rivals import LEFT_OVER


class Explanation:
    """The `best` weights of some parts by a `pruning`, and the rivals that their residual needs."""

    def __init__(
        self, pruning: Pruning, best: Candidate, sizes: Sizes, goal: float = np.inf
    ) -> None:
        self.pruning, self.best, self.parts = pruning, best, best.parts
        self.linear = pruning.linearised(best)
        self.likelihood = Likelihood(self.linear)
        price = pruning.price * len(best.parts.kinds)
        self.weighing = chosen(self.likelihood, sizes, goal - price)
        self.score = self.weighing.score + price
        self.simpler: list[Explanation] = []
        """Those with fewer parts that are nearly as good."""

    @property
    def start(self) -> Start:
        """Its parts and their weights."""
        return Start(self.parts, self.pruning.method.weights(self.best.coefficients))

    def earns(self, fewer: "Explanation") -> bool:
        """Whether its further part is no patch: any wrong model gains a little by each."""
        if not (self.meshed or patterned(self.weighing, self.linear.fit)):
            return True
        return self._excess < fewer._excess / 2

    def beats(self, other: "Explanation") -> bool:
        """By the score; but parts that only patch what is left of the mesh's error are dropped."""
        if other.meshed and len(self.parts.kinds) == len(other.parts.kinds) - 1:
            return self.score < other.score - 1 or not other.earns(self)
        if self.meshed and len(self.parts.kinds) > len(other.parts.kinds) and not self.earns(other):
            return False
        return self.score < other.score - 1

    @property
    def meshed(self) -> bool:
        """Whether a correction has left some of the mesh's error."""
        return not self.weighing.sizes.keys().isdisjoint(LEFT_OVER)

    @cached_property
    def _excess(self) -> float:
        return self.linear.under(self.linear.fit.about(self.linear.fitted)).excess

    @property
    def readings(self) -> Array:
        """Those of each part, on the whole data."""
        whole = self.pruning.whole.form.responses(self.parts) if len(self.parts.kinds) else None
        if whole is None:
            return self.linear.slopes[:0]
        return np.asarray(np.einsum("kc,kc...->k...", self.start.weights, whole))

    @cached_property
    def places(self) -> Places:
        """The survey under its noise."""
        return Places(self.pruning.method, self.best)

    @cached_property
    def doubles(self) -> list[list[Candidate]]:
        """For each part, the fits with it far away that are nearly as good, or better."""
        count, pruning = len(self.parts.kinds), self.pruning
        variances = np.diagonal(self.linear.covariance)[len(self.best.rows) :]
        errors = np.sqrt(variances.reshape(self.parts.positions.shape).sum(axis=1))
        reach = SURE * errors * max(1, self.linear.scatter / self.linear.noise)
        evidence = pruning.evidence
        return [self.places.doubles(i, reach[i], evidence) for i in range(count)]

    @cached_property
    def worths(self) -> Floats:
        """Each part's weight over its error, squared, as the others adapt."""
        method = self.pruning.method
        variances = np.diagonal(self.linear.covariance)[: len(self.best.rows)]
        return np.asarray((self.start.weights**2 / method.weights(variances)).sum(axis=1))
