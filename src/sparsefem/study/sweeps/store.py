"""The folder in which a sweep keeps its results."""

import copy
import hashlib
import operator
import os
import pickle
from collections.abc import Callable, Collection, Sequence
from functools import cache
from importlib import metadata
from pathlib import Path

import joblib

from sparsefem.errors import InputError, warn
from sparsefem.files import staged
from sparsefem.study.sweeps.fingerprints import Fingerprints
from sparsefem.study.sweeps.own_code import Source

# A function may log its calls in a list, and is still the same. From what it has become, to what it
# was when its results were stored.
_earlier: dict[bytes, bytes] = {}
# The lists and sets of the function that failed last, each with a copy.
_unfinished: list[tuple[Collection[object], Collection[object]]] = []


class Store:
    """A file for each case, named by the digests of the function and of the case.

    No digest can foresee what a function will import. So each result also keeps the state of all
    the user's modules that were loaded when it ended, and serves only while they are the same.
    """

    def __init__(self, folder: Path, function: object, cases: Sequence[object]) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"store must be a folder, but {folder} cannot be one: {error.strerror}."
            ) from None
        self._function, of_function, of_cases = function, Fingerprints(), Fingerprints(whole=True)
        digest = _digest(function, of_function)
        self._key, self._holds = _earlier.get(digest, digest), cache(Source.holds)
        # Whoever mends a failure may take its cause out of a list, and wants to go on.
        if pruned := {id(now): old for now, old in _unfinished if _pruned(now, old)}:
            self._key = _earlier.get(_digest(function, Fingerprints(pruned)), self._key)
        key = self._key + _version().encode()
        names = [hashlib.sha256(key + _digest(case, of_cases)).hexdigest() for case in cases]
        if of_cases.opaque:
            raise InputError(
                "With a store, the cases must be plain values that pickle, but one holds a "
                f"{of_cases.opaque[0]}."
            )
        if of_function.opaque:
            warn(
                f"The function refers to a {of_function.opaque[0]}, which cannot be compared with "
                "an earlier one, so no stored result is used. Build it within the function."
            )
        self._paths = [folder / f"{name[:32]}.pickle" for name in names]

    def load(self, index: int) -> object:
        """The result of a case. Raises whatever keeps it from being read, or from serving."""
        sources, value = joblib.load(self._paths[index])
        if not all(self._holds(Source(*source)) for source in sources):
            raise LookupError("The code has changed since.")
        return value

    def save(self, index: int, result: object, sources: Sequence[Source]) -> None:
        """Keep the result of a case, and what computed it."""
        path, value = self._paths[index], ([tuple(source) for source in sources], result)
        with staged(path.parent) as folder:
            try:
                joblib.dump(value, folder / path.name)
            except (pickle.PicklingError, AttributeError, TypeError):
                (folder / path.name).write_bytes(packed(value))

    def close(self, finished: bool) -> None:
        """Remember what the run has made of the function."""
        _earlier[_digest(self._function, met := Fingerprints())] = self._key
        _unfinished[:] = [(own, copy.copy(own)) for own in met.containers if not finished]


def _version() -> str:
    try:
        return metadata.version("sparsefem")
    except metadata.PackageNotFoundError:
        return ""


def _pruned(now: Collection[object], old: Collection[object]) -> bool:
    return len(now) < len(old) and {*map(id, now)} <= {*map(id, old)}


def packed(value: object) -> bytes:
    """A pickle that also takes lambdas and local classes, as a `Result` may hold them."""
    return pickle.dumps(_Whole(value))


class _Whole:
    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        wrapped = joblib.wrap_non_picklable_objects([self._value], keep_wrapper=False)
        return operator.getitem, (wrapped, 0)


def _digest(value: object, fingerprints: Fingerprints) -> bytes:
    try:
        return fingerprints(value)
    except RecursionError:
        fingerprints.opaque.append("value that is nested too deeply")
        return os.urandom(32)
