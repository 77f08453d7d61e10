"""Results along falling weights."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.errors import InputError
from sparsefem.fitting.misfits import Misfit
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.outliers import Tamed
from sparsefem.fitting.solver import Solver
from sparsefem.inference.weights import falling_weights
from sparsefem.methods.atoms.door import penalty_of
from sparsefem.models.door import core_of
from sparsefem.study.result import Result
from sparsefem.study.solve import solve
from sparsefem.text import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Path(tuple[Result, ...]):
    """Results from the largest weight to the smallest. `plot()` draws their L-curve."""

    __slots__ = ()

    def __repr__(self) -> str:
        return table(
            {
                "weight": [f"{np.ravel(result.weight)[0]:.4g}" for result in self],
                "misfit": [f"{result.misfit:.6g}" for result in self],
                "support": [str(result.history.support[-1]) for result in self],
                "converged": [str(result.converged) for result in self],
            }
        )

    def plot(self) -> "Figure":
        """The size of the estimate against the norm of the residual, with each point's weight."""
        from sparsefem.plot import draw_path

        return draw_path(self)


def solve_path(
    model: object,
    data: ArrayLike,
    regulariser: object,
    weights: ArrayLike | None = None,
    *,
    solver: Solver | None = None,
    noise: ArrayLike | Noise | None = None,
    misfit: Misfit | None = None,
) -> Path:
    """Solve at each of `weights`, from the largest down, each time starting from the last result.

    By default there are 13 weights, from the largest useful one down by a factor of 10⁴, or of 10⁸
    for `Haar` and `Cosine`. With `TGV` and `MovingSources` a weight sets the first of the pair and
    keeps their ratio. The sequence that is returned has a `plot()`, which draws the L-curve.
    """
    core, penalty = core_of(model), penalty_of(regulariser, model)
    if weights is None:
        weights = falling_weights(penalty, Tamed(core, data, noise, misfit).fit)
    values = arguments.array("weights", weights)
    if values.ndim != 1 or not len(values):
        raise InputError(f"weights must list one or more numbers, but has shape {values.shape}.")
    results: list[Result] = []
    for stage in [penalty._with_weight(weight) for weight in np.sort(values)[::-1]]:
        initial = results[-1].estimate if results else None
        results.append(
            solve(model, data, stage, solver, initial=initial, noise=noise, misfit=misfit)
        )
        if results[-1].reason.startswith("interrupted"):
            results = [result for result in results if len(result.history)]
            break
    return Path(results)
