"""A digest of a value, or of what a function starts from, that is the same in every process."""

import copyreg
import hashlib
import io
import os
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ContextDecorator
from functools import cached_property
from types import CellType, CodeType, FunctionType, MethodType, ModuleType

import numpy as np
import scipy.sparse as sp
import skfem

from sparsefem.study.sweeps.own_code import installed, own_modules

# These do not pickle, and do not shape a result either.
_INERT = type(threading.Lock()), type(threading.RLock()), ContextDecorator
_ANY_NAME = {"globals", "eval", "exec"}  # Code with these words may reach any global.
_ANY_ATTRIBUTE = {"getattr", "vars", "attrgetter", "getmembers", "__dict__"}


class Fingerprints:
    """Digests by content. Installed code counts by its name.

    The user's code is not interpreted. Each word in it stands for all that it could name: among its
    globals, in the user's modules, and in the environment. What cannot be pickled equals nothing,
    and its type is listed in `opaque`. `instead` has what to take for an object, by its id.
    Modules count `whole` where other code will use them. `containers` gathers the lists and sets
    that functions refer to.
    """

    def __init__(self, instead: Mapping[int, object] | None = None, whole: bool = False) -> None:
        self._instead, self._whole = instead or {}, whole
        self._met: dict[int, tuple[object, bytes]] = {}
        self._open: dict[int, int] = {}
        self._words, self._modules, self._cyclic = set[str](), dict[str, ModuleType](), False
        self.opaque: list[str] = []
        self.containers: list[list[object] | set[object]] = []

    def __call__(self, value: object) -> bytes:
        """The digest."""
        digest, named = self._of(value), dict[tuple[str, str], bytes]()
        while new := sorted((found := self._named()).keys() - named.keys()):
            named |= {key: self._of(found[key]) for key in new}
        digest = self._of((digest, sorted(named.items())))
        if self._cyclic or self._words or self._modules:  # These digests tell only a part.
            self._met, self._words, self._modules, self._cyclic = {}, set(), {}, False
        return digest

    def _named(self) -> dict[tuple[str, str], object]:
        """What the words that were met stand for, outside the code's own globals."""
        words, found = self._words, dict[tuple[str, str], object]()
        loaded = own_modules() | {"__main__": sys.modules["__main__"]} if words else {}
        self._modules |= {n: module for n, module in loaded.items() if n.split(".")[-1] in words}
        whole = self._whole or not words or words & _ANY_ATTRIBUTE
        for name, module in self._modules.items():
            for key, entry in vars(module).items():
                if (whole or key in words) and key[:2] != "__":
                    found[name, key] = entry
        if words & {"environ", "getenv"}:
            found |= {("environment", word): os.environ[word] for word in words & {*os.environ}}
        return found | ({("sys", "argv"): sys.argv[1:]} if "argv" in words else {})

    def _of(self, value: object) -> bytes:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(repr(value).encode()).digest()
        if id(value) in self._open:
            self._cyclic = True
            return b"%d up" % (len(self._open) - self._open[id(value)])
        if id(value) not in self._met:
            self._open[id(value)] = len(self._open)
            digest = hashlib.sha256(_name(type(value)).encode())
            for part in self._parts(self._instead.get(id(value), value)):
                digest.update(self._of(part))
            del self._open[id(value)]
            self._met[id(value)] = value, digest.digest()
        return self._met[id(value)][1]

    def _parts(self, value: object) -> Iterator[object]:
        if type(value) is list or type(value) is tuple:
            yield from value
        elif type(value) is set or type(value) is frozenset:
            yield from sorted(map(self._of, value))
        elif type(value) is dict:
            yield from value.items()
        elif (type(value) is np.ndarray or type(value) is np.memmap) and not value.dtype.hasobject:
            content = hashlib.sha256(value.ravel().view(np.uint8).data).digest()
            yield from (str(value.dtype), value.shape, content)
        elif isinstance(value, ModuleType):
            if not installed(value.__name__):
                self._modules[value.__name__] = value
            yield value.__name__
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_exceptiontable, value.co_consts, value.co_flags)
            yield from (value.co_names, value.co_varnames, value.co_argcount)
        elif isinstance(value, staticmethod | classmethod):
            yield value.__func__
        elif isinstance(value, property):
            yield from (value.fget, value.fset)
        elif isinstance(value, cached_property):
            yield value.func
        elif isinstance(value, type):
            yield _name(value)
            if not installed(value.__module__):
                yield type(value), value.__bases__, _members(value)
        else:
            yield from self._state(value)

    def _function(self, function: FunctionType) -> Iterator[object]:
        yield from (_name(function), function.__defaults__, function.__kwdefaults__)
        referred = [_content(cell) for cell in function.__closure__ or ()]
        if not installed((known := function.__globals__).get("__name__")):
            self._words |= (words := _words(function.__code__))
            names = [n for n in known if n in words or (words & _ANY_NAME and n[:1] != "_")]
            yield from (function.__code__, vars(function), sorted(names))
            referred += [known[name] for name in sorted(names)]
        elif "<" in function.__qualname__:
            yield function.__code__
        self.containers += [item for item in referred if type(item) is list or type(item) is set]
        yield from referred

    def _state(self, value: object) -> Iterator[object]:
        """What pickle would keep, without what only use has put there."""
        if isinstance(value, skfem.Mesh):
            yield from (value.p, value.t, value.boundaries, value.subdomains)
        elif sp.issparse(value):
            matrix = sp.csr_array(value, copy=True)
            matrix.sum_duplicates()
            yield from (matrix.shape, matrix.indptr, matrix.indices, matrix.data)
        elif isinstance(value, io.IOBase) and not isinstance(value, io.StringIO | io.BytesIO):
            yield str(getattr(value, "name", ""))
        elif not (isinstance(value, _INERT) and installed(type(value).__module__)):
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


def _words(code: CodeType) -> set[str]:
    """The names in the code and in all that it holds, and its texts that could be dotted names."""
    words = {part for name in code.co_names for part in name.split(".")}
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            words |= _words(inner)
        elif isinstance(inner, str) and words & {"environ", "getenv", "import_module", "modules"}:
            words.update(inner.split("."))
    return words


def _members(kind: type) -> dict[str, object]:
    """The methods and constants of a class."""
    return {
        name: member
        for name, member in vars(kind).items()
        if isinstance(member, FunctionType | staticmethod | classmethod | property)
        or not name.startswith(("__", "_abc_"))
    }


def _lasting(kind: type, state: object) -> object:
    """Without what a class lists as `_transient`, nor an installed one's cached properties."""
    if not isinstance(state, dict):
        return state
    passing = {name for base in kind.__mro__ for name in vars(base).get("_transient", ())}
    for base in (base for base in kind.__mro__ if installed(base.__module__)):
        passing |= {name for name, entry in vars(base).items() if type(entry) is cached_property}
    return {name: state[name] for name in sorted(state.keys() - passing, key=str)} or None
