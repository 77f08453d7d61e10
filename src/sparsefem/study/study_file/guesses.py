"""The numbers of a study file that are calibrated, `{ guess = 100 }`, or tied, `{ same = "x" }`."""

import difflib
import math
from collections.abc import Callable, Mapping

from sparsefem.errors import InputError
from sparsefem.study.study_file.settings import Setting, Table, check_keys


def guesses_in(settings: object, prefix: str = "") -> dict[str, Setting]:
    """What `calibrate` takes as `guess`, by each number's dotted key."""
    found = {}

    def note(name: str, table: Table) -> None:
        check_keys(name, table, ("guess",), ("lower", "upper"))
        bounds = table.get("lower", -math.inf), table.get("upper", math.inf)
        found[name] = (table["guess"], *bounds) if len(table) > 1 else table["guess"]

    replaced(settings, _is_guess, note, prefix)
    return found


def with_values(settings: object, values: Mapping[str, float]) -> Setting:
    """The settings with numbers in place of the guesses: the `values`, or else the guesses."""
    plain = replaced(settings, _is_guess, lambda key, own: values.get(key, own["guess"]))
    targets: dict[str, Setting] = {}
    replaced(plain, lambda own: _is_tie(own) or _is_number(own), targets.setdefault)
    return replaced(plain, _is_tie, lambda key, _: _followed([key], targets))


def replaced(
    value: object,
    wanted: Callable[[object], bool],
    replace: Callable[[str, Setting], object],
    key: str = "",
) -> Setting:
    """The settings, with `replace(dotted key, part)` for each part that is `wanted`."""
    dot = f"{key}." if key else ""
    if key and wanted(value):
        return replace(key, value)
    if isinstance(value, list):
        return [replaced(part, wanted, replace, f"{dot}{i}") for i, part in enumerate(value)]
    if isinstance(value, Mapping):
        return {name: replaced(part, wanted, replace, dot + name) for name, part in value.items()}
    return value


def _is_guess(value: object) -> bool:
    return isinstance(value, Mapping) and "guess" in value


def _is_tie(value: object) -> bool:
    """A subdomain of that name would have a number."""
    return isinstance(value, Mapping) and isinstance(value.get("same"), str)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _followed(chain: list[str], targets: Table) -> object:
    """The number at the end of a chain of ties."""
    if not _is_tie(own := targets[chain[-1]]):
        return own
    name = check_keys(chain[-1], own, ("same",), ())["same"].removeprefix("model.")
    if name in chain:
        circle = " → ".join([*chain[chain.index(name) :], name])
        raise InputError(f"same goes in a circle: {circle}. Give one of them a number or a guess.")
    if name not in targets:
        close = difflib.get_close_matches(name, [key for key in targets if key not in chain], 1, 0)
        hint = f' Did you mean "{close[0]}"?' if close else ""
        raise InputError(f'{chain[-1]} is the same as "{name}", which is no number of it.{hint}')
    return _followed([*chain, name], targets)
