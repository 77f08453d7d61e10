"""How much memory and how many cores this process may use."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from sparsefem.errors import InputError

_LOCK = threading.Lock()
_holders: list[Any] = []
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory() -> float:
    """Bytes of memory in the machine or its container; infinite where the system does not say."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that needs more bytes than the machine has."""
    if needed > memory():
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and this machine has {memory() / 1e9:,.1f} GB. {remedy}"
        )


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS on one thread for a while.

    The dense products here are thin, so its threads gain little on them, and while they spin in
    wait for the next one they take the cores from the sparse kernels.
    """
    with _LOCK:  # The limit is the whole process's, so the last caller to leave lifts it.
        _holders.append(
            _holders[0] if _holders else _thread_pools().limit(limits=1, user_api="blas")
        )
    try:
        yield
    finally:
        with _LOCK:
            limit = _holders.pop()
            if not _holders:
                limit.restore_original_limits()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def cores() -> int:
    """The cores to use. Batch systems and joblib's workers limit them through the environment."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    for variable in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        with suppress(KeyError, ValueError):
            limits.append(int(os.environ[variable]))
    return min(limit or 1 for limit in limits)
