"""Blocks of right-hand sides: cut to the width of the kernels, and spread over the cores."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import repeat
from typing import TypeVar

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.machine import cores

WIDTH = 8
"""The columns that a kernel handles at once."""

ROWS_FOR_KERNELS = 5_000
"""Most smaller jobs are over before numba has loaded, let alone compiled."""

_LINE = 64
_ROWS_FOR_THREADS = 10_000  # Below this, threads mostly wait for the GIL.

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


@contextmanager
def beside(rows: int) -> Iterator[Callable[[Callable[[], Value]], Callable[[], Value]]]:
    """Gives `start(job)`, whose result waits for the job's value. An idle core does the jobs."""
    if idle_cores(rows) < 2:
        yield lambda job: partial(next, repeat(job()))
        return
    with ThreadPoolExecutor(1) as pool:
        yield lambda job: pool.submit(job).result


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
