"""A model built again without the error of its mesh and its time steps."""

import copy
import dataclasses
import functools
import inspect
import pickle
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError, muted
from sparsefem.estimates.signal import Signal
from sparsefem.fem.assembly import Space
from sparsefem.fem.second_order import SecondOrder, unknowns
from sparsefem.fem.sensors import Sensors
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import Mesh
from sparsefem.models.base import BuiltInModel
from sparsefem.models.core import Core
from sparsefem.models.offers import Finer

Constructor = TypeVar("Constructor", bound=Callable[..., None])
_SMALL = 200_000, 50_000, 20_000  # Unknowns that are solved for unasked, by dimension.
_SMALL_STEPS = 1_000  # With more steps than this, fewer unknowns are.


def refinable(constructor: Constructor) -> Constructor:
    """For a constructor with an argument `mesh`, which must also take a `Space` there.

    The model's core gets its `finer` one.
    """
    signature = inspect.signature(constructor)

    @functools.wraps(constructor)
    def construct(model: BuiltInModel, *values: object, **named: object) -> None:
        constructor(model, *values, **named)
        given = dict(signature.bind(model, *values, **named).arguments)
        del given["self"]
        if not isinstance(given.pop("mesh"), Space):
            model._core.finer = Rebuilt(model, construct, given)

    return cast(Constructor, construct)


class Rebuilt(Finer):
    """From the user's own arguments, so that their functions are taken at more points."""

    def __init__(
        self, model: BuiltInModel, constructor: Callable[..., None], given: dict[str, object]
    ) -> None:
        assert model._core.space is not None
        self._class, self._constructor, self._space = type(model), constructor, model._core.space
        self._terms = model._core.finer_steps()
        self._given = _Arguments(given)
        steps = sum(term.steps for term in self._terms)
        size = unknowns(self._space) * max(1, steps / _SMALL_STEPS)
        self.small = size <= _SMALL[self._space.kind.dimension - 1]

    def error(self, u: object, readings: Array) -> Array:
        """What the equation's own readings have more than these."""
        if self._given.functions and not np.allclose(
            self._first.once(u), readings, 1e-5, 1e-5 * np.abs(readings).max(), equal_nan=True
        ):
            raise InputError("A function in the model's arguments gives other values by now.")
        total = -readings
        for term, core in zip(self._terms, self._cores, strict=True):
            data = core.once(u)[:: term.stride]
            total = total + term.share * data[..., : readings.shape[-1]]  # Vertices come first.
        return total

    def varied(self, **changes: object) -> Core | None:
        """With other values for arguments that the user left out."""
        left_out = self._given.values.keys().isdisjoint(changes)
        return self._built(self._space, changes) if left_out else None

    def watched_by(self, sensors: Sensors) -> Core:
        """From the mesh itself, so that it has a finer model of its own."""
        return self._built(self._space.mesh, {"observe": sensors})

    @functools.cached_property
    def _first(self) -> Core:
        return self._built(self._space, {})

    @functools.cached_property
    def _cores(self) -> Sequence[Core]:
        space, size = self._space, 3**self._space.kind.dimension
        need = 300.0 * space.cells * (size / (1 + space.kind.simplex)) ** 2 * len(self._terms)
        require_memory(2 * need, "The model of second order", "")
        finer = SecondOrder(space)
        return [self._built(finer, term.changes) for term in self._terms]

    def _built(self, space: Space | Mesh, changes: Mapping[str, object]) -> Core:
        model = object.__new__(self._class)
        with muted():
            self._constructor(model, mesh=space, **{**self._given.values, **changes})
        return model._core

    def __getstate__(self) -> dict[str, object]:
        return {k: v for k, v in vars(self).items() if k not in ("_first", "_cores")}


class _Arguments:
    """Copies that later changes do not reach. They pickle even if they hold a lambda."""

    def __init__(self, given: dict[str, object]) -> None:
        self.functions = False
        self._values: dict[str, object] | None = self._copied(given)

    @property
    def values(self) -> dict[str, object]:
        if self._values is None:
            raise InputError("The model was pickled, and a function in its arguments could not be.")
        return self._values

    def _copied(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: self._copied(own) for key, own in value.items()}
        if type(value) in (list, tuple):
            return type(value)(map(self._copied, value))
        if isinstance(value, np.ndarray):
            return value.copy()
        if dataclasses.is_dataclass(value) and not callable(value):
            twin = copy.copy(value)
            vars(twin).update(self._copied(vars(value)))
            return twin
        self.functions |= callable(value) and not isinstance(value, Signal)
        return value

    def __getstate__(self) -> dict[str, object]:
        from joblib import wrap_non_picklable_objects

        state = dict(vars(self))
        if self.functions:
            try:
                wrapped = wrap_non_picklable_objects(self._values, keep_wrapper=False)
                state["_values"] = pickle.dumps(wrapped)
            except (pickle.PicklingError, TypeError, AttributeError):
                state["_values"] = None
        return state

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if isinstance(state["_values"], bytes):
            self._values = pickle.loads(state["_values"])
