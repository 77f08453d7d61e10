"""Blocks of right-hand sides: cut to the width of the kernels, and spread over the cores."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Protocol, TypeVar

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.machine import cores

WIDTH = 8
"""The columns that a kernel handles at once."""

ROWS_FOR_KERNELS = 5_000
"""Most smaller jobs are over before numba has loaded, let alone compiled."""

_LINE = 64
_ROWS_FOR_THREADS = 10_000  # Below this, threads mostly wait for the GIL.
_ROWS_FOR_HALVES = 25_000  # Below this, waking a thread costs what its half would save.

Item = TypeVar("Item")
Value = TypeVar("Value")


class _Worker(threading.local):
    busy = False


_worker = _Worker()


def aligned(shape: tuple[int, ...], dtype: type = np.float64) -> Floats:
    """An empty array that starts on a cache line, so that no row of a block lies across two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _LINE, np.uint8)
    start = -raw.ctypes.data % _LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def zeros(shape: tuple[int, ...], dtype: type = np.float64) -> Floats:
    """An `aligned` array of zeros."""
    array = aligned(shape, dtype)
    array.fill(0)
    return array


def column_groups(columns: int) -> list[slice]:
    """Slices of at most `WIDTH` columns."""
    return [slice(start, min(start + WIDTH, columns)) for start in range(0, columns, WIDTH)]


@contextmanager
def single_threaded() -> Iterator[None]:
    """Start no threads from this one for a while, because the other cores are taken."""
    before, _worker.busy = _worker.busy, True
    try:
        yield
    finally:
        _worker.busy = before


def idle_cores(rows: int) -> int:
    """The threads that this one may spread work on vectors of this many `rows` over."""
    return 1 if rows < _ROWS_FOR_THREADS or _worker.busy else cores()


def in_threads(function: Callable[[Item], Value], items: Sequence[Item], rows: int) -> list[Value]:
    """`[function(item) for item in items]`, on several cores if the vectors have many `rows`."""
    threads = min(len(items), idle_cores(rows)) if len(items) > 1 else 1
    if threads < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "busy", True))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def halves(rows: int) -> list[slice]:
    """The rows in two parts if there are many. Sums over them have the same bits on any machine."""
    if rows < _ROWS_FOR_HALVES:
        return [slice(0, rows)]
    middle = rows // (2 * _LINE) * _LINE
    return [slice(0, middle), slice(middle, rows)]


class Both(Protocol):
    """Does two jobs, and returns their values."""

    def __call__(
        self, first: Callable[[], Item], second: Callable[[], Value], /
    ) -> tuple[Item, Value]:
        """The second job may run in another thread."""


def in_turn(first: Callable[[], Item], second: Callable[[], Value]) -> tuple[Item, Value]:
    """`Both` on one core."""
    return first(), second()


@contextmanager
def in_pairs(rows: int) -> Iterator[Both]:
    """`Both`, with an idle core for the second job if the vectors have many `rows`.

    The jobs may be as short as 0.1 ms, so they go through bare queues and not through a pool.
    """
    if rows < _ROWS_FOR_HALVES or idle_cores(rows) < 2:
        yield in_turn
        return
    jobs: SimpleQueue[Callable[[], object] | None] = SimpleQueue()
    done: SimpleQueue[BaseException | None] = SimpleQueue()

    def serve() -> None:
        _worker.busy = True
        while (job := jobs.get()) is not None:
            try:
                job()
                done.put(None)
            except BaseException as error:
                done.put(error)

    def both(first: Callable[[], Item], second: Callable[[], Value]) -> tuple[Item, Value]:
        values: list[Value] = []
        jobs.put(lambda: values.append(second()))
        try:
            own = first()
        finally:
            error = done.get()
        if error is not None:
            raise error
        return own, values[0]

    threading.Thread(target=serve, daemon=True).start()
    try:
        yield both
    finally:
        jobs.put(None)


def by_lanes(function: Callable[[Floats], Floats], block: Floats) -> Floats:
    """Apply a function of one vector `(n,)` or of `(n, WIDTH)` to a block of any width."""
    if block.ndim == 1 or block.shape[1] == WIDTH:
        return function(np.ascontiguousarray(block))
    result = np.empty(block.shape)

    def fill(columns: slice) -> None:
        width = columns.stop - columns.start
        if width > 2:  # A full block costs about as much as two or three single columns.
            padded = zeros((len(block), WIDTH))
            padded[:, :width] = block[:, columns]
            result[:, columns] = function(padded)[:, :width]
        else:
            for column in range(columns.start, columns.stop):
                result[:, column] = function(np.ascontiguousarray(block[:, column]))

    in_threads(fill, column_groups(block.shape[1]), len(block))
    return result
