"""What models may keep for each other, while a calibration builds one after another."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from sparsefem.fem.assembly import Space
from sparsefem.mesh.cells import Mesh

Item = TypeVar("Item")
_shelves: ContextVar[dict[type, list[Any]] | None] = ContextVar("shelves", default=None)


@contextmanager
def reusing() -> Iterator[None]:
    """Keep things for the length of this block."""
    token = _shelves.set({})
    try:
        yield
    finally:
        _shelves.reset(token)


def is_reusing() -> bool:
    """Whether a model is likely to be used once, and then replaced."""
    return _shelves.get() is not None


def shelf(kind: type[Item]) -> list[Item] | None:
    """What is kept of a kind, the latest first. None outside `reusing`."""
    return None if (shelves := _shelves.get()) is None else shelves.setdefault(kind, [])


class _Meshed:
    def __init__(self, mesh: Mesh, radial: bool) -> None:
        self.mesh, self.space, self._points = mesh, Space(mesh, radial), mesh.p.copy()

    def holds(self, mesh: Mesh) -> bool:
        return mesh is self.mesh and np.array_equal(mesh.p, self._points)


def space_of(mesh: Mesh | Space, radial: bool = False) -> Space:
    """The mesh's space, with what it has checked, assembled and located before."""
    if isinstance(mesh, Space):
        return mesh
    if (kept := shelf(_Meshed)) is None:
        return Space(mesh, radial)
    if not kept or not kept[0].holds(mesh) or kept[0].space.radial != radial:
        kept[:] = [_Meshed(mesh, radial)]
    return kept[0].space
