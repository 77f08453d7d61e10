"""Where a model comes in. A user's own is inspected here, once, and nowhere else."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Array, Dual, Floats
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.fem.sensors import Sensors
from sparsefem.fem.time_grid import TimeGrid
from sparsefem.models.base import BuiltInModel
from sparsefem.models.coefficients import CoefficientCore, State
from sparsefem.models.core import Core
from sparsefem.models.offers import TimeAxis, Vectors
from sparsefem.models.signals import SignalCore

_METHODS = "forward", "adjoint", "inner", "weigh", "linearise"


def core_of(model: object) -> Core:
    """What does a model's work. Refuses what is no model."""
    if isinstance(model, BuiltInModel):
        return _with_overrides(model)
    needed = "forward", "inner", "linearise" if hasattr(model, "linearise") else "adjoint"
    if lacking := [name for name in needed if not hasattr(model, name)]:
        raise InputError(
            f"model must be a model such as Heat(...), but it is a {type(model).__name__}, "
            f"which has no {' and no '.join(lacking)} method."
        )
    meshed = hasattr(model, "linearise") and hasattr(model, "mesh")
    return UserCoefficientCore(model) if meshed else UserCore(model)


def _with_overrides(model: BuiltInModel) -> Core:
    """A user's subclass of a built-in model keeps the methods that it replaces."""
    methods = {name: getattr(model, name) for name in _METHODS if hasattr(model, name)}
    own = {
        name: method
        for name, method in methods.items()
        if not getattr(method, "__module__", "").startswith("sparsefem.")
    }
    if not own:
        return model._core
    if isinstance(model._core, CoefficientCore):
        return UserCoefficientCore(model)
    core = copy.copy(model._core.condensed())
    vars(core).update(own, condensed=lambda: core, compressed=lambda data: None)
    return core


class UserCore(Core):
    """A user's duck-typed model."""

    def __init__(self, model: Any) -> None:
        self._model, self.name = model, type(model).__name__
        self._shape = getattr(model, "data_shape", None)
        self.data_shape = () if self._shape is None else tuple(self._shape)
        self.mesh, self.channels = getattr(model, "mesh", None), int(getattr(model, "channels", 1))
        self.linear, self.weighs = not hasattr(model, "linearise"), hasattr(model, "weigh")
        self.complex = getattr(model, "complex", False)
        self._counts, self._has_adjoint = hasattr(model, "pde_solves"), hasattr(model, "adjoint")
        self._sample, self._pair = getattr(model, "sample", None), getattr(model, "pair", None)
        observe = getattr(model, "observe", None)
        self.sensors = observe if isinstance(observe, Sensors) else None
        self._axes = {name: getattr(model, name, None) for name in ("edges", "interval")}

    @property
    def pde_solves(self) -> int:
        """The model's own count, if it keeps one."""
        return int(self._model.pde_solves) if self._counts else 0

    def forward(self, u: object) -> Array:
        """The data that `u` causes."""
        return np.asarray(self._model.forward(u))

    def adjoint(self, r: Array) -> Dual:
        """The dual variable."""
        if not self._has_adjoint:
            raise InputError(
                "The model is not linear. Check model.linearise(u), or check_gradient."
            )
        return self._model.adjoint(r)

    def weigh(self, r: Array) -> Array:
        """The matrix of the inner product, applied to r."""
        if self.weighs:
            return np.asarray(self._model.weigh(r))
        units = (np.eye(1, r.size, index).reshape(r.shape) for index in range(r.size))
        phases = (1, 1j) if np.iscomplexobj(r) else (1,)
        weighed = [sum(phase * self.inner(r, phase * unit) for phase in phases) for unit in units]
        return np.reshape(weighed, r.shape)

    def inner(self, r: Array, s: Array) -> float:
        """The inner product of the data."""
        product: float = self._model.inner(r, s)
        return product

    def readings(self, name: str, values: object, shaped: bool = False) -> Array:
        """A caller's data, real or complex."""
        shape = self.data_shape if shaped and self._shape is not None else None
        checked = arguments.array(name, values, shape, missing=True, real=False)
        return checked.astype(complex, copy=False) if self.complex else checked

    def shape_of_data(self, given: tuple[int, ...]) -> tuple[int, ...]:
        """The model's `data_shape`, or else the `given` one."""
        return given if self._shape is None else self.data_shape

    def sample(self, random: np.random.Generator) -> object:
        """The model's own random unknown, if it draws one."""
        return None if self._sample is None else self._sample(random)

    def pair(self, dual: object, u: object) -> float:
        """⟨dual, u⟩."""
        return super().pair(dual, u) if self._pair is None else float(self._pair(dual, u))

    def as_vectors(self) -> Vectors | None:
        """The unknown has the shape of the dual variable, if that is an array."""
        if self._shape is None or not self._has_adjoint:
            return None
        dual = self.adjoint(np.zeros(self.data_shape))
        return Vectors.of_arrays(dual.shape, np.ravel) if isinstance(dual, np.ndarray) else None

    def time_axis(self, initial: object = None) -> TimeAxis:
        """The model's `edges` or `interval`, or else the interval of `initial`."""
        for name, given in self._axes.items():
            if given is not None:
                edges = arguments.increasing(f"model.{name}", given)
                return TimeAxis(edges, name == "edges" or len(edges) > 2)
        if isinstance(initial, Signal):
            return TimeAxis(np.array(initial.interval), cells=False)
        raise InputError(
            "The model must say where its control lives. Give it an attribute interval = "
            "(start, end), or edges, or pass a Signal as initial."
        )

    def cell_gradient(self, u: Callable[[], Signal], edges: Floats, r: Array) -> Floats:
        """From whatever the linearised model's adjoint gives."""
        linear = self if self.linear else self.linearised(u())
        dual, shape = self._adjoint_of(linear, r), (len(edges) - 1, self.channels)
        if isinstance(linear, SignalCore):
            return linear.cell_integrals(dual, edges)
        if callable(dual):
            return TimeGrid(edges, hats=False).load(dual, edges)
        if np.size(dual) != np.prod(shape):
            raise InputError(
                f"The linearised model's adjoint must give a derivative for each of the "
                f"{shape[0]} cells, or a function of time, but it has shape {np.shape(dual)}."
            )
        return np.reshape(dual, shape)

    def gradient(self, u: Floats, r: Array) -> Floats:
        """The linearised model's adjoint."""
        return np.asarray(self._adjoint_of(self if self.linear else self.linearised(u), r))

    def linearised(self, u: object) -> Core:
        """What the model's `linearise` returns, which need be no whole model."""
        linear = self._model.linearise(u)
        return core_of(linear) if isinstance(linear, BuiltInModel) else UserCore(linear)

    def _adjoint_of(self, linear: Core, r: Array) -> Dual:
        """`linear.adjoint(r)` for this inner product, which a built-in `linear` does not know."""
        if isinstance(linear, UserCore):
            return linear.adjoint(r)
        r = linear.readings("r", r, shaped=True)
        probe = np.cos(np.arange(r.size) ** 2).reshape(r.shape) * np.abs(r).max()
        factor = self.inner(r, r) / (linear.inner(r, r) or 1)
        miss = self.inner(r, probe) - factor * linear.inner(r, probe)
        if abs(miss) <= 1e-12 * self.inner(probe, probe):
            return linear.adjoint(factor * r)
        if linear.coupled:
            raise InputError(
                "The model's inner product is not that of the whole field that linearise returns. "
                "Use the same product in both, or observe with Sensors."
            )
        return linear.adjoint(self.weigh(r))


class UserCoefficientCore(UserCore, CoefficientCore):
    """A user's nonlinear model of a cell array."""

    def state(self, coefficient: Floats, near: State | None = None) -> State:
        """From the model's `forward` and `linearise` alone."""
        return _UserState(self, coefficient)


class _UserState(State):
    def __init__(self, core: UserCore, coefficient: Floats) -> None:
        self._core, self.coefficient = core, coefficient
        self.values = core.forward(coefficient.copy())

    def responses(self, changes: Floats) -> Array:
        return np.array([self.forward(change) for change in changes.T])

    def forward(self, u: ArrayLike) -> Array:
        return self._linear.forward(u)

    def adjoint(self, r: Array) -> Floats:
        return np.asarray(self._linear.adjoint(r))

    @cached_property
    def _linear(self) -> Core:
        return self._core.linearised(self.coefficient.copy())
