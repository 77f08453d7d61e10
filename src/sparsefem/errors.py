"""What the package raises and warns of."""

import contextlib
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from types import FrameType


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and what would work."""


class ConvergenceError(RuntimeError):
    """A linear solve missed its tolerance, and so did every stronger method that was tried."""


class SweepError(RuntimeError):
    """Some cases of a `sweep` failed.

    `results` has the value of every case, with None for those that failed, and `failures` has the
    traceback of each of those, by its index.
    """

    def __init__(self, message: str, results: list[object], failures: dict[int, str]) -> None:
        super().__init__(message)
        self.results, self.failures = results, failures

    def __reduce__(self) -> tuple[type["SweepError"], tuple[object, ...]]:
        return type(self), (str(self), self.results, self.failures)


class ConvergenceWarning(UserWarning):
    """`solve` stopped short of its tolerance. `Result.reason` says why."""


_muted = ContextVar("muted", default=False)


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """Drop the package's own warnings in this thread, for work whose result is only a trial."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)


def is_muted() -> bool:
    """Whether a check that only warns may as well be left out."""
    return _muted.get()


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into the package, however deep the cause lies."""
    if _muted.get():
        return
    inner = os.path.dirname(__file__) + os.sep, contextlib.__file__  # Its decorators wrap ours.
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(inner):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextlib.contextmanager
def gathered_warnings() -> Iterator[Callable[[], list[str]]]:
    """Hold all warnings back. The function lists the texts of those for the user, each once."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield lambda: list(
            dict.fromkeys(str(w.message) for w in caught if issubclass(w.category, UserWarning))
        )
