"""The directions among the parameters in which the data have no slope."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from sparsefem.arrays import Array
from sparsefem.inference.calibration.profiles import Trial
from sparsefem.inference.calibration.slopes import beyond_causes
from sparsefem.inference.residual.linearisation import inverse_root
from sparsefem.optimise.singular import svd


class Blindness(NamedTuple):
    """What the data do not fix: parameters that are `idle`, or `tied` to others or to the causes.

    With those that are `held`, the rest are fixed. `causes` marks the causes' tied numbers.
    """

    idle: Array
    tied: Array
    held: Array
    causes: Array


def blindness(trial: Trial, slopes: Array, doubt: Array, unit: float) -> Blindness:
    """From the slopes, an estimate of their error, and the misfit that χ² = 2 stands for."""
    fit, count = trial.fit, len(slopes)
    rows = fit.flat(np.concatenate([slopes, doubt]))
    sizes, errors = np.sqrt(np.diagonal(fit.products(rows, rows))).reshape(2, -1)
    idle = (sizes <= 2 * errors) | (sizes**2 < 1e-4 * unit)
    rows /= np.tile(np.where(idle, np.inf, sizes), 2)[:, None]
    factor, error = np.hsplit(beyond_causes(trial, rows), 2)
    _, values, directions = svd(np.vstack([factor, np.diag(1.0 * idle)]))
    limits = np.clip(2 * np.linalg.norm(error @ directions.T, axis=0), 1e-6, 1e-3)
    blind, held = directions[values < limits], idle.copy()
    tied, causes = np.linalg.norm(blind, axis=0) > 0.01, np.zeros(len(trial.inner), bool)
    if len(blind):
        held[linalg.qr(blind, pivoting=True)[2][: len(blind)]] = True
    if len(blind) and len(trial.inner):
        inner = fit.flat(trial.inner)
        root = inverse_root(fit.triangle(inner), range(1, len(inner)))
        shares = root.T @ root @ fit.products(inner, blind @ rows[:count])
        causes = (
            np.abs(shares).max(axis=1) * np.sqrt(np.diagonal(fit.products(inner, inner))) > 0.01
        )
    return Blindness(idle, tied, held, causes)
