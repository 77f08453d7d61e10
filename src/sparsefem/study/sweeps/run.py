"""Many cases, on the cores of a machine or on a cluster."""

import os
import pickle
import platform
import reprlib
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext, suppress
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar, cast

from sparsefem import arguments
from sparsefem.errors import InputError, SweepError
from sparsefem.linalg.blocks import single_threaded
from sparsefem.study.sweeps.own_code import Source, sources

Case = TypeVar("Case")
Value = TypeVar("Value")
_NOT_KEPT = "Its result could not be sent or stored: {!r}"


def sweep(
    function: Callable[[Case], Value],
    cases: Iterable[Case],
    jobs: int = -1,
    store: str | PathLike[str] | None = None,
) -> list[Value]:
    """`[function(case) for case in cases]` on `jobs` of joblib's workers; -1 takes every core.

    Each worker keeps to one thread. Inside `joblib.parallel_config("dask")` the cases run on a
    cluster. If some fail, the others still run, and `SweepError` carries their results.

    With a folder `store`, each result is saved as it arrives, and is not computed again for an
    equal function and an equal case. A function counts by its code, by the values that it refers
    to, and by the files of your modules. The files are pickles: read only your own.

    >>> sweep(abs, [-1, 2], jobs=1)
    [1, 2]
    """
    import joblib

    from sparsefem.study.sweeps.store import Store  # Loads joblib.

    if not callable(function):
        raise InputError(f"function must take one case, but it is a {type(function).__name__}.")
    if jobs != -1:
        jobs = arguments.count("jobs", jobs)
    cases = list(cases)
    results: list[object] = [None] * len(cases)
    failures: dict[int, str] = {}
    kept = None if store is None else Store(Path(store).expanduser(), function, cases)
    pending = set(range(len(cases)))
    for index in sorted(pending):
        if kept is not None:
            with suppress(Exception):  # What cannot be read is computed again.
                results[index] = kept.load(index)
                pending.remove(index)
    home = _process() if jobs != 1 else None
    attempt = joblib.delayed(_attempt)
    tasks = [attempt(function, cases[i], i, home, kept is not None) for i in sorted(pending)]
    parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    try:
        for index, value, sent, failure, used in parallel(tasks):
            if failure is None:
                try:
                    value = pickle.loads(value) if sent else value
                    if kept is not None:
                        kept.save(index, value, used)
                    results[index] = value
                except Exception as error:
                    failure = _NOT_KEPT.format(error)
            if failure is not None:
                failures[index] = failure
            pending.remove(index)
    except Exception as error:  # A worker died, or a case could not be sent.
        failures |= dict.fromkeys(pending, f"The sweep broke off before this case ended: {error!r}")
    finally:
        if kept is not None:
            kept.close(finished=not (pending or failures))
    if failures:
        first = min(failures)
        raise SweepError(
            f"{len(failures)} of {len(cases)} cases failed; this error's `results` has the rest. "
            f"The first was case {first}, {reprlib.repr(cases[first])}:\n{failures[first]}",
            results,
            failures,
        )
    return cast(list[Value], results)


class _Outcome(NamedTuple):
    """A case's `value`, which is pickled if it was `sent`, or why there is none."""

    place: int
    value: object
    sent: bool = False
    failure: str | None = None
    used: Sequence[Source] = ()


def _attempt(
    function: Callable[[Case], object],
    case: Case,
    index: int,
    home: tuple[str, int] | None,
    stored: bool,
) -> _Outcome:
    """Away from `home` the value is pickled here, so a failure to send it is this case's alone."""
    from sparsefem.study.sweeps.store import packed

    if stored:
        sources()  # Notes what is loaded, before anyone can edit it under the running case.
    began = time.time()
    try:
        with nullcontext() if home is None else single_threaded():
            value = function(case)
    except Exception:
        return _Outcome(index, None, failure=traceback.format_exc())
    used = sources(since=began) if stored else []
    if home in (None, _process()):
        return _Outcome(index, value, used=used)
    try:
        return _Outcome(index, packed(value), sent=True, used=used)
    except Exception as error:
        return _Outcome(index, None, failure=_NOT_KEPT.format(error))


def _process() -> tuple[str, int]:
    return platform.node(), os.getpid()
