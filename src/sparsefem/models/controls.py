"""A model of a `Signal`, linear or not, as a function of the signal's values on some cells."""

from typing import Any

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Array, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal, from_steps
from sparsefem.fem.time_grid import TimeGrid
from sparsefem.models.base import BuiltInModel, LinearModel, core_of
from sparsefem.models.signals import GridCore, SignalCore


def time_axis(model: Any, initial: Any = None) -> Floats | None:
    """The model's own edges, or the ends of its interval. None if it takes no signal."""
    core = core_of(model)
    if isinstance(core, SignalCore):
        return core.grid.edges if isinstance(core, GridCore) else np.array(core.interval)
    if isinstance(model, BuiltInModel):
        return None
    for source, name in (model, "edges"), (model, "interval"), (initial, "interval"):
        if getattr(source, name, None) is not None:
            return arguments.increasing(f"model.{name}", getattr(source, name))
    raise InputError(
        "The model must say where its control lives. Give it an attribute interval = (start, end), "
        "or edges, or pass a Signal as initial."
    )


class Controls:
    """Values are `(cells, channels)`. `linear` says whether `columns` is at hand."""

    def __init__(self, model: Any, edges: Floats) -> None:
        self.model, self.edges, self._core = model, edges, core_of(model)
        self.shape = len(edges) - 1, int(getattr(self._core, "channels", 1))
        self.linear = isinstance(self._core, SignalCore)

    def signal(self, values: Floats) -> Signal:
        """The signal with these values."""
        return from_steps(self.edges, values.reshape(self.shape))

    def gradient(self, values: Floats, r: Array) -> Floats:
        """The derivative of `inner(r, forward(signal))` in each value."""
        linear = self.model
        if hasattr(linear, "linearise"):
            linear = self.model.linearise(self.signal(values))
        return self.integrals(linear, adjoint_under(self.model, linear, r))

    def integrals(self, linear: Any, dual: Any) -> Floats:
        """A dual variable of `linear`, paired with the unit value on each cell."""
        if isinstance(core := core_of(linear), SignalCore):
            return -np.diff(core.density(dual).tail(self.edges), axis=0)
        if callable(dual):
            return TimeGrid(self.edges, hats=False).load(dual, self.edges)
        if np.size(dual) != np.prod(self.shape):
            raise InputError(
                f"The linearised model's adjoint must give a derivative for each of the "
                f"{self.shape[0]} cells, or a function of time, but it has shape {np.shape(dual)}."
            )
        return np.reshape(dual, self.shape)

    def change(self, values: Floats) -> Array | None:
        """The data of a change in a few values, where a matrix gives them faster than `forward`."""
        matrix, changed = getattr(self._core, "matrix", None), np.flatnonzero(values)
        direct = self.linear and isinstance(matrix, np.ndarray) and 8 * len(changed) < values.size
        if not direct or not np.array_equal(self.edges, self._core.grid.edges):
            return None
        return np.asarray(self._core.matrix[:, changed] @ values.flat[changed])

    def columns(self, edges: Floats) -> Array:
        """The data `(cells · channels, *data_shape)` of a unit value between some of the edges."""
        core, matrix = self._core, getattr(self._core, "matrix", None)
        if isinstance(matrix, np.ndarray) and np.isin(edges, core.grid.edges).all():
            return np.add.reduceat(matrix, np.searchsorted(core.grid.edges, edges[:-1]), axis=1).T
        parts = [edges[start : start + 65] for start in range(0, len(edges) - 1, 64)]
        blocks = [-np.diff(core.onsets(part, 0), axis=0) for part in parts]
        return np.concatenate(blocks).reshape(-1, *core.data_shape)


def adjoint_under(model: Any, linear: Any, r: Array) -> Any:
    """`linear.adjoint(r)` for the inner product of `model`, which may not be `linear`'s own."""
    if linear is model or not isinstance(linear, LinearModel) or isinstance(model, BuiltInModel):
        return linear.adjoint(r)
    probe = np.cos(np.arange(r.size) ** 2).reshape(r.shape) * np.abs(r).max()
    factor = model.inner(r, r) / (linear.inner(r, r) or 1)
    if abs(model.inner(r, probe) - factor * linear.inner(r, probe)) <= 1e-12 * model.inner(
        probe, probe
    ):
        return linear.adjoint(factor * r)
    if getattr(core_of(linear), "coupled", False):
        raise InputError(
            "The model's inner product is not that of the whole field that linearise returns. "
            "Use the same product in both, or observe with Sensors."
        )
    if hasattr(model, "weigh"):
        return linear.adjoint(model.weigh(r))
    units = (np.eye(1, r.size, index).reshape(r.shape) for index in range(r.size))
    phases = (1, 1j) if np.iscomplexobj(r) else (1,)
    weighed = [sum(phase * model.inner(r, phase * unit) for phase in phases) for unit in units]
    return linear.adjoint(np.reshape(weighed, r.shape))
