"""From the tables of a study file to objects, with a hint for every slip."""

import difflib
import inspect
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from sparsefem.errors import InputError
from sparsefem.io.tables.sources import Files

Setting: TypeAlias = Any
"""A value as the user wrote it. What it is handed to checks it."""
Table: TypeAlias = Mapping[str, Setting]
Made = TypeVar("Made")

_OTHER_WORDS = {"dirichlet": "fixed", "neumann": "flux", "insulated": "flux", "robin": "exchange"}


def file_named(study: Path, key: str, name: object) -> Path:
    """The file that a key names, relative to the study's folder."""
    if not isinstance(name, str):
        raise InputError(f"{key} must be the name of a file, in quotes, but it is {name!r}.")
    return study.parent / Path(name.replace("\\", "/")).expanduser()


def readings_named(study: Path, entry: object, files: list[Path]) -> Files:
    """A file, a list of files, or a table from sensors to a file or [file, channel].

    Each file is added to `files`.
    """

    def named(key: str, name: object) -> Path:
        if (path := file_named(study, key, name)) not in files:
            files.append(path)
        return path

    def source(sensor: str, own: object) -> Path | tuple[Path, str]:
        key = f"readings.{sensor}"
        if isinstance(own, Mapping):
            check_keys(key, own, ("file",), ("channel",))
            own = [own["file"], own["channel"]] if "channel" in own else own["file"]
        if isinstance(own, list) and len(own) == 2:
            return named(key, own[0]), str(own[1])
        return named(key, own)

    if isinstance(entry, Mapping):
        return {sensor: source(sensor, own) for sensor, own in entry.items()}
    if isinstance(entry, list):
        return [named("readings", name) for name in entry]
    return named("readings", entry)


def kind_and_rest(
    where: str, table: object, kinds: Mapping[str, Made], default: str | None = None
) -> tuple[Made, dict[str, Setting]]:
    """What a table's `kind` names, and its other keys."""
    if not isinstance(table, Mapping):
        raise InputError(f'{where} must be a table, such as {{ kind = "{next(iter(kinds))}" }}.')
    rest = dict(table)
    if (kind := rest.pop("kind", default)) is None:
        misspelt = difflib.get_close_matches("kind", list(rest), 1, 0.7)
        hint = f' Did you mean "kind" by "{misspelt[0]}"?' if misspelt else ""
        raise InputError(f"{where} needs a kind: one of {', '.join(kinds)}.{hint}")
    if (key := str(kind).strip().lower().replace("_", "-")) not in kinds:
        raise _unknown(where, "kind", str(kind), kinds)
    return kinds[key], rest


def of_kind(
    where: str, table: object, kinds: Mapping[str, Callable[..., Made]], default: str | None = None
) -> Made:
    """What a table's `kind` names, built from its other keys."""
    return built(where, *kind_and_rest(where, table, kinds, default))


def built(where: str, make: Callable[..., Made], settings: object) -> Made:
    """`make(**settings)`, if it takes those."""
    return make(**check_signature(where, make, settings))


def check_signature(
    where: str, make: Callable[..., object], settings: object, hidden: Collection[str] = ()
) -> Table:
    """The table, if `make` takes all its keys, and needs no other."""
    parameters = [p for p in inspect.signature(make).parameters.values() if p.name not in hidden]
    needed = [p.name for p in parameters if p.default is p.empty]
    return check_keys(where, settings, needed, [p.name for p in parameters])


def check_keys(
    where: str, table: object, needed: Collection[str], optional: Collection[str]
) -> Table:
    """The table, if it has all needed keys and no unknown one."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table, but it is {table!r}.")
    known = list(dict.fromkeys([*needed, *optional]))
    for key in table:
        if key not in known:
            raise _unknown(where, "key", key, known)
    if lacking := [key for key in needed if key not in table]:
        raise InputError(f"{where} lacks {' and '.join(lacking)}.")
    return table


def _unknown(where: str, noun: str, word: str, known: Collection[str]) -> InputError:
    if (meant := _OTHER_WORDS.get(word.lower(), "")) in known:
        close = [meant]
    else:  # Only a key is always guessed: a kind that merely looks alike is other physics.
        close = difflib.get_close_matches(
            word.lower(), list(known), 1, 0.6 if noun == "kind" else 0
        )
    hint = f'Did you mean "{close[0]}"? ' if close else ""
    return InputError(
        f'{where} has the unknown {noun} "{word}". {hint}It takes: {", ".join(known)}.'
    )
