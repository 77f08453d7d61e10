"""The uniform conductivity that explains the readings of a body without inclusions."""

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError, warn
from sparsefem.models.steady.wiring import Wiring

_HOPELESS, _DOUBTFUL = 0.7, 0.2  # Shares of the baseline's norm that the fit leaves.


def uniform_conductivity(baseline: Floats, unit: Floats, wiring: Wiring) -> float:
    """Least squares, given the `unit` readings of conductivity 1.

    A reading on a driven electrode depends on that electrode's size and contact, which a point
    lacks. So those count only where there are no others.
    """
    used = ~np.isnan(baseline)
    if not used.any():
        raise InputError("baseline holds no readings: every entry is NaN, which marks a gap.")
    telling = np.abs(unit) > 1e-9 * np.abs(unit).max()
    if ((passive := used & ~wiring.driven()) & telling).any():
        used = passive
    measured, modelled = np.where(used, baseline, 0), np.where(used, unit, 0)
    if not (measured.any() and modelled.any()):
        raise InputError(
            "No positive conductivity fits the baseline, because its readings or the model's are "
            "all zero. Pass the readings of the body without inclusions, not a difference."
        )
    resistivity = np.vdot(measured, modelled) / np.vdot(modelled, modelled)
    squares = (measured - resistivity * modelled) ** 2
    left = np.sqrt(squares.sum()) / np.linalg.norm(measured)
    if left > _HOPELESS:
        raise InputError(
            f"No positive conductivity fits the baseline: the best uniform one leaves {left:.0%} "
            "of it unexplained. Check the order of the electrodes, the signs of currents and "
            "probes, and that the readings are in the same order as those."
        )
    if resistivity < 0:
        raise InputError(
            "No positive conductivity fits the baseline: it has the wrong sign. A current is "
            "positive into the body. Negate the currents or the probes, or swap M and N."
        )
    if left > _DOUBTFUL:
        warn(
            f"A uniform conductivity leaves {left:.0%} of the baseline unexplained, most of all "
            f"at electrode {wiring.shares(squares).argmax()} (from 0). Check the order and the "
            "places of the electrodes, and mark the readings of a faulty one with NaN."
        )
    return float(1 / resistivity)
