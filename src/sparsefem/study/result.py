"""What `solve` returns."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

from sparsefem.fitting.record import Record
from sparsefem.inference.refit import refit
from sparsefem.io import results
from sparsefem.study.refit import Refit
from sparsefem.study.summary import summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """An estimate, with the proof of how good it is. `print(result)` gives a summary.

    Attributes:
        estimate: The answer, as the model takes it.
        sources: For point sources, `Spikes` or `Leaks` in which neighbours count as one.
        weight: The regulariser's weight.
        objective: `misfit` plus the regulariser's cost.
        misfit: ½ ‖model.forward(estimate) - data‖², or its robust form.
        dual: The dual variable, from the adjoint of `data - model.forward(estimate)`. At a
            minimum it nowhere exceeds the weight, and reaches it on the estimate's support.
        dual_points: Where `dual` is sampled, if the unknown is a function without a mesh.
        gap: A proven bound on `objective` minus the minimum of the discrete problem, or None.
        stationarity: How far the first-order condition is from holding, relative.
        converged: Whether the solver's tolerance was met.
        reason: Why it stopped, in words.
        iterations: The number of iterations.
        pde_solves: The right-hand sides solved for this result.
        history: A record array with a row for the start and for each iteration, and the fields
            `objective`, `gap` (NaN for None), `support`, `solves` and `seconds`.
        labels: For `Materials`, the index in its `values` of each cell. Otherwise None.
    """

    def __repr__(self) -> str:
        return summary(self)

    def plot(self, truth: object = None) -> "Figure":
        """Draw the estimate, the evidence for it and the convergence, with `truth` if given."""
        from sparsefem.plot import draw

        return draw(self, truth)

    def refit(self, mesh_error: str | None = None) -> Refit:
        """Least squares on the sources, jumps, kinks or regions found, with standard errors.

        Sizes and positions are fitted without the regulariser's shrinkage. Parts compete with the
        usual faults of sensors, so that some are dropped, merged, added or split. The errors rest
        on the `noise` of `solve`, or else on the residual, and on the faults that the residual
        shows. It warns if the residual is far above the noise.

        Args:
            mesh_error: `"measure"` adds the shift that the mesh and the time steps cause to the
                errors, `"remove"` takes it out of the estimate, and `"ignore"` does neither. None
                measures if that costs little.
        """
        return Refit(**vars(refit(self, mesh_error)))

    def save(self, path: str | PathLike[str]) -> None:
        """Write one `.npz` file with a JSON header, atomically. It holds no pickle."""
        results.save(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Result":
        """The same as `sparsefem.load`."""
        return load(path)


def load(path: str | PathLike[str]) -> Result:
    """Read a result that `Result.save` or `checkpoint=` wrote. It can be printed and plotted.

    A file that is cut short, foreign, or from a later format raises `InputError`.
    """
    return as_result(results.read(path)[0])


def as_result(record: Record) -> Result:
    """The record, with the methods of a result."""
    return Result(**vars(record))
