"""The unified data format of BERT and pyGIMLi: blocks of electrodes, of readings and of heights.

Each block is the number of its rows, perhaps a comment that names its columns, and those rows.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.errors import InputError, warn
from sparsefem.io.tables.cells import is_number, numbers
from sparsefem.io.tables.sheets import Row, Sheet, read_text
from sparsefem.text import counted

_NAMES = {
    **{role: role for role in (*"abmnuik", "r", "rhoa", "err", "valid")},
    **dict(zip(("c1", "c2", "p1", "p2"), "abmn", strict=True)),
    **dict.fromkeys(("rho", "imp", "z", "u/i", "resistance"), "r"),
    **dict.fromkeys(("rho_a", "ra", "rs", "rhos"), "rhoa"),
    **{"v": "u", "std": "err", "error": "err"},
}
_AXES = {"x": "x", "y": "y", "z": "z", "h": "z"}
_UNITS: dict[str, dict[str, float]] = {
    "m": {"m": 1, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048},
    "u": {"v": 1, "mv": 1e-3, "uv": 1e-6, "µv": 1e-6},
    "i": {"a": 1, "ma": 1e-3, "ua": 1e-6, "µa": 1e-6},
    "r": {"ohm": 1, "ω": 1, "kohm": 1e3},
    "rhoa": {"ohmm": 1, "ohm.m": 1, "ohm*m": 1, "ωm": 1},
    "err": {"%": 1e-2, "ohm": 1},
    "k": {"m": 1},
}
_TITLE = re.compile(r"(u/i|[^/(\[]*)[/(\[]?([^)\]]*)")


class Unified(NamedTuple):
    """What a file holds. A value that it lacks is NaN."""

    points: Floats
    """The electrodes, `(electrodes, 3)`."""
    rows: Indices
    """A, B, M and N from 0, with -1 for a remote electrode."""
    resistances: Floats
    apparent: Floats
    """The apparent resistivity, where neither the resistance nor its factor is given."""
    errors: Floats
    """As shares of the readings."""
    surface: Floats
    """More points of the ground's surface, `(points, 3)`."""


def is_unified(path: Path) -> bool:
    """Whether the first number in the file stands alone, above a row of numbers."""
    try:
        lines = (cells for _, cells, _ in _lines(path) if cells and is_number(cells[0]))
        count, first = next(lines), next(lines)
    except (InputError, StopIteration):  # It is no text, or too short: the other readers tell.
        return False
    return len(count) == 1 and count[0].isdigit() and all(map(is_number, first))


def read_unified(path: Path) -> Unified:
    """Rows that are marked as not valid, or have the reading 0, count as missing."""
    blocks = _blocks(path)
    if len(blocks) < 2 or not blocks[1].rows:
        raise InputError(f"{path} holds electrodes, but no readings after them.")
    points, sheet = _points(blocks[0]), blocks[1]
    columns = _columns(sheet, _NAMES)
    if not set("abmn") <= set(columns):
        cause = 'the line under this count must name the columns, as in "# a b m n rhoa err".'
        raise sheet.fault(sheet.header_row, None, cause)
    rows = np.column_stack([columns[role] for role in "abmn"])
    if (off := ~np.isin(rows, np.arange(len(points) + 1))).any():
        row, role = np.argwhere(off)[0]
        cause = f"names no electrode: they are 1 to {len(points)}, and 0 is a remote one."
        raise sheet.cell_fault(row, _places(sheet, _NAMES)["abmn"[role]][0], cause)
    if (idle := rows[:, ::2] + rows[:, 1::2] == 0).any():
        cause = f"it names no electrode for the {('current', 'voltage')[np.argwhere(idle)[0, 1]]}."
        raise sheet.fault(sheet.rows[idle.any(axis=1).argmax()][0], None, cause)
    # pyGIMLi writes zeros into the columns that it has no values for.
    r, u, i, rhoa, k, errors = (
        np.where((own := columns.get(name, np.zeros(len(rows)))) == 0, np.nan, own)
        for name in ("r", "u", "i", "rhoa", "k", "err")
    )
    for other in u / i, rhoa / k:
        r = np.where(np.isnan(r), other, r)
    if np.isnan(r).all() and np.isnan(rhoa).all():
        cause = 'there are no readings. It needs a column "r", or "rhoa", or both "u" and "i".'
        raise sheet.fault(sheet.header_row, None, cause)
    if _places(sheet, _NAMES).get("err", (0, ""))[1] == "ohm":
        errors = errors / np.abs(r)
    elif (errors >= 1).sum() > np.isfinite(errors).sum() / 2:
        warn(f'{path}: most errors are 1 or more, so they are taken as per cent, as under "err/%".')
        errors = errors / 100
    valid = np.where(columns.get("valid", 1) == 0, np.nan, 1)
    surface = _points(blocks[2]) if len(blocks) > 2 and blocks[2].rows else np.zeros((0, 3))
    apparent = np.where(np.isnan(r), rhoa, np.nan)
    return Unified(points, rows.astype(int) - 1, valid * r, valid * apparent, errors, surface)


def _lines(path: Path) -> Iterator[tuple[int, list[str], list[str]]]:
    """Each line's number, its cells, and the words of its comment."""
    for number, line in enumerate(read_text(path).splitlines(), 1):
        content, _, comment = (part.strip(' \t;,"') for part in line.partition("#"))
        # A comma is a decimal one, unless it is all that parts the cells.
        pattern = r"[,;]?\s+|;" if re.search(r"[\s;]", content) else ","
        cells = [cell.strip('"') for cell in re.split(pattern, content)] if content else []
        yield number, cells, re.findall(r'[^\s;,"#]+', comment.lower())


def _blocks(path: Path) -> list[Sheet]:
    blocks: list[Sheet] = []
    due, last = 0, 0
    for number, cells, words in _lines(path):
        if not cells:
            if due and not blocks[-1].rows and _names_columns(words):
                blocks[-1].header = words
        elif due and not blocks[-1].rows and _names_columns(words := [*map(str.lower, cells)]):
            blocks[-1].header = words
        elif due:
            blocks[-1].rows.append(row := (number, [*cells]))
            _check_length(blocks[-1], row, due)
            due, last = due - 1, number
        elif len(cells) == 1 and cells[0].isdigit():
            blocks.append(Sheet(path, number, [], [], [], "\t", None, []))
            due = int(cells[0])
        elif blocks and is_number(cells[0]):
            cause = f"there are more rows than the {len(blocks[-1].rows):,} of this count."
            raise blocks[-1].fault(blocks[-1].header_row, None, f"{cause} See row {number}.")
    if due:
        cause = f"the file ends at row {last}, and lacks {counted(due, 'row')} of this count."
        raise blocks[-1].fault(blocks[-1].header_row, None, cause)
    return blocks


def _names_columns(words: list[str]) -> bool:
    names = {_split(word)[0] for word in words}
    return bool(words) and (
        _split(words[0])[0] == "x" or set("abmn") <= {_NAMES.get(name) for name in names}
    )


def _check_length(sheet: Sheet, row: Row, due: int) -> None:
    width = len(sheet.rows[0][1])
    if len(row[1]) != width:
        cause = f"it has {counted(len(row[1]), 'number')}, and the rows above it {width}."
        short = f" Is the count in row {sheet.header_row} too high by {due}?"
        raise sheet.fault(row[0], None, cause + short * (len(row[1]) == 1))


def _split(title: str) -> tuple[str, str]:
    """The name, and the unit."""
    found = _TITLE.match(title)
    assert found is not None
    return found[1], found[2]


def _places(sheet: Sheet, names: dict[str, str]) -> dict[str, tuple[int, str]]:
    """The column and the unit of each role. A title that is the role itself goes first."""
    titles = sorted(enumerate(map(_split, sheet.header)), key=lambda t: t[1][0] in names.values())
    return {names[name]: (column, unit) for column, (name, unit) in titles if name in names}


def _columns(sheet: Sheet, names: dict[str, str]) -> dict[str, Floats]:
    """In metres, volts, amperes and ohms."""
    columns = {}
    for role, (column, unit) in _places(sheet, names).items():
        factors = {"": 1.0} | _UNITS.get("m" if names is _AXES else role, {})
        if unit not in factors:
            known = " or ".join(filter(None, factors)) or "none"
            raise sheet.fault(sheet.header_row + 1, column, f"the unit is unknown. Use {known}.")
        if column < len(sheet.rows[0][1]):
            columns[role] = factors[unit] * numbers(sheet, [column])[:, 0]
    return columns


def _points(sheet: Sheet) -> Floats:
    sheet.header = sheet.header or [*"xyz"]
    columns = _columns(sheet, _AXES)
    points = np.column_stack([columns.get(axis, np.zeros(len(sheet.rows))) for axis in "xyz"])
    if (gaps := np.isnan(points).any(axis=1)).any():
        raise sheet.fault(sheet.rows[gaps.argmax()][0], None, "a coordinate is missing.")
    return points
