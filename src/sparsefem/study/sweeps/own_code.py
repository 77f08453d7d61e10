"""The user's own modules, as opposed to installed ones, and the state of their files."""

import hashlib
import importlib.util
import os
import site
import sys
import sysconfig
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

_LIBRARIES = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
_SCRIPTS = "__main__", "__mp_main__"
_loaded: dict[str, tuple[object, bytes]] = {}  # By name: the spec, and its file when first seen.


class Source(NamedTuple):
    """A module's file: its digest as it was `loaded`, and as it is `now`."""

    name: str
    path: str
    loaded: bytes
    now: bytes

    def holds(self) -> bool:
        """Whether importing this name here and now gives that code. Nothing is imported."""
        if (module := sys.modules.get(self.name)) is not None and _file(module):
            return _source(self.name, module)[2:] == self[2:]
        return self.loaded == self.now == _digest(_found(self.name) or self.path)


def installed(name: str | None) -> bool:
    """Whether the module of this name is a library's. Such code counts by its name alone."""
    if name is None or name.partition(".")[0] in ("sparsefem", *sys.builtin_module_names):
        return True
    module = sys.modules.get(name)
    # A package without an __init__.py has only folders.
    place = _file(module) or next(iter(_entry(module, "__path__") or ()), "")
    return name not in _SCRIPTS and str(place).startswith(_LIBRARIES)


def own_modules() -> dict[str, ModuleType]:
    """Those that are loaded from the user's files, but for the script that runs."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if (file := _file(module)) and not file.startswith(_LIBRARIES)
        if name not in _SCRIPTS and not installed(name)
    }


def sources(since: float = float("inf")) -> list[Source]:
    """All that is loaded. If a new one was written `since`, nothing tells which text was read."""
    return [_source(name, module, since) for name, module in own_modules().items()]


def _source(name: str, module: ModuleType, since: float = float("inf")) -> Source:
    path, spec = _file(module), _entry(module, "__spec__")  # Reloading makes a new spec.
    now = _digest(path)
    if (seen := _loaded.get(name)) is None or seen[0] is not spec:
        edited = bool(now) and os.path.getmtime(path) > since
        _loaded[name] = seen = spec, os.urandom(8) if edited else now
    return Source(name, path, seen[1], now)


def _entry(module: object, name: str) -> list[object] | None:
    """Without waking a lazy module, which any attribute would."""
    if not issubclass(type(module), ModuleType):
        return None
    entries: dict[str, list[object]] = object.__getattribute__(module, "__dict__")
    return entries.get(name)


def _file(module: object) -> str:
    return str(_entry(module, "__file__") or "")


def _found(name: str) -> str | None:
    """A worker may have had the module in another folder."""
    top, *below = name.split(".")
    with suppress(ImportError, ValueError):
        spec = importlib.util.find_spec(top)
        for part in below:
            spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
        return spec.origin if spec else None
    return None


def _digest(path: str) -> bytes:
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest()
    except OSError:
        return b""
