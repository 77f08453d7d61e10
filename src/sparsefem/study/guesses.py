"""The numbers of a study file that are to be calibrated: `{ guess = 100 }`."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from sparsefem.study.settings import check_keys


def guesses_in(settings: Any, prefix: str = "") -> dict[str, Any]:
    """What `calibrate` takes as `guess`, by each number's dotted key."""
    found = {}

    def note(name: str, table: Mapping[str, Any]) -> None:
        check_keys(name, table, ("guess",), ("lower", "upper"))
        bounds = table.get("lower", -math.inf), table.get("upper", math.inf)
        found[name] = (table["guess"], *bounds) if len(table) > 1 else table["guess"]

    _replaced(settings, prefix, note)
    return found


def with_values(settings: Any, values: Mapping[str, float], prefix: str = "") -> Any:
    """The settings with numbers in place of the guesses: the `values`, or else the guesses."""
    return _replaced(settings, prefix, lambda name, table: values.get(name, table["guess"]))


def _replaced(value: Any, key: str, replace: Callable[[str, Mapping[str, Any]], Any]) -> Any:
    dot = f"{key}." if key else ""
    if isinstance(value, list):
        return [_replaced(part, f"{dot}{index}", replace) for index, part in enumerate(value)]
    if not isinstance(value, Mapping):
        return value
    if key and "guess" in value:
        return replace(key, value)
    return {name: _replaced(part, dot + name, replace) for name, part in value.items()}
