"""Known materials in a survey, from outlines drawn on its image of any values.

A level set that starts from nothing stays a blend there, because the readings hardly tell a soft
outline from a sharp one. Its rounding would then ruin the fit.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
import scipy.sparse as sp

from sparsefem.arrays import Floats, Indices, Sparse
from sparsefem.methods.regions.descent import settled
from sparsefem.methods.regions.domain import SurveyDomain
from sparsefem.methods.regions.problem import Iterate, RegionProblem
from sparsefem.methods.regions.shape import Shape, contrast_of, ratio_of

_WIDTHS = 0.4, 0.12, 0.04  # Of an outline, in cells, as it is sharpened.
_LEAST_RISE = 0.05  # Of the image across a cell, so that a flat part can turn too.
_PULL = 30.0  # Of the image on the node array. `inside` is small in a survey.


@dataclass(frozen=True, eq=False)
class Sharpened(Shape):
    """A node array u that is added to an `image` of log(ratio) / 2, at the cost of a quadratic.

    A cell's material changes wherever the sum passes one of the `cuts` between the sorted `values`.
    """

    domain: SurveyDomain
    values: Floats
    cuts: Floats
    image: Floats
    image_cost: float
    matrix: Sparse
    width: float = _WIDTHS[0]

    def start(self, ratio: Floats | None) -> Floats:
        """The image as it is."""
        return 0 * self.image

    def ratio(self, unknowns: Floats) -> Floats:
        """A cell on an outline is a blend."""
        levels = np.log(np.sort(self.values))
        return np.asarray(np.exp(levels[0] + np.diff(levels) @ self._passed(unknowns)[0]))

    def slopes(self, unknowns: Floats) -> Sparse:
        """The Jacobian of log(ratio)."""
        rises = np.diff(np.log(np.sort(self.values))) @ self._passed(unknowns)[1]
        return sp.diags_array(rises) @ self.domain.means

    def cost(self, unknowns: Floats) -> float:
        """At weight 1, with that of the image."""
        return self.image_cost + float(unknowns @ (self.matrix @ unknowns)) / 2

    def quadratic(self, unknowns: Floats) -> tuple[Floats, Sparse, Sparse]:
        """The cost is a quadratic, and is its own metric."""
        return self.matrix @ unknowns, self.matrix, self.matrix

    def rounded(self, unknowns: Floats) -> tuple[Floats, Indices]:
        """Each cell is the material that it has most of."""
        labels = np.argsort(self.values)[(self._passed(unknowns)[0] > 0.5).sum(axis=0)]
        return self.values[labels], labels

    def _passed(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The share of each cell above each cut, and its derivative in the cell's mean."""
        widths = self.width * np.maximum(
            np.ptp(self.image[self.domain.mesh.t], axis=0), _LEAST_RISE
        )
        heights = self.domain.means @ (self.image + unknowns) - self.cuts[:, None]
        shares = scipy.special.expit(heights / widths)
        return shares, shares * (1 - shares) / widths


def sharpened(
    smooth: RegionProblem, point: Iterate, domain: SurveyDomain, values: Floats, known: float | None
) -> tuple[RegionProblem, Iterate]:
    """From an iterate of `LogVariation`, and the reference if it is `known`."""
    image, ordered = point.unknowns + np.log(point.reference) / 2, np.sort(values)
    sizes, cells = domain.volumes * (domain.survey.seen + 1e-9), domain.means @ image
    usual = float(np.exp(2 * np.quantile(cells, 0.5, weights=sizes, method="inverted_cdf")))
    softer = point.loss.value
    matrix = 2 * (domain.stiffness() + sp.diags_array(_PULL * domain.inside))

    def drawn(reference: float) -> tuple[RegionProblem, Iterate]:
        # An image falls short of a strong contrast, so the cuts lie half way in contrast.
        own = ordered[np.abs(np.log(reference * ordered / usual)).argmin()]
        contrasts = contrast_of(ordered / own)
        cuts = np.log(own * ratio_of((contrasts[1:] + contrasts[:-1]) / 2)) / 2
        shape = Sharpened(domain, values, cuts, image - np.log(reference) / 2, point.cost, matrix)
        problem = RegionProblem(smooth.fit, smooth.core, shape, smooth.weight, known is None)
        return problem, Iterate(problem, shape.start(None), reference, point.state)

    # Any of the materials may be the one that fills most of what is seen.
    references = usual / ordered if known is None else [known]
    problem, point = min(map(drawn, references), key=lambda pair: pair[1].value)
    for width in _WIDTHS[1:]:
        point = settled(problem, point)
        assert isinstance(problem.shape, Sharpened)
        problem.shape = replace(problem.shape, width=width)
        point = Iterate(problem, point.unknowns, point.reference, point.state)
    problem.softer = softer
    return problem, point
