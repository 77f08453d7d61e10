"""What `Result.refit` and `calibrate` return."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sparsefem.inference.outcome import Outcome

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Refit(Outcome):
    """A least-squares fit, and how far to trust it. `print(refit)` gives a table and a verdict.

    Where the residual is not `consistent`, the errors are those under the faults that it shows.
    `determined` is an array that marks the parts without a doubt.

    Attributes:
        estimate: `Spikes`, `Leaks` or a `Signal`, fitted in all its numbers; or the known cause.
        errors: The same kind of value, holding the standard error of each number. None for a known
            cause.
        doubts: For each source, or for each jump and then each kink, why it is not determined.
            It is "" where it is.
        regions: For a coefficient, a record array with a row for each region: `x`, `y`, `z`, `size`
            and `value`, each with its error, such as `value_error`. `estimate` and `errors` are
            then cell arrays, and `determined` has a flag for each region.
        model: The model, calibrated if there are parameters. A pickled copy lacks it.
        parameters: The calibrated values by name. Empty after `Result.refit`.
        parameter_errors: Their standard errors, infinite for what the data do not fix.
    """

    def plot(self) -> "Figure":
        """Draw the causes with their errors, the readings against the fit, and the residual."""
        from sparsefem.plot import draw_fit

        return draw_fit(self)
