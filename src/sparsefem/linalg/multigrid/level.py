"""One level of a V-cycle, in two halves that two cores can make and sweep at once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from sparsefem.arrays import Floats, Sparse
from sparsefem.linalg.blocks import Both, in_turn
from sparsefem.linalg.compiled import galerkin, kernels
from sparsefem.linalg.compiled.rows import Rows, oddness, plain, room, sparse, trimmed

_ENTRIES_FOR_HALVES = 60_000  # A smaller sweep is over before a second thread has woken.

Value = TypeVar("Value")


class BreakdownError(Exception):
    """The levels are not positive definite, so they give no preconditioner."""


class _Half(NamedTuple):
    first: int
    lower: Rows
    coupling: Rows


class Level:
    """The triangle L of a matrix with unit diagonal, and its coupling L P to the next level.

    Only a seam of rows in the middle is linked both to those before it and to those behind it. The
    sweep starts behind the seam, wraps round, and ends with it. So the halves do not wait for each
    other, and the answer has the same bits on any number of cores.
    """

    def __init__(self, halves: list[_Half], seam: range, size: int) -> None:
        self._halves, self._seam, self._size = halves, seam, size

    def descend(self, x: Floats, coarse: Floats, both: Both) -> None:
        """`x = (I + L)⁻¹ x`, and `coarse[0] = -(L P)' x`. `coarse[1]` is room to work in."""
        (near, far), seam = self._halves, self._seam
        if seam.start == self._size:
            kernels.descend(*near, 0, self._size, x, coarse[0], True)
            return
        both(
            partial(kernels.descend, *near, 0, seam.start, x, coarse[0], True),
            partial(kernels.descend, *far, seam.stop, self._size, x, coarse[1], True),
        )
        kernels.descend(*near, seam.start, seam.stop, x, coarse[0], False)
        coarse[0] += coarse[1]

    def ascend(self, x: Floats, coarse: Floats, both: Both) -> None:
        """`x = (I + L')⁻¹ (x - L P coarse)`."""
        (near, far), seam = self._halves, self._seam
        if seam.start == self._size:
            kernels.ascend(*near, 0, self._size, x, coarse)
            return
        kernels.ascend(*near, seam.start, seam.stop, x, coarse)
        both(
            partial(kernels.ascend, *near, 0, seam.start, x, coarse),
            partial(kernels.ascend, *far, seam.stop, self._size, x, coarse),
        )


def descended(
    matrix: Sparse, scale: Floats, up: Sparse, both: Both = in_turn
) -> tuple[Level, Sparse, Floats]:
    """The level for a symmetric matrix and a prolongation, the coarse matrix, and its diagonal."""
    (size, width), seam = up.shape, _seam(matrix)
    both = both if seam.start < size else in_turn
    make = partial(_half, matrix, scale, up, seam.stop)
    first, second = both(partial(make, 0, seam.stop), partial(make, seam.stop, size))
    near, far, terms = first[0], second[0], first[1:] + second[1:]
    out, diagonal = room(width, sum(len(term[1]) for term in terms) + 1), np.empty(width)
    galerkin.add(terms, _tally(width), out, diagonal)
    coarse = unit_scale(diagonal)
    both(
        partial(galerkin.rescale, near.coupling, scale[: seam.stop], coarse),
        partial(galerkin.rescale, far.coupling, scale[seam.stop :], coarse),
    )
    return Level([near, far], seam, size), sparse(trimmed(out), width), diagonal


def unit_scale(diagonal: Floats) -> Floats:
    """What rows and columns are multiplied by, for a unit diagonal."""
    if not (diagonal > 0).all():
        raise BreakdownError
    scale: Floats = 1 / np.sqrt(diagonal)
    return scale


def _seam(matrix: Sparse) -> range:
    """The rows that part two halves. It is empty, and at the end, where halves would not pay."""
    size = matrix.shape[0]
    if matrix.nnz >= _ENTRIES_FOR_HALVES:
        (starts, columns, _), middle = plain(matrix), size // 2
        reach = int(columns[starts[middle] : starts[middle + 1]].max()) - middle
        start = middle - reach // 2
        # Both triangles count, as round-off may leave an entry in only one.
        stop = max(int(columns[: starts[start]].max(initial=0)) + 1, start)
        if stop - start < size // 3 and columns[starts[stop] :].min(initial=size) >= start:
            return range(start, stop)
    return range(size, size)


def _half(
    matrix: Sparse, scale: Floats, up: Sparse, origin: int, first: int, end: int
) -> tuple[_Half, Rows, Rows]:
    """The half for some rows, and the two terms of the coarse matrix that they give."""
    count, width = end - first, up.shape[1]
    if not count:
        return _Half(first, *[room(0, 0, np.float32)] * 2), room(width, 0), room(width, 0)
    starts, columns, values = plain(up)
    own = slice(starts[first], starts[end])
    places, entries = (first, origin, oddness(matrix), oddness(up)), int(own.stop - own.start)
    lower = room(count, int(matrix.indptr[end] - matrix.indptr[first]) + 3 * count + 1, np.float32)

    def rows(spare: int) -> tuple[Rows, Rows] | None:
        out = lower, room(count, spare, np.float32), room(count, spare)
        fits = galerkin.sweep_rows(plain(matrix), scale, plain(up), places, _tally(width), out)
        return out[1:] if fits else None

    def product(spare: int) -> Rows | None:
        fits = galerkin.multiply(down, half, _tally(width), out := room(width, spare))
        return out if fits else None

    coupling, half = _with_room(rows, 4 * entries + 3 * count + width + 4)
    down = _transposed((starts[first : end + 1] - starts[first], columns[own], values[own]), width)
    term = trimmed(_with_room(product, 2 * entries + width + 1))
    return _Half(first, trimmed(lower), trimmed(coupling)), term, _transposed(term, width)


def _with_room(attempt: Callable[[int], Value | None], entries: int) -> Value:
    while (made := attempt(entries)) is None:
        entries *= 3
    return made


def _transposed(rows: Rows, width: int) -> Rows:
    return plain(sparse(rows, width).T.tocsr())


def _tally(width: int) -> galerkin.Tally:
    return np.zeros(width, np.uint32), np.zeros(width)
