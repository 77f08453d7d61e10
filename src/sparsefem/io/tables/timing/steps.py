"""Times that no column holds whole: a first time and a step, or a fraction of a second apart."""

import re

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.io.tables.cells import is_number, numbers
from sparsefem.io.tables.sheets import Row, Sheet, cell_of, text_of
from sparsefem.io.tables.titles import Title, key_of

_FRACTIONS = {
    r"(time[(\[])?ms|msecs?|millis|millisec(ond)?s?": 1e-3,
    "(frac(tion(al)?)?|sub)_?sec(ond)?s?": 1.0,
    "100ms": 0.1,
    "us|μs|microsec(ond)?s?": 1e-6,
}


def count_steps(sheet: Sheet, titles: list[Title]) -> None:
    """Fill an empty column of times from the settings X0 and Delta_X above each segment."""
    column = next((c for c, title in enumerate(titles) if title.role == "time"), None)
    if column is None or any(cell != "" for cell in sheet.column(column, 1)):
        return
    read = [c for c, title in enumerate(titles) if title.role == "sensor"] or [column + 1]
    settings, count = dict[str, float](), 0
    for index, row in enumerate([*sheet.above, *sheet.rows], -len(sheet.above)):
        if (first := cell_of(row, column)) != "":
            if (key := key_of(text_of(first))) in ("x0", "delta_x"):
                settings[key], count = _setting(sheet, row, read), 0
        elif index >= 0 and "delta_x" in settings:
            cells = list(row[1])
            cells[column] = settings.get("x0", 0) + count * settings["delta_x"]
            sheet.rows[index], count = (row[0], cells), count + 1
    if "delta_x" in settings:
        sheet.notes.append("the times follow from X0 and Delta_X")


def _setting(sheet: Sheet, row: Row, columns: list[int]) -> float:
    try:
        texts = [text_of(cell_of(row, column)) for column in columns]
        (value,) = {float(text.replace(",", ".")) for text in texts if is_number(text)}
    except ValueError:
        cause = "the sensors need one and the same number here. Give each of them the file alone."
        raise sheet.fault(row[0], None, cause) from None
    return value


def fraction_columns(sheet: Sheet, titles: list[Title]) -> dict[int, float]:
    """Those that are titled as a part of a second, with that part."""
    return {
        column: unit
        for column, text in enumerate(sheet.header)
        for title, unit in _FRACTIONS.items()
        if titles[column].role != "sensor" and re.fullmatch(title, key_of(text).strip("[]()"))
    }


def refined(sheet: Sheet, times: Floats, fractions: dict[int, float], counts: list[int]) -> Floats:
    """Clock times in whole seconds, with the `fractions`, or the finer `counts` of seconds."""
    if (times % 1).any():
        return times
    for column, unit in fractions.items():
        part = np.nan_to_num(numbers(sheet, [column])[:, 0]) * unit
        if ((part >= 0) & (part < 1)).all():
            sheet.uses[column] = "the fraction of a second"
            return np.asarray(np.round(times + part, 9))
    if counts and (distinct := len(np.unique(times))) < len(times):
        elapsed = numbers(sheet, counts[:1])[:, 0]
        # A spreadsheet may have cut the seconds off too.
        if len(np.unique(elapsed)) > distinct and np.ptp(times - elapsed) <= (
            1 if (np.diff(times) % 60).any() else 60
        ):
            sheet.uses[counts[0]] = "the time within the clock's last digit"
            return np.asarray(np.round(elapsed + (times - elapsed).max(), 9))
    return times
