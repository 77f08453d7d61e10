"""Linear models as maps of a plain vector, whatever their unknown is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsefem import arguments
from sparsefem.arrays import Floats
from sparsefem.models.base import BuiltInModel, core_of
from sparsefem.models.controls import Controls
from sparsefem.models.evolution.initial_state import InitialState
from sparsefem.models.evolution.modal_state import ModalState
from sparsefem.models.maps.linear import VectorCore
from sparsefem.models.signals import GridCore


@dataclass(frozen=True)
class Vectors:
    """`unknown` makes the model's unknown from a vector, `values` is its inverse, and `gradient`
    takes a dual variable to the vector g for which ⟨dual, unknown(v)⟩ = g · v.
    """  # noqa: D205

    shape: tuple[int, ...]
    unknown: Callable[[Floats], Any]
    values: Callable[[Any], Floats]
    gradient: Callable[[Any], Floats]
    times: Floats | None = None

    @property
    def size(self) -> int:
        """The length of the vector."""
        return int(np.prod(self.shape))

    def system(self, fit: Any, target: Floats) -> tuple[Floats, Floats] | None:
        """A dense matrix and a target with the fit's misfit, up to a constant, in the plain sum."""
        model = fit.model
        if self.size <= len(target):
            columns = fit.flat([model.forward(self.unknown(unit)) for unit in np.eye(self.size)])
            factor = fit.triangle(np.vstack([columns - (fit.target - target), target]))
            return factor[:, :-1], factor[:, -1]
        if fit.uniform is None:
            return None
        rows = [self.gradient(model.adjoint(fit.spread(unit))) for unit in np.eye(len(target))]
        return np.array(rows) / np.sqrt(fit.uniform), target * np.sqrt(fit.uniform)


def as_vectors(model: Any) -> Vectors | None:
    """None if the model's unknown is no vector, node array or signal on a grid."""
    core = core_of(model)
    if isinstance(core, GridCore):
        controls, middles = (
            Controls(model, core.grid.edges),
            core.grid.edges[1:] - core.grid.widths / 2,
        )
        return Vectors(
            controls.shape,
            controls.signal,
            lambda u: core.checked(u)(middles).ravel(),
            lambda dual: controls.integrals(model, dual).ravel(),
            middles,
        )
    if isinstance(core, InitialState | ModalState):
        return _of_arrays((core.space.nodes,), lambda dual: core.space.mass @ dual)
    if isinstance(core, VectorCore):
        return _of_arrays(core.matrix.shape[1:], np.ravel)
    if (
        not isinstance(model, BuiltInModel)
        and hasattr(model, "data_shape")
        and hasattr(model, "adjoint")
    ):
        dual = model.adjoint(np.zeros(model.data_shape))
        return _of_arrays(dual.shape, np.ravel) if isinstance(dual, np.ndarray) else None
    return None


def _of_arrays(shape: tuple[int, ...], gradient: Callable[[Any], Floats]) -> Vectors:
    def values(u: Any) -> Floats:
        return arguments.array("initial", u, shape).ravel()

    return Vectors(shape, lambda vector: vector.reshape(shape), values, gradient)
