"""What a refit or a calibration finds, as plain values, and how it is printed."""

import math
import textwrap
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from sparsefem.arrays import Array, Floats, Records, Unknown
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes, named_columns
from sparsefem.fitting.noise import Noise
from sparsefem.inference.residual.verdict import Verdict
from sparsefem.text import figures, listed, table, with_error

Columns: TypeAlias = dict[str, Any]
"""A table by its columns, each a list or an array."""


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """The fields of a `Refit`, which describes them."""

    estimate: Unknown
    errors: Unknown
    doubts: tuple[str, ...]
    _verdict: Verdict
    model: Any = None
    parameters: dict[str, float] = field(default_factory=dict)
    parameter_errors: dict[str, float] = field(default_factory=dict)
    _ellipses: Floats | None = None
    """The covariance of each source's position."""
    regions: Records | None = None
    _table: Columns | None = None
    """The columns, for a coefficient."""

    @property
    def determined(self) -> Array:
        """For each part, whether there is no doubt about it."""
        return np.array([not doubt for doubt in self.doubts], bool)

    @property
    def mesh_error(self) -> float | None:
        """The largest shift that the mesh causes, in the noise's standard errors, if known."""
        return self._verdict.mesh_error

    @property
    def unexplained(self) -> float:
        """The residual as a share of the readings' variation."""
        return self._verdict.unexplained

    @property
    def noise(self) -> float:
        """The noise of one reading: as given, or estimated from the residual."""
        return self._verdict.noise

    @property
    def residual(self) -> float:
        """The residual's standard deviation, which should be near the noise."""
        return self._verdict.scatter

    @property
    def fitted(self) -> Array:
        """The model's data for the estimate."""
        return self._verdict.fitted

    @property
    def consistent(self) -> bool:
        """Whether the residual agrees with the noise, in size and in pattern."""
        return self._verdict.consistent

    @property
    def observed_noise(self) -> Noise:
        """A `Noise` that describes the residual, to pass to later solves."""
        return self._verdict.observed_noise()

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"model": None}  # It can be large, and need not pickle.

    def __repr__(self) -> str:
        tables = [table(self._shown_parameters())] if self.parameters else []
        if self.errors is not None:
            shown = self._shown()
            tables.append(table(shown) if shown["determined"] else "  no sources")
        verdict = self._verdict
        closing = [f"The noise is {self.noise:.3g}, and the residual {self.residual:.3g}."]
        closing += [verdict.summary(), *verdict.sentences(), *self._reasons()]
        text = textwrap.fill(" ".join(closing), 100)
        return "Least squares, ± one standard error\n" + "\n\n".join(tables) + f"\n{text}"

    def _reasons(self) -> list[str]:
        """A sentence for each doubt, with the rows of the table that it is about."""
        if not any(self.doubts):
            return []
        first = len(self._columns()["determined"]) - len(self.doubts) + 1
        rows: dict[str, list[str]] = {}
        for row, doubt in enumerate(self.doubts, first):
            rows.setdefault(doubt, []).append(str(row))
        return [
            f"Not determined, in row{'s' * (len(own) > 1)} {listed(own)}: {doubt}."
            for doubt, own in rows.items()
            if doubt
        ]

    def _shown_parameters(self) -> dict[str, list[str]]:
        values = []
        for name, value in self.parameters.items():
            error = self.parameter_errors[name]
            # Map coordinates need more digits than most, or the rounding would exceed the error.
            digits = 2 + math.ceil(math.log10(min(max(abs(value) / (error or 1), 1e3), 1e10)))
            values.append(with_error(f"{value:.{digits}g}", error))
        return {"parameter": list(self.parameters), "value": values}

    def _shown(self) -> dict[str, list[str]]:
        """`_columns` for reading."""
        columns = self._columns()
        shown = {name: columns[name] for name in columns if name == "kind"}
        for name in (name for name in columns if f"{name}_error" in columns):
            values = np.nan_to_num(columns[name]).tolist()
            # The values of regions span decades, so they cannot share their decimals.
            texts = [f"{v:.4g}" for v in values]
            if self._table is None:
                texts = figures(values, _digits(values, columns[f"{name}_error"]))
            pairs = zip(texts, columns[f"{name}_error"], strict=True)
            shown[name] = [
                "" if np.isnan(error) else with_error(value, error) for value, error in pairs
            ]
        words = {None: "", True: "yes", False: "NO"}
        return shown | {"determined": [words[flag] for flag in columns["determined"]]}

    def _columns(self) -> Columns:
        """A table with a row for each part; a signal's offset and slope come first."""
        if self._table is not None:
            return self._table
        columns: Columns = {}
        flags: list[bool | None] = self.determined.tolist()
        if isinstance(self.estimate, Spikes):
            values, errors = named_columns(self.estimate), named_columns(self.errors)
        elif isinstance(self.estimate, Leaks):
            values, errors = self.estimate._columns(), self.errors._columns()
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


def _digits(values: Floats, errors: Floats) -> int:
    """As many as the least error asks for, which are many for the times of a clock."""
    least = np.min(errors, where=np.asarray(errors) > 0, initial=np.inf)
    ratio = np.abs(values).max(initial=0) / least
    return 2 + math.ceil(math.log10(min(max(ratio, 100), 1e13)))


def _signal_columns(signal: Signal, free: list[str]) -> dict[str, Floats]:
    jumps, kinks = named_columns(signal.jumps), named_columns(signal.kinks)
    levels = np.reshape([signal.offset, signal.slope][: len(free)], (len(free), -1))
    first = dict(zip(jumps, [np.full(len(free), np.nan), *levels.T], strict=True))
    return {name: np.concatenate([first[name], jumps[name], kinks[name]]) for name in jumps}
