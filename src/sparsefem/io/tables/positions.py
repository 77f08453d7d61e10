"""The table of the sensors' names and positions."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import warn
from sparsefem.io.tables import rows
from sparsefem.io.tables.cells import is_missing, is_number, numbers
from sparsefem.io.tables.sheets import Row, Sheet, cell_of, quoted, read_sheet, text_of
from sparsefem.io.tables.titles import POSITION_TITLES, Role, Titles, key_of

_AXES: tuple[Role, ...] = "x", "y", "z"
_END_TITLES = {axis + word: axis for axis in _AXES for word in ("to", "end")}
_TOTAL = re.compile(r"((grand |sub-?)?total[se]?|sum(me|a)?|somme|gesamt|Σ):?", re.IGNORECASE)


def read_positions(path: Path) -> tuple[Sheet, list[str], Floats]:
    """The sheet, the names and the points."""
    meaning = Titles(POSITION_TITLES)

    def score(cells: list[str]) -> int:
        titles = [
            title for title in map(meaning, cells) if title.role != "name" or not title.worded
        ]
        roles = {title.role for title in titles} & {"name", *"xyz"}
        return len(roles) if roles >= {"name", "x"} else 0

    sheet = read_sheet(path, score, 3, '"name", "x" and "y"')
    titles = [meaning(text) for text in sheet.header]
    # Beside a plain x, a column such as z_m is more likely a note than a coordinate.
    plain = any(title.role == "x" and not title.worded for title in titles)
    found = {
        role: [c for c, t in enumerate(titles) if t.role == role and not (plain and t.worded)]
        for role in ("name", *"xyz")
    }
    called_name = Titles({"name": "name"})
    named = [c for c in found["name"] if called_name(sheet.header[c]).role == "name"]
    label = _only(sheet, named or found["name"])
    axes = [_only(sheet, found[axis]) for axis in "xyz" if found[axis]]

    def is_comment(row: Row) -> bool:
        # A name may begin with #, so only a row without coordinates is a comment.
        marked = text_of(row[1][0]).startswith("#")
        return marked and (label > 0 or not any(map(is_number, row[1][1:])))

    def is_heading(row: Row) -> bool:
        return rows.states_units(row, axes) or (
            is_missing(cell_of(row, label)) and not any(map(is_number, row[1]))
        )

    rows.drop_comments(sheet, is_comment)
    titles = rows.take_units(sheet, titles, is_heading)
    rows.check_lengths(sheet, titles)
    _drop_total(sheet, label, axes)
    rows.check_units(sheet, titles, axes)
    points, first_rows = numbers(sheet, axes), dict[str, int]()
    names = [text_of(cell) for cell in sheet.column(label)]
    for (row, _), name, gaps in zip(sheet.rows, names, np.isnan(points).tolist(), strict=True):
        if any(gaps):
            raise sheet.fault(row, axes[gaps.index(True)], "the coordinate is missing.")
        if not (key := key_of(name)):
            raise sheet.fault(row, label, "the sensor has no name.")
        if (first := first_rows.setdefault(key, row)) != row:
            cause = f"the sensor {quoted(name)} is repeated from row {first}."
            raise sheet.fault(row, label, cause)
    sheet.uses |= {label: "the names"} | {column: titles[column].role for column in axes}
    return sheet, names, points


def read_ends(sheet: Sheet) -> Floats | None:
    """The far ends of paths, if the sheet of `read_positions` has any. A point's are NaN."""
    axes = {use: column for column, use in sheet.uses.items() if use in ("x", "y", "z")}
    titles = list(map(Titles(_END_TITLES), sheet.header))
    found = {axis: [c for c, title in enumerate(titles) if title.role == axis] for axis in "xyz"}
    if not (ends := {axis: _only(sheet, own) for axis, own in found.items() if own}):
        return None
    if unpaired := sorted(set(axes) ^ set(ends)):
        cause = f"paths need both of the columns {unpaired[0]} and {unpaired[0]}_to."
        raise sheet.fault(sheet.header_row, (axes | ends)[unpaired[0]], cause)
    columns, near = list(ends.values()), Titles(POSITION_TITLES)
    titles = [near(sheet.header[c]) if c in axes.values() else t for c, t in enumerate(titles)]
    rows.check_units(sheet, titles, [*axes.values(), *columns])
    points = numbers(sheet, columns)
    for (row, _), gaps in zip(sheet.rows, np.isnan(points).tolist(), strict=True):
        if any(gaps) and not all(gaps):
            raise sheet.fault(row, columns[gaps.index(True)], "the coordinate is missing.")
    sheet.uses |= {column: f"{axis} of a path's far end" for axis, column in ends.items()}
    return points


def _drop_total(sheet: Sheet, label: int, axes: Sequence[int]) -> None:
    """A sensor may be called Total too, so the last row goes only if its numbers are the sums."""
    number, name = sheet.rows[-1][0], text_of(cell_of(sheet.rows[-1], label))
    if len(sheet.rows) < 3 or not _TOTAL.fullmatch(name):
        return
    *points, last = numbers(sheet, axes)
    summed = np.abs(last - np.sum(points, axis=0)) <= 0.01 * np.abs(points).sum(axis=0)
    if np.any(points) and (summed | np.isnan(last)).all():
        del sheet.rows[-1]
        warn(f"{sheet.path}: row {number}, {quoted(name)}, sums the coordinates. It is left out.")


def _only(sheet: Sheet, columns: Sequence[int]) -> int:
    if len(columns) > 1:
        raise sheet.fault(sheet.header_row, columns[1], f"it repeats column {columns[0] + 1}.")
    return columns[0]
