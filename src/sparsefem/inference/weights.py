"""Choosing a regulariser's weight."""

from dataclasses import replace
from typing import Any

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.penalty import Weighted
from sparsefem.methods.atoms.active_set import AtomicProblem
from sparsefem.methods.atoms.jumps.variation import TGV
from sparsefem.methods.atoms.sources.moving_sources import MovingSources
from sparsefem.methods.expansions.problem import ExpansionProblem
from sparsefem.models.base import condensed
from sparsefem.models.noise import white

# Draws of pure noise, and the standard deviations of their largest dual value that the weight lies
# above its mean. For Gumbel's law, noise then passes the weight about once in fifty times.
_MANY, _FEW = (48, 2.8), (12, 3.2)


def with_weight(regulariser: Any, weight: Any) -> Any:
    """The regulariser at another weight. One number sets the first of a pair, at its ratio."""
    if not isinstance(regulariser, TGV | MovingSources):
        return replace(regulariser, weight=float(weight))
    if np.ndim(weight):
        return type(regulariser)(*weight)
    if regulariser.weight is None:
        raise InputError("Give TGV two weights: their ratio is kept along the path.")
    return type(regulariser)(weight, weight * regulariser.weight[1] / regulariser.weight[0])


def weighted(regulariser: Any, fit: Fit) -> Any:
    """The regulariser, with a weight from the noise if it has none."""
    if not isinstance(regulariser, Weighted | TGV) or regulariser.weight is not None:
        return regulariser
    if fit.noise is None:
        raise InputError(
            f"{type(regulariser).__name__} has no weight. Give it one, or pass noise=, the "
            "standard deviation of one reading, to have it chosen."
        )
    if hasattr(regulariser, "_basis"):
        # The most probable coefficient if each term follows Laplace's law, of mean size 1/μ.
        return with_weight(regulariser, fit.noise**2 * fit.mean_weight())
    unit = with_weight(regulariser, (1, 1) if isinstance(regulariser, TGV) else 1)
    levels = _noise_levels(fit, unit)
    if not (levels > 0).all():
        raise InputError(
            "The model's readings do not depend on the unknown, so no weight fits. Check the units "
            "of the material and of time, and that the sensors are off the fixed boundary."
        )
    return with_weight(regulariser, levels if len(levels) > 1 else levels[0])


def largest_weight(regulariser: Any, fit: Fit) -> float:
    """The weight at and above which the estimate is empty."""
    unit = with_weight(regulariser, 1.0)
    if hasattr(unit, "_basis"):
        expansion = ExpansionProblem(fit, unit)
        return float(np.abs(expansion.start(None).gradient / expansion.weights).max())
    if not hasattr(unit, "atoms"):
        raise InputError(f"{type(unit).__name__} has no largest useful weight. Pass weights=[...].")
    problem = AtomicProblem(fit, unit.atoms(fit.model))
    atoms = np.zeros((0, problem.atoms.parameters))
    empty = problem.best_sizes(atoms, np.zeros(0), problem.columns(atoms))
    return float(problem.certify(empty).peaks.values.max(initial=0))


def _noise_levels(fit: Fit, unit: Any) -> Floats:
    """How high pure noise drives the dual variable, for each of the regulariser's weights."""
    unit.atoms(fit.model)  # Refuse a wrong pair before the long work.
    model, random = condensed(fit.model), np.random.default_rng(0)
    problem = AtomicProblem(fit, atoms := unit.atoms(model))
    heights, (draws, margin) = list[Any](), _MANY
    while len(heights) < draws:
        solves = fit.solves
        noise = (fit.noise * white(random, fit.data) * fit.present).ravel().view(float)
        pull = fit.loss(noise).pull
        pull = pull - fit.products(problem.free, pull[None])[:, 0] @ problem.free
        dual = model.adjoint(fit.spread(pull))
        heights.append(
            atoms.heights(dual) if hasattr(atoms, "heights") else [max(atoms.peaks(dual)[1])]
        )
        if (fit.solves > solves and len(heights) > 1) or len(noise) > 1e5:
            draws, margin = _FEW
    return np.asarray(np.mean(heights, axis=0) + margin * np.std(heights, axis=0, ddof=1))
