"""Results on disk: one `.npz` with a JSON header. Nothing in it is ever run."""

import json
import zipfile
import zlib
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sparsefem.arrays import Array
from sparsefem.errors import InputError
from sparsefem.estimates.leaks import Leaks
from sparsefem.estimates.low_rank import LowRank
from sparsefem.estimates.signal import Signal
from sparsefem.estimates.spikes import Spikes
from sparsefem.estimates.tracks import Tracks
from sparsefem.files import staged
from sparsefem.fitting.noise import Noise
from sparsefem.fitting.record import HISTORY, Context, Record
from sparsefem.machine import require_memory
from sparsefem.mesh.cells import KINDS, kind_of

FORMAT, VERSION = "sparsefem result", 2

_VALUES: dict[str, tuple[type, tuple[str, ...]]] = {
    "Spikes": (Spikes, ("positions", "weights")),
    "Signal": (Signal, ("interval", "offset", "slope", "jumps", "kinks")),
    "LowRank": (LowRank, ("vectors", "weights")),
    "Tracks": (Tracks, ("times", "positions", "weights")),
    "Leaks": (Leaks, ("positions", "on", "off", "rates")),
    "Noise": (Noise, ("floor", "relative", "gain", "offset", "drift", "memory")),
}
_FIELDS = [field.name for field in fields(Record) if field.name != "_context"]
_CONTEXT = "model", "regulariser", "solver", "data", "fitted", "noise", "sensors", "regions"


def save(result: Record, path: str | PathLike[str], fingerprint: str | None = None) -> None:
    """Write a result atomically. A checkpoint also has the `fingerprint` of its problem."""
    arrays: dict[str, Any] = {}
    context = {name: vars(result._context)[name] for name in _CONTEXT}
    if (mesh := result._context.mesh) is not None:
        context |= {"cell": kind_of(mesh).name, "p": mesh.p, "t": mesh.t}
    header = {
        "format": FORMAT,
        "version": VERSION,
        "fingerprint": fingerprint,
        "result": {name: _encoded(name, vars(result)[name], arrays) for name in _FIELDS},
        "context": {name: _encoded(name, value, arrays) for name, value in context.items()},
    }
    target = Path(path).expanduser()
    with staged(target.parent) as folder, (folder / target.name).open("wb") as file:
        np.savez(file, header=np.array(json.dumps(header, allow_nan=False)), **arrays)


def read(path: str | PathLike[str]) -> tuple[Record, str | None]:
    """The result, and what tells its problem if it is a checkpoint."""
    try:
        with Path(path).expanduser().open("rb") as file:
            with zipfile.ZipFile(file) as archive:
                require_memory(
                    sum(m.file_size for m in archive.infolist()), str(path), "Use a larger machine."
                )
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                return _read(path, json.loads(str(arrays["header"])), arrays)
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
            f"{path} is not a sparsefem result, or it is cut short or damaged ({error})."
        ) from None


def _read(path: object, header: dict[str, Any], arrays: Any) -> tuple[Record, str | None]:
    if header["format"] != FORMAT:
        raise ValueError("another format")
    if header["version"] not in range(1, VERSION + 1):  # Each version only adds optional entries.
        raise InputError(
            f"{path} has format version {header['version']}, and this sparsefem reads versions "
            f"up to {VERSION}. Upgrade sparsefem."
        )
    values, context = (
        {name: _decoded(entry, arrays) for name, entry in header[part].items()}
        for part in ("result", "context")
    )
    if "cell" in context:
        context["mesh"] = KINDS[context.pop("cell")].mesh(
            context.pop("p"), context.pop("t"), sort_t=False
        )
    values["history"] = values["history"].astype(HISTORY).view(np.recarray)
    return Record(**values, _context=Context(**context)), header["fingerprint"]


def _encoded(name: str, value: object, arrays: dict[str, Array]) -> Any:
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


def _decoded(entry: Any, arrays: Any) -> Any:
    if isinstance(entry, list):
        return tuple(_decoded(part, arrays) for part in entry)
    if not isinstance(entry, dict):
        return entry
    if "type" in entry:
        parts = {name: _decoded(part, arrays) for name, part in entry["fields"].items()}
        return _VALUES[entry["type"]][0](**parts)
    return arrays[entry["array"]] if "array" in entry else float(entry["float"])
