"""How much memory and how many cores this process may use."""

import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

from sparsefem.errors import InputError

_LOCK = threading.Lock()
_holders: list[None] = []
_limits: dict[ThreadpoolController, ExitStack] = {}
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory() -> float:
    """Bytes that the machine, its container and `ulimit` allow; infinite if none of them says."""
    limits = [math.inf, *_left_by_ulimit()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def _left_by_ulimit() -> Iterator[float]:
    """Libraries map much that they never touch, and these limits count it."""
    if sys.platform != "win32":
        import resource

        for kind, column in (resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                pages = 0
                with suppress(OSError):
                    pages = int(Path("/proc/self/statm").read_text().split()[column])
                yield max(limit - pages * resource.getpagesize(), 0)


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work that needs more bytes than this process may have."""
    if needed > (room := memory()):
        limited = any(left < needed for left in _left_by_ulimit())
        owner = "the limit on this process (ulimit) leaves" if limited else "this machine has"
        raise InputError(
            f"{what} needs about {needed / 1e9:,.2f} GB of memory, "
            f"and {owner} {room / 1e9:,.2f} GB. {remedy}"
        )


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS on one thread for a while.

    The dense products here are thin, so its threads gain little on them, and while they spin in
    wait for the next one they take the cores from the sparse kernels.
    """
    with _LOCK:  # The limit is the whole process's, so the last caller to leave lifts it.
        _holders.append(None)
    try:
        extend_blas_limit()
        yield
    finally:
        with _LOCK:
            _holders.pop()
            while _limits and not _holders:
                _limits.popitem()[1].close()


def extend_blas_limit() -> None:
    """If BLAS is being kept to one thread, also keep a copy that an import has just brought."""
    with _LOCK:
        if _holders and (pools := _thread_pools(len(sys.modules))) not in _limits:
            _limits[pools] = ExitStack()
            _limits[pools].enter_context(pools.limit(limits=1, user_api="blas"))


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search takes milliseconds, so it is repeated only when the count of modules changes."""
    return ThreadpoolController()


def cores() -> int:
    """The cores to use. Batch systems and joblib's workers limit them through the environment."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    for variable in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        with suppress(KeyError, ValueError):
            limits.append(int(os.environ[variable]))
    return min(limit or 1 for limit in limits)
