"""A digest of a value, or of what a function computes, that is the same in every process."""

import copyreg
import dis
import hashlib
import io
import os
import site
import sys
import sysconfig
import threading
from collections.abc import Iterator
from contextlib import ContextDecorator
from functools import cached_property
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp
import skfem

_LIBRARIES = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
# These do not pickle, and do not shape a result either.
_INERT = type(threading.Lock()), type(threading.RLock()), ContextDecorator


class Fingerprints:
    """Digests by content: a function by its code and by all that it refers to.

    Installed code counts by its name. What cannot be pickled equals nothing, and its type is listed
    in `opaque`. If `by_identity`, the lists and sets that a function refers to count as the objects
    that they are, whatever they hold; `met` keeps those alive.
    """

    def __init__(self, by_identity: bool = False) -> None:
        self._by_identity = by_identity
        self.met: dict[int, tuple[object, bytes]] = {}
        self.opaque: list[str] = []

    def __call__(self, value: object) -> bytes:
        """The digest."""
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) not in self.met:
            self.met[id(value)] = value, b"a cycle"
            digest = hashlib.sha256(_name(type(value)).encode())
            for part in self._parts(value):
                digest.update(self(part))
            self.met[id(value)] = value, digest.digest()
        return self.met[id(value)][1]

    def _parts(self, value: Any) -> Iterator[object]:
        if type(value) in (list, tuple):
            yield from value
        elif type(value) in (set, frozenset):
            yield from sorted(map(self, value))
        elif type(value) is dict:
            yield from sorted(self(item) for item in value.items())
        elif type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
            content = hashlib.sha256(value.ravel().view(np.uint8).data).digest()
            yield from (str(value.dtype), value.shape, content)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
        elif isinstance(value, type):
            yield _name(value)
            if not _installed(value.__module__):
                yield value.__bases__, _members(value)
        else:
            yield from self._state(value)

    def _function(self, function: FunctionType) -> Iterator[object]:
        yield from (_name(function), function.__defaults__, function.__kwdefaults__)
        referred = [_content(cell) for cell in function.__closure__ or ()]
        if not _installed(function.__globals__.get("__name__")):
            yield function.__code__
            names = _names(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
            referred += [function.__globals__.get(name) for name in names]
            for module in [item for item in referred if isinstance(item, ModuleType)]:
                if not _installed(module.__name__):
                    names = _names(function.__code__, "LOAD_ATTR", "LOAD_METHOD")
                    referred += [vars(module).get(name) for name in names]
        elif "<" in function.__qualname__:
            yield function.__code__
        for item in referred:
            if self._by_identity and type(item) in (list, set):
                self.met[id(item)] = item, str(id(item)).encode()
            yield item

    def _state(self, value: Any) -> Iterator[object]:
        """What pickle would keep, without what only use has put there."""
        if isinstance(value, skfem.Mesh):
            yield from (value.p, value.t, value.boundaries, value.subdomains)
        elif sp.issparse(value):
            matrix = sp.csr_array(value, copy=True)
            matrix.sum_duplicates()
            yield from (matrix.shape, matrix.indptr, matrix.indices, matrix.data)
        elif isinstance(value, io.IOBase) and not isinstance(value, io.StringIO | io.BytesIO):
            yield str(getattr(value, "name", ""))
        elif not isinstance(value, _INERT):
            try:
                reducer = copyreg.dispatch_table.get(type(value))
                parts = reducer(value) if reducer else value.__reduce_ex__(4)
            except Exception:
                self.opaque.append(type(value).__name__)
                yield os.urandom(16)
                return
            if isinstance(parts, str):  # A compiled function, or a wrapper such as a cache.
                yield parts
                yield from (getattr(value, name, None) for name in ("__module__", "__wrapped__"))
            else:
                maker, arguments, state, *items = (*parts, None, None, None)[:5]
                yield from (maker, arguments, _lasting(type(value), state))
                yield from (list(part) for part in items if part is not None)


def _name(value: type | FunctionType) -> str:
    return f"{value.__module__}.{value.__qualname__}"


def _content(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # The variable is not bound yet.
        return None


def _names(code: CodeType, *operations: str) -> list[str]:
    """Those that these operations take, in the code and in all that it holds."""
    names = [step.argval for step in dis.get_instructions(code) if step.opname in operations]
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            names += _names(inner, *operations)
    return names


def _members(kind: type) -> dict[str, object]:
    """The methods and constants of a class."""
    members: dict[str, object] = {}
    for name, member in vars(kind).items():
        if isinstance(member, staticmethod | classmethod):
            members[name] = member.__func__
        elif isinstance(member, property | cached_property):
            members[name] = member.fget if isinstance(member, property) else member.func
        elif isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")):
            members[name] = member
    return members


def _lasting(kind: type, state: object) -> object:
    """Without cached properties, and the attributes that a class lists as `_transient`."""
    if not isinstance(state, dict):
        return state
    members = {name: member for base in kind.__mro__[::-1] for name, member in vars(base).items()}
    lasting = {
        name: entry
        for name, entry in state.items()
        if name not in members.get("_transient", ())
        and not isinstance(members.get(name), cached_property)
    }
    return lasting or None


def _installed(module: str | None) -> bool:
    if module is None or module.partition(".")[0] in ("sparsefem", *sys.builtin_module_names):
        return True
    file = vars(sys.modules[module]).get("__file__") if module in sys.modules else None
    return module != "__main__" and file is not None and str(file).startswith(_LIBRARIES)
