"""Results on disk: one `.npz` with a JSON header. Nothing in it is ever run."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.low_rank import LowRank
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.estimates.survey import Survey
from sparsefem.estimates.tracks import Tracks
from sparsefem.files import staged
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.record import HISTORY, Context, Record
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import KINDS, Mesh, kind_of

FORMAT, VERSION = "sparsefem result", 2
Header: TypeAlias = dict[str, Any]
"""The JSON of a file, with its values decoded."""
Stored = TypeVar("Stored")

_VALUES: dict[str, tuple[type, tuple[str, ...]]] = {
    "Spikes": (Spikes, ("positions", "weights")),
    "Signal": (Signal, ("interval", "offset", "slope", "jumps", "kinks")),
    "LowRank": (LowRank, ("vectors", "weights")),
    "Tracks": (Tracks, ("times", "positions", "weights")),
    "Leaks": (Leaks, ("positions", "on", "off", "rates")),
    "Survey": (Survey, ("points", "rows", "span", "unit", "seen", "sheet")),
    "Noise": (Noise, ("floor", "relative", "gain", "offset", "drift", "memory")),
}
_FIELDS = [field.name for field in fields(Record) if field.name != "_context"]
_CONTEXT = (
    "model",
    "regulariser",
    "solver",
    "data",
    "fitted",
    "noise",
    "sensors",
    "regions",
    "paths",
    "times",
    "wind",
)


def save(result: Record, path: str | PathLike[str], fingerprint: str | None = None) -> None:
    """Write a result atomically. A checkpoint also has the `fingerprint` of its problem."""
    context = {name: vars(result._context)[name] for name in _CONTEXT}
    if result._context.survey is not None:
        context["survey"] = result._context.survey
    parts = {
        "result": {name: vars(result)[name] for name in _FIELDS},
        "context": context | {"mesh": result._context.mesh},
    }
    write(path, {"format": FORMAT, "version": VERSION, "fingerprint": fingerprint}, parts)


def read(path: str | PathLike[str]) -> tuple[Record, str | None]:
    """The result, and what tells its problem if it is a checkpoint."""

    def build(header: Header) -> tuple[Record, str | None]:
        values = header["result"]
        values["history"] = values["history"].astype(HISTORY).view(np.recarray)
        return Record(**values, _context=Context(**header["context"])), header["fingerprint"]

    return opened(path, FORMAT, VERSION, build)


def write(
    path: str | PathLike[str], header: dict[str, object], parts: Mapping[str, Mapping[str, object]]
) -> None:
    """Write the `parts`, whose values have different names, after a plain `header`."""
    arrays: dict[str, Any] = {}
    for part, given in parts.items():
        values = dict(given)
        mesh: Mesh = values.pop("mesh", None)
        if mesh is not None:
            values |= {"cell": kind_of(mesh).name, "p": mesh.p, "t": mesh.t}
        header = header | {part: {key: _encoded(key, own, arrays) for key, own in values.items()}}
    target = Path(path).expanduser()
    with staged(target.parent) as folder, (folder / target.name).open("wb") as file:
        np.savez(file, header=np.array(json.dumps(header, allow_nan=False)), **arrays)


def opened(
    path: str | PathLike[str], kind: str, version: int, build: Callable[[Header], Stored]
) -> Stored:
    """What `build` makes of the header and the parts, for a format up to this version."""
    try:
        with Path(path).expanduser().open("rb") as file:
            with zipfile.ZipFile(file) as archive:
                require_memory(
                    sum(m.file_size for m in archive.infolist()), str(path), "Use a larger machine."
                )
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                return build(_contents(path, kind, version, arrays))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        MemoryError,
    ) as error:
        if isinstance(error, InputError) and str(error).startswith(str(path)):
            raise
        raise InputError(
            f"{path} is not a {kind}, or it is cut short or damaged ({error})."
        ) from None


def _contents(path: object, kind: str, version: int, arrays: Mapping[str, Array]) -> Header:
    header: Header = json.loads(str(arrays["header"]))
    if header["format"] != kind:
        raise ValueError(f"its format is {header['format']!r:.40}")
    if header["version"] not in range(1, version + 1):  # Each version only adds optional entries.
        raise InputError(
            f"{path} has format version {header['version']}, and this sparsefem reads versions "
            f"up to {version}. Upgrade sparsefem."
        )
    for part in (own for own in header.values() if isinstance(own, dict)):
        part |= {name: _decoded(entry, arrays) for name, entry in part.items()}
        if "cell" in part:
            part["mesh"] = KINDS[part.pop("cell")].mesh(part.pop("p"), part.pop("t"), sort_t=False)
    return header


def _encoded(name: str, value: object, arrays: dict[str, Array]) -> object:
    """JSON for a value, whose arrays go into `arrays`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else {"float": str(value)}
    if isinstance(value, tuple):
        return [_encoded(f"{name}.{index}", entry, arrays) for index, entry in enumerate(value)]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays[name] = np.asarray(value)
        return {"array": name}
    for label, (kind, parts) in _VALUES.items():
        if isinstance(value, kind):
            encoded = {
                part: _encoded(f"{name}.{part}", vars(value)[part], arrays) for part in parts
            }
            return {"type": label, "fields": encoded}
    if name == "dual":  # A user's dual variable may be a function. It follows from the rest.
        return None
    raise InputError(
        f"The result's {name} is a {type(value).__name__}, and only arrays can be stored."
    )


def _decoded(entry: object, arrays: Mapping[str, Array]) -> object:
    if isinstance(entry, list):
        return tuple(_decoded(part, arrays) for part in entry)
    if not isinstance(entry, dict):
        return entry
    if "type" in entry:
        parts = {name: _decoded(part, arrays) for name, part in entry["fields"].items()}
        return _VALUES[entry["type"]][0](**parts)
    return arrays[entry["array"]] if "array" in entry else float(entry["float"])
