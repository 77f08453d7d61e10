"""The estimate without the regulariser's shrinkage, and how far to trust it."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError, warn
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import named_columns
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.form import Form, Parts
from sparsefem.fitting.penalty import Penalty
from sparsefem.fitting.record import Record
from sparsefem.inference.least_squares import Candidate, LeastSquares
from sparsefem.machine import one_blas_thread
from sparsefem.text import figures, table

_LEAST_EVIDENCE = 16.0  # The rise of χ² below which a part is dropped: four standard errors.
_SURE = 3.0
_FAR_ABOVE = 1.5
_DOUBT = (
    "The residual exceeds the noise beyond chance. Unless the noise is set too low, the model "
    "errs, and a weak part or a close pair may only make up for that, even if it is determined. "
    "Compare with a finer mesh and more steps."
)


@dataclass(frozen=True, eq=False, repr=False)
class Refit:
    """What `Result.refit()` returns.

    Attributes:
        estimate: `Spikes` or a `Signal`, fitted by least squares in sizes and positions.
        errors: The same kind of value, holding the standard error of each number.
        determined: A flag for each source, or for each jump and then each kink. It is set where
            the weight is three standard errors from zero, and three standard errors of the position
            reach neither to a neighbour nor across a quarter of the domain.
        noise: The noise that the errors rest on: as given, or estimated from the residual.
        residual: The residual's standard deviation, which should be near the noise.
    """

    estimate: Any
    errors: Any
    determined: Array
    noise: float
    residual: float
    _doubt: str = ""

    def __repr__(self) -> str:
        shown = self._shown()
        rows = table(shown) if shown["determined"] else "  no sources"
        closing = f"The noise is {self.noise:.3g}, and the residual {self.residual:.3g}."
        closing = textwrap.fill(f"{closing} {self._doubt}", 100)
        return f"Least squares, ± one standard error\n{rows}\n{closing}"

    def _shown(self) -> dict[str, list[str]]:
        """`_columns` for reading."""
        columns = self._columns()
        shown = {name: columns[name] for name in columns if name == "kind"}
        for name in (name for name in columns if f"{name}_error" in columns):
            pairs = zip(
                figures(np.nan_to_num(columns[name]).tolist()),
                columns[f"{name}_error"],
                strict=True,
            )
            shown[name] = [
                "" if np.isnan(error) else f"{value} ± {error:.2g}" for value, error in pairs
            ]
        words = {None: "", True: "yes", False: "NO"}
        return shown | {"determined": [words[flag] for flag in columns["determined"]]}

    def _columns(self) -> dict[str, Any]:
        """A table with a row for each part; a signal's offset and slope come first."""
        columns: dict[str, Any] = {}
        flags: list[bool | None] = self.determined.tolist()
        if not isinstance(self.estimate, Signal):
            values, errors = named_columns(self.estimate), named_columns(self.errors)
        else:
            free = ["offset", "slope"][: 1 + bool(np.any(self.errors.slope))]
            columns["kind"] = (
                free + ["jump"] * len(self.estimate.jumps) + ["kink"] * len(self.estimate.kinks)
            )
            values, errors = (
                _signal_columns(signal, free) for signal in (self.estimate, self.errors)
            )
            flags[:0] = [None] * len(free)
        columns |= values | {f"{name}_error": errors[name] for name in errors}
        return columns | {"determined": flags}


def _signal_columns(signal: Signal, free: list[str]) -> dict[str, Floats]:
    jumps, kinks = named_columns(signal.jumps), named_columns(signal.kinks)
    levels = np.reshape([signal.offset, signal.slope][: len(free)], (len(free), -1))
    first = dict(zip(jumps, [np.full(len(free), np.nan), *levels.T], strict=True))
    return {name: np.concatenate([first[name], jumps[name], kinks[name]]) for name in jumps}


@one_blas_thread()
def refit(result: Record) -> Refit:
    """See `Result.refit`."""
    if result._context.problem is None:
        raise InputError(
            "refit() needs the model, which a stored result does not hold. "
            "Solve again with initial=result.estimate, and refit that result."
        )
    given, regulariser = result._context.problem
    _form(regulariser, given)  # Refuse other results at once.
    whole, small = (
        LeastSquares(fit, _form(regulariser, fit))
        for fit in (given.condensed(), given.prepared(fast=True))
    )
    best = small.at(small.form.parts(result.estimate, result.sources))
    best = small.moved(best, 1e-6 * best.loss.value / given.present.sum())
    variance = (given.noise or _scatter(whole.fit, whole.at(best.parts), needed=True)) ** 2
    best = _supported(small, best, variance * _entry_weight(whole.fit), whole.fit)
    order = small.form.order(best.parts, small.weights(best.coefficients))
    return _assessed(whole, whole.at(Parts(best.parts.positions[order], best.parts.kinds[order])))


def _form(regulariser: Penalty, fit: Fit) -> Form:
    if (form := regulariser._form(fit.core)) is None:
        raise InputError(
            "refit() is for sources, jumps and kinks, from PointSources, TotalVariation or TGV. "
            f"This result is from {regulariser._name}."
        )
    return form


def _supported(method: LeastSquares, best: Candidate, unit: float, whole: Fit) -> Candidate:
    """Drop each part whose loss the others can make up for. Its neighbour then takes it in.

    `unit` is the misfit that a rise of χ² by 2 stands for.
    """
    numbers = best.parts.positions.shape[1] + method.form.channels
    evidence = max(_LEAST_EVIDENCE, numbers * math.log(whole.present.sum()))  # Schwarz's criterion.
    best = method.moved(best, 1e-5 * unit)
    while count := len(best.parts.kinds):
        weights, free = method.weights(best.coefficients), len(method.form.free)
        variances = np.diagonal(method.inverse(best, best.rows))[free:].reshape(count, -1)
        forbidden = method.form.positive & (weights[:, 0] < 0)
        for index in np.argsort((weights**2 / variances).sum(axis=1) * ~forbidden, kind="stable")[
            :2
        ]:
            trial = method.moved(method.at(best.parts.without(index), best), 1e-2 * unit)
            if forbidden[index] or trial.loss.value - best.loss.value < evidence / 2 * unit:
                best = method.moved(trial, 1e-5 * unit)
                break
        else:
            break
    return best


def _assessed(method: LeastSquares, best: Candidate) -> Refit:
    fit, form, (positions, kinds) = method.fit, method.form, best.parts
    scatter = _scatter(fit, best, needed=fit.noise is None)
    noise = fit.noise or scatter
    freedom = fit.present.sum() - len(best.rows) - positions.size
    check_residual(scatter, noise, freedom)
    errors = np.zeros(0)
    if len(rows := method.jacobian(best)):
        # The noise is independent from entry to entry, whatever product the fit uses.
        pulled = rows if best.loss.shares is None else rows * best.loss.shares
        inverse = method.inverse(best, rows)
        influence = inverse @ fit.weighed(pulled)
        blind = np.sqrt(np.diagonal(inverse) * _entry_weight(fit))  # For what the data cannot see.
        errors = np.linalg.norm(influence, axis=1) / math.sqrt(len(fit.target) / fit.data.size)
        errors = noise * np.where(errors < blind / 100, blind, errors)
    sizes, places = errors[: len(best.rows)], errors[len(best.rows) :].reshape(positions.shape)
    weights, spreads, free = (
        method.weights(best.coefficients),
        method.weights(sizes),
        len(form.free),
    )
    apart = np.linalg.norm(positions[:, None] - positions, axis=2)
    apart[(kinds[:, None] != kinds) | np.eye(len(kinds), dtype=bool)] = np.inf
    room = apart.min(axis=1, initial=float(np.linalg.norm(form.box[1] - form.box[0])) / 4)
    determined = (np.abs(weights) > _SURE * spreads).any(axis=1) & (
        _SURE * np.linalg.norm(places, axis=1) < room
    )
    return Refit(
        form.value(best.parts, weights, best.coefficients[:free]),
        form.value(Parts(places, kinds), spreads, sizes[:free]),
        determined,
        noise,
        scatter,
        _DOUBT if scatter > noise * _by_chance(freedom) else "",
    )


def check_residual(scatter: float, noise: float, freedom: int) -> None:
    """Warn if the residual's standard deviation is far above the noise, and beyond chance."""
    if scatter > noise * max(_FAR_ABOVE, _by_chance(freedom)):
        warn(
            f"The residual is {scatter / noise:.3g} times the noise, so the model does not explain "
            "the data, and any standard errors are too small. Check the units, the boundary "
            "values, that the time steps are fine enough, and that readings count from the "
            "initial state. Or lower the weight, or use Huber for outliers."
        )


def _by_chance(freedom: int) -> float:
    """The most that chance makes of the residual over the noise: four standard deviations."""
    return 1 + 4 / math.sqrt(2 * max(freedom, 1))


def _scatter(fit: Fit, best: Candidate, needed: bool) -> float:
    """The standard deviation of one entry of the residual; by its median, if there are outliers."""
    entries = fit.shaped(best.residual)[fit.present].view(float)
    freedom = len(entries) - len(best.rows) - best.parts.positions.size
    if freedom <= 0 and needed:
        raise InputError(
            "The estimate has as many numbers as there are readings, so the residual cannot tell "
            "the noise. Pass noise= to solve."
        )
    size = (
        np.sqrt(np.mean(entries**2)) if fit.misfit is None else 1.4826 * np.median(np.abs(entries))
    )
    scatter = size * len(entries) / math.sqrt(max(freedom, 1) * fit.present.sum())
    return float(max(scatter, 1e-12 * np.abs(fit.target).max(), 1e-300))


def _entry_weight(fit: Fit) -> float:
    """What one real entry of a smooth signal counts in the inner product, per unit of variance."""
    return fit.mean_weight() * fit.data.size / len(fit.target)
