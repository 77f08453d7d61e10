"""The rows below a header that hold no data: comments, units, and the header once more."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from sparsefem.errors import warn
from sparsefem.io.tables.cells import is_missing, is_number
from sparsefem.io.tables.sheets import Row, Sheet, cell_of, quoted, text_of
from sparsefem.io.tables.titles import Title, is_unit, key_of

_MOST_HEADINGS = 4
_SHORT = {
    "sec": "s", "second": "s", "min": "min", "minute": "min", "hr": "h", "hour": "h", "day": "d",
    "meter": "m", "metre": "m", "feet": "ft", "kelvin": "k", "celsiu": "c", "volt": "v",
}  # fmt: skip
_FORMAT = re.compile(r"\d*[sdn]", re.IGNORECASE)
# What stands in an rdb file where ice, a fault or the season kept a gauge from reading.
_CODES = {"ice", "eqp", "ssn", "dis", "bkw", "mnt", "rat", "dry", "fld", "zfl", "pr", "***"}
_FENCE = re.compile(r"(```|~~~)[`~]* ?\w*")
_RULE = re.compile(r":?[-–—=]*:?")
_BRACKETED = re.compile(r"[\[(](\D[^\])]*)[\])]")


def drop_comments(sheet: Sheet, is_comment: Callable[[Row], bool]) -> None:
    """Drop comments that begin with #, a Markdown fence, and the header where it is repeated."""
    if any(map(_is_fence, sheet.above)):
        closing = next((i for i, row in enumerate(sheet.rows) if _is_fence(row)), len(sheet.rows))
        if not any(is_number(cell) for _, cells in sheet.rows[closing:] for cell in cells):
            del sheet.rows[closing:]  # Only prose follows.
        sheet.rows = [row for row in sheet.rows if not _is_fence(row)]
    header = sheet.header
    sheet.rows = [
        row
        for row in sheet.rows
        if row[1] != header
        and not (type(first := row[1][0]) is str and first[:1] == "#" and is_comment(row))
    ]


def _is_fence(row: Row) -> bool:
    return bool(_FENCE.fullmatch(text_of(row[1][0])))


def drop_formats(sheet: Sheet) -> None:
    """Drop an rdb file's row of formats, such as 14n, and empty its codes for no reading."""
    formats = [text_of(cell) for cell in sheet.rows[0][1]] if sheet.rows else []
    known = [text for text in formats if _FORMAT.fullmatch(text)]
    if 2 * len(known) > len(formats) and re.search(r"\d[nN]", " ".join(known)):
        sheet.notes.append(f"row {sheet.rows[0][0]} has the columns' formats")
        sheet.rows = [
            (number, ["" if text_of(cell).lower() in _CODES else cell for cell in cells])
            for number, cells in sheet.rows
            if cells != formats
        ]


def take_units(sheet: Sheet, titles: list[Title], is_heading: Callable[[Row], bool]) -> list[Title]:
    """Drop the rows that go on with the header, and give the titles the units that those state."""
    headings: list[Row] = []
    while sheet.rows and len(headings) < _MOST_HEADINGS:
        first = sheet.rows[0]
        bracketed = all(cell == "" or _BRACKETED.fullmatch(text_of(cell)) for cell in first[1])
        if not bracketed and not is_heading(first):
            break
        headings.append(sheet.rows.pop(0))
        sheet.notes.append(f"row {first[0]} belongs to the header")
    width = len(sheet.header)
    for (_, name), (_, below) in pairwise(sheet.above):  # As in "LEVEL", and then "UNIT: m".
        key, _, unit = text_of(below[0]).partition(":")
        if key_of(key) == "unit" and name[0] in sheet.header:
            sheet.units[sheet.header.index(text_of(name[0]))] = unit.strip()
    labelled = [row for row in sheet.above if "unit" in key_of(text_of(row[1][0]))]
    stated = [row for row in headings if any(unit_of(cell) for cell in row[1])][:1]
    for row in stated or [(n, ["", *cells[1:]]) for n, cells in labelled if len(cells) == width]:
        units = [unit_of(cell_of(row, column)) for column in range(width)]
        if not stated:
            units = [unit if is_unit(unit) else "" for unit in units]
        titles = [t._replace(unit=t.unit or unit) for t, unit in zip(titles, units, strict=True)]
    return titles


def states_units(row: Row, columns: Sequence[int]) -> bool:
    """Whether these cells are usual units, or a rule under the header."""
    texts = [text_of(cell_of(row, column)) for column in columns]
    if all(len(text) > 2 and _RULE.fullmatch(text) for text in texts):
        return True
    return any(map(unit_of, texts)) and all(is_unit(unit) for unit in map(unit_of, texts) if unit)


def check_lengths(sheet: Sheet, titles: list[Title]) -> None:
    """Refuse a row whose cells may have slipped. Only comments may be left off its end."""
    if not sheet.rows:
        raise sheet.fault(sheet.header_row, None, "there are no rows below this header.")
    width = len(sheet.header)
    titled = [c + 1 for c, text in enumerate(sheet.header) if text and titles[c].role != "label"]
    least = max(titled, default=0) if sheet.separator is not None else 0
    for row, cells in sheet.rows:
        if len(cells) != width and (len(cells) < least or any(c != "" for c in cells[width:])):
            advice = (
                "The file may be cut short."
                if row == sheet.open_row and len(cells) < least
                else "Keep the separators of empty cells, and do not use the comma both as "
                "separator and as decimal mark."
            )
            cause = f"the row has {len(cells)} cells, and the header {max(titled, default=width)}."
            raise sheet.fault(row, min(len(cells), width), f"{cause} {advice}")


def check_units(sheet: Sheet, titles: list[Title], columns: Sequence[int]) -> None:
    """Refuse columns that state different units, and warn where only the settings do."""
    stated = [column for column in columns if unit_of(titles[column].unit)]
    for column in stated:
        unit, first = titles[column].unit, titles[stated[0]].unit
        if not same_unit(unit, first):
            cause = f"its unit is {quoted(unit)}, and that of an earlier column {quoted(first)}."
            raise sheet.fault(sheet.header_row, column, f"{cause} Convert to one.")
    units = [sheet.units[column] for column in columns if sheet.units.get(column)]
    for unit in [unit for unit in units if not same_unit(unit, units[0])][:1]:
        warn(f"{sheet.path} has sensors in {quoted(units[0])} and in {quoted(unit)}.")


def same_unit(first: str, second: str) -> bool:
    """Whether two spellings agree, as °C and deg C do."""
    keys = (re.sub(r"^(°|deg\.?)(?=.)|h2o$", "", key_of(unit)) for unit in (first, second))
    return len({_SHORT.get(key.removesuffix("s"), key) for key in keys}) == 1


def unit_of(cell: str | float) -> str:
    """A unit without its brackets, or "" if the cell states none."""
    text = text_of(cell)
    text = found[1] if (found := _BRACKETED.fullmatch(text)) else text
    return "" if is_missing(text) or _RULE.fullmatch(text) else text
