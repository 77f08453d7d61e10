"""What the user states besides the material, and the courses that it follows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import scipy.sparse as sp
import skfem
from numpy.typing import ArrayLike

from sparsefem import arguments
from sparsefem.arrays import Floats, Sparse
from sparsefem.errors import InputError
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.fem.assembly import Space
from sparsefem.fem.boundary import BoundaryTerms
from sparsefem.fem.coefficients import Coefficient, Value, at_points
from sparsefem.fem.store import Store

Shape: TypeAlias = Coefficient | Spikes
Source: TypeAlias = Shape | Signal | Sequence["Source"] | Mapping[str, Value | Signal] | None
"""A shape, a course, a pair of both, or a list of those."""
Start: TypeAlias = Value | ArrayLike | str


class Known(NamedTuple):
    """The arguments of `Transport` by these names."""

    boundary: BoundaryTerms
    source: Source
    start: Start
    form: object
    store: Store | None
    times: Floats
    """Those of the readings. They tell which time constants are too short to matter."""


def source_parts(source: Any, name: str = "source") -> Iterator[tuple[str, Shape, Signal | None]]:
    """The name and the shape of each part of `source`, with its course if it has one."""
    listed = isinstance(source, tuple | list)
    if isinstance(source, Signal):
        yield name, 1.0, source
    elif listed and len(source) == 2 and _is_pair(*source):
        yield name, source[0], source[1]
    elif listed and len(source) == 2 and _is_pair(*source[::-1]):
        raise InputError(f"{name} must be (shape, signal), but it has the Signal first.")
    elif listed and any(isinstance(part, Spikes | Signal | tuple) for part in source):
        for index, part in enumerate(source):
            yield from source_parts(part, f"{name}[{index}]")
    elif isinstance(source, Mapping):
        timed = {key: part for key, part in source.items() if isinstance(part, Signal)}
        yield name, {key: part for key, part in source.items() if key not in timed}, None
        yield from ((f"{name}[{key!r}]", {key: 1.0}, part) for key, part in timed.items())
    elif source is not None:
        yield name, source, None


def _is_pair(shape: object, course: object) -> bool:
    nested = isinstance(shape, tuple) and any(isinstance(part, Signal) for part in shape)
    return isinstance(course, Signal) and not isinstance(shape, Signal) and not nested


def check_course(name: str, signal: Signal, times: Floats, level: bool = False) -> None:
    """Refuse a course that does not say what happens up to these times.

    A rate is zero before its course begins, but a `level` is not known then.
    """
    (start, end), slack = signal.interval, 1e-9 * np.ptp(signal.interval)
    if signal.channels != 1:
        raise InputError(f"{name} must have one channel, but it has {signal.channels}.")
    if times.max() > end + slack:
        remedy = "" if level else ", with a step to zero where the sources stop"
        raise InputError(
            f"{name} ends at {end:.9g}, before the time {times.max():.9g}. Extend the course's "
            f"interval{remedy}, or leave the later readings out."
        )
    if level and start > slack:
        raise InputError(
            f"{name} begins at {start:g}, so it has no value at the start, which is time 0. Give "
            "the course a value there, or count all times from its first."
        )


def checked_start(start: Start, space: Space) -> Floats:
    """A node array, of zeros for `"steady"`."""
    if isinstance(start, str):
        if start != "steady":
            raise InputError(
                'start must be a number, a node array, a function of points or "steady", '
                f"but it is {start!r}."
            )
        return np.zeros(space.nodes)
    if callable(start) or np.ndim(start) == 0:
        return at_points("start", cast(Value, start), space.points)
    return space.node_array("start, as a node array,", start)


def assembled(form: object, space: Space) -> Sparse:
    """The matrix of the user's own term."""
    if not isinstance(form, skfem.BilinearForm):
        raise InputError(
            f"form must be a skfem.BilinearForm, but it is a {type(form).__name__}. "
            "Put @skfem.BilinearForm before a function of (u, v, w)."
        )
    basis = skfem.Basis(space.mesh, space.element)
    if space.radial:
        basis.dx = basis.dx * 2 * np.pi * np.asarray(basis.global_coordinates())[0]
    theirs = np.zeros(space.nodes, int)
    theirs[space.cell_nodes] = basis.element_dofs
    matrix = sp.csr_array(form.assemble(basis))[theirs][:, theirs]
    arguments.array("The matrix of form", matrix.data)
    return matrix
