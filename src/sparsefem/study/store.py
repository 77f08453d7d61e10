"""The folder in which a sweep keeps its results."""

import hashlib
import operator
import os
import pickle
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import joblib

from sparsefem.errors import InputError, warn
from sparsefem.files import staged
from sparsefem.study.fingerprints import Fingerprints

# A function may log its calls in a list, and is still the same. From what it has become, to what it
# was when its results were stored.
_earlier: dict[bytes, bytes] = {}
_unfinished: dict[bytes, tuple[bytes, Fingerprints]] = {}


class Store:
    """A file for each case, named by the digests of the function and of the case."""

    def __init__(self, folder: Path, function: Callable[[Any], Any], cases: Sequence[Any]) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"store must be a folder, but {folder} cannot be one: {error.strerror}."
            ) from None
        self._function, of_function, of_cases = function, Fingerprints(), Fingerprints()
        digest = _digest(function, of_function)
        self._key = _earlier.get(digest, digest)
        if _unfinished:
            self._key = _unfinished.pop(_digest(function, Fingerprints(True)), [self._key])[0]
        names = [hashlib.sha256(self._key + _digest(case, of_cases)).hexdigest() for case in cases]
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

    def load(self, index: int) -> Any:
        """The result of a case. Raises whatever keeps it from being read."""
        return joblib.load(self._paths[index])

    def save(self, index: int, value: object) -> None:
        """Keep the result of a case."""
        path = self._paths[index]
        with staged(path.parent) as folder:
            try:
                joblib.dump(value, folder / path.name)
            except (pickle.PicklingError, AttributeError, TypeError):
                (folder / path.name).write_bytes(packed(value))

    def close(self, finished: bool) -> None:
        """Remember what the run has made of the function."""
        _earlier[_digest(self._function, Fingerprints())] = self._key
        if not finished:  # Whoever mends a failure may edit its lists, and wants to go on.
            holder = Fingerprints(by_identity=True)
            _unfinished.clear()
            _unfinished[_digest(self._function, holder)] = self._key, holder


def packed(value: object) -> bytes:
    """A pickle that also takes lambdas and local classes, as a `Result` may hold them."""
    return pickle.dumps(_Whole(value))


class _Whole:
    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Callable[..., Any], tuple[Any, ...]]:
        wrapped = joblib.wrap_non_picklable_objects([self._value], keep_wrapper=False)
        return operator.getitem, (wrapped, 0)


def _digest(value: object, fingerprints: Fingerprints) -> bytes:
    try:
        return fingerprints(value)
    except RecursionError:
        fingerprints.opaque.append("value that is nested too deeply")
        return os.urandom(32)
