"""The decorators for compiled kernels."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    jit: Any = numba.njit
    try:
        return cast(Function, jit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        return cast(Function, jit(**options)(function))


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

    def on_start(self, event: Any) -> None:
        ours = (event.data["dispatcher"].py_func.__module__ or "").startswith("sparsefem.")
        if ours and not self.given and sys.stderr is not None and sys.stderr.isatty():
            self.given = True
            print("sparsefem is compiling for this machine, and keeps the result.", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
