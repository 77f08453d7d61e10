"""The decorators for compiled kernels."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from inspect import ismodule
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function, **options: object) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    jit: Any = numba.njit
    try:
        compiled = jit(cache=True, **options)(function)
        # Numba judges a cache by the kernel's own file alone, and has no public way to add to it.
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, _stamp(function.__module__)
    except (RuntimeError, OSError, AttributeError):  # Mostly, no folder for it can be written.
        compiled = jit(**options)(function)
    return cast(Function, compiled)


@cache
def _stamp(name: str) -> bytes:
    """A digest of all that a module could compile in: its text, and what it takes from others."""
    digest, names = hashlib.sha256(), [name]
    for own in names:
        digest.update(Path(sys.modules[own].__file__ or "").read_bytes())
        for key, value in vars(sys.modules[own]).items():
            if key.startswith("__"):
                continue
            if isinstance(value, int | float | str | np.generic | np.ndarray):
                digest.update(f"{key} {np.asarray(value).tolist()}".encode())
            home = value.__name__ if ismodule(value) else getattr(value, "__module__", None)
            if str(home).startswith("sparsefem.") and home not in names:
                names.append(str(home))
    return digest.digest()


def summing(function: Function) -> Function:
    """A `kernel` that may add in any order, so that its loops run in SIMD registers."""
    return kernel(function, fastmath={"reassoc", "contract"})


def inlined(function: Function) -> Function:
    """A part of a kernel. It is expanded in place, so passing arrays to it costs nothing."""
    jit: Any = numba.njit
    options = {"forceinline": True, "error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
    return cast(Function, jit(**options, no_cpython_wrapper=True, no_cfunc_wrapper=True)(function))


class _Notice(event.Listener):  # type: ignore[misc]
    """Tells a terminal, once, why nothing seems to happen. A cached kernel raises no event."""

    given = False

    def on_start(self, event: event.Event) -> None:
        ours = (event.data["dispatcher"].py_func.__module__ or "").startswith("sparsefem.")
        if ours and not self.given and sys.stderr is not None and sys.stderr.isatty():
            self.given = True
            print("sparsefem is compiling for this machine, and keeps the result.", file=sys.stderr)

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", _Notice())
