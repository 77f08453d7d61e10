"""The decorators for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, release the GIL, and cache on disk wherever that is possible."""
    options |= {"nogil": True, "error_model": "numpy"}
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
    return cast(Function, jit(**options)(function))
