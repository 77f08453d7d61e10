"""What to say of names that a table lacks, and of those that it has in excess."""

import difflib
from collections.abc import Sequence

from sparsefem.errors import InputError, warn
from sparsefem.io.tables.sheets import Sheet, quoted
from sparsefem.io.tables.titles import key_of

_MOST_NAMED = 8


class NameLackingError(InputError):
    """The table may be sound, but what was asked for is not in it."""


def nearest(text: str, names: Sequence[str]) -> tuple[float, str]:
    """The name that is most like the text, after how alike they are."""
    matcher = difflib.SequenceMatcher(b=key_of(text[:100]))

    def likeness(name: str) -> float:
        matcher.set_seq1(key_of(name[:100]))
        return matcher.ratio()

    return max((likeness(name), name) for name in names[:1000])


def unknown_sensor(
    sheet: Sheet, row: int, column: int, text: str, names: Sequence[str]
) -> InputError:
    """For a title or a cell that is none of the names."""
    fault = sheet.fault(
        row,
        column,
        f"{quoted(text)} is an unknown sensor. The nearest name in the sensors' file is "
        f'{quoted(nearest(text, names)[1])}, and a column of times is called "time". Rename or '
        "delete it.",
    )
    return NameLackingError(*fault.args)


def some_of(texts: Sequence[str]) -> str:
    """The first few, in quotes."""
    more = f" and {len(texts) - _MOST_NAMED:,} more" if len(texts) > _MOST_NAMED else ""
    return ", ".join(map(quoted, texts[:_MOST_NAMED])) + more


def warn_of_columns(sheet: Sheet, columns: list[int]) -> None:
    """Name those that are left out."""
    if columns:
        titles = [sheet.header[column] or f"column {column + 1}" for column in sorted(columns)]
        warn(f"{sheet.path}: not used, as it is not the readings of a sensor: {some_of(titles)}.")


def no_channel(sheet: Sheet, name: str, columns: list[int]) -> InputError:
    """For a channel that was asked for, where the file has these columns of readings."""
    channels = some_of([sheet.header[column] for column in columns]) or "none"
    cause = f"no column is named {quoted(name)}. Give the sensor as (file, channel). Its channels: "
    return NameLackingError(*sheet.fault(sheet.header_row, None, f"{cause}{channels}.").args)
