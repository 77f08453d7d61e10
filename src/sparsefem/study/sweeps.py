"""Many cases, on the cores of a machine or on a cluster."""

import reprlib
import traceback
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from sparsefem import arguments
from sparsefem.errors import InputError, SweepError
from sparsefem.files import staged
from sparsefem.linalg.blocks import single_threaded


def sweep(
    function: Callable[[Any], Any],
    cases: Iterable[Any],
    jobs: int = -1,
    store: str | PathLike[str] | None = None,
) -> list[Any]:
    """`[function(case) for case in cases]` on `jobs` of joblib's workers; -1 takes every core.

    Each worker keeps to one thread. Inside `joblib.parallel_config("dask")` the cases run on a
    cluster. If some fail, the others still run, and `SweepError` carries their results.

    With a folder `store`, each result is saved as it arrives, and is not computed again for a
    function of the same name and an equal case. Those files are pickles: read only your own.

    >>> sweep(abs, [-1, 2], jobs=1)
    [1, 2]
    """
    import joblib

    if not callable(function):
        raise InputError(f"function must take one case, but it is a {type(function).__name__}.")
    if jobs != -1:
        jobs = arguments.count("jobs", jobs)
    cases = list(cases)
    results: list[Any] = [None] * len(cases)
    failures: dict[int, str] = {}
    paths = [] if store is None else _paths(Path(store).expanduser(), function, cases)
    pending = set(range(len(cases)))
    for index, path in enumerate(paths):
        if path.exists():
            with suppress(Exception):  # What cannot be read is computed again.
                results[index] = joblib.load(path)
                pending.remove(index)
    tasks = [joblib.delayed(_attempt)(function, cases[i], i, jobs != 1) for i in sorted(pending)]
    try:
        for index, value, failure in joblib.Parallel(
            jobs, return_as="generator_unordered", batch_size=1
        )(tasks):
            pending.remove(index)
            if failure is not None:
                failures[index] = failure
                continue
            results[index] = value
            if paths:
                with staged(paths[index].parent) as folder:
                    joblib.dump(value, folder / paths[index].name)
    except Exception as error:  # A worker died, or a value could not be sent or stored.
        failures |= dict.fromkeys(pending or [index], f"The sweep broke off: {error!r}")
    if failures:
        first = min(failures)
        raise SweepError(
            f"{len(failures)} of {len(cases)} cases failed; this error's `results` has the rest. "
            f"The first was case {first}, {reprlib.repr(cases[first])}:\n{failures[first]}",
            results,
            failures,
        )
    return results


def _attempt(
    function: Callable[[Any], Any], case: Any, index: int, shared: bool
) -> tuple[int, Any, str | None]:
    try:
        with single_threaded() if shared else nullcontext():
            return index, function(case), None
    except Exception:
        return index, None, traceback.format_exc()


def _paths(folder: Path, function: Any, cases: list[Any]) -> list[Path]:
    import joblib

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"store must be a folder, but {folder} cannot be one: {error.strerror}."
        ) from None
    bound: list[Any] = []
    while isinstance(function, partial):
        bound.append((function.args, function.keywords))
        function = function.func
    name = getattr(function, "__qualname__", type(function).__qualname__)
    if name.endswith("<lambda>"):  # All have that name, so tell them apart by what they do.
        code = function.__code__
        bound.append(
            (code.co_code, code.co_names, [c for c in code.co_consts if not hasattr(c, "co_code")])
        )
    try:
        return [folder / f"{joblib.hash((name, bound, case))}.pickle" for case in cases]
    except Exception as error:
        raise InputError(
            f"With a store, the cases must be plain values that pickle ({error})."
        ) from None
