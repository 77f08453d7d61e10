"""Where the readings of each sensor stand: in a column of its own, or in rows that name it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Indices
from sparsefem.errors import warn
from sparsefem.io.tables.cells import is_missing, is_number
from sparsefem.io.tables.names import (
    NameLackingError,
    nearest,
    no_channel,
    some_of,
    unknown_sensor,
    warn_of_columns,
)
from sparsefem.io.tables.rows import same_unit
from sparsefem.io.tables.sheets import Sheet, quoted, text_of
from sparsefem.io.tables.titles import Title, Titles, key_of

_SAMPLE = 50


class Wanted(NamedTuple):
    """The `names` to look for in a file, which should have them all if it is the `whole`.

    If no title names any, the only column of readings is that of the sensor `sole`. What is
    `chosen` must be there, and the rest is of no interest. `also` are titles that serve elsewhere.
    """

    names: list[str]
    whole: bool = True
    sole: int | None = None
    chosen: bool = False
    also: Collection[str] = ()


class Layout(NamedTuple):
    """The `columns` of readings, and the sensor of each column or, if `listed`, of each row."""

    columns: list[int]
    sensors: Indices
    listed: bool


def find_layout(
    sheet: Sheet, titles: list[Title], meaning: Titles, times: list[int], wanted: Wanted
) -> Layout:
    """Find the sensors by their names, and drop the rows that hold nothing of them."""
    free = {c for c, title in enumerate(titles) if title.role != "label"} - {*times}
    other_use = Titles({}, list(wanted.also))
    free -= {
        c for c in free if titles[c].role != "sensor" and other_use(sheet.header[c]).sensor >= 0
    }
    named = [title for title in titles if title.role == "sensor"]
    listing = any(title.role == "name" for title in titles) and all(t.rank for t in named)
    if not named or listing:
        counts = {c: _names_in(sheet, c, meaning) for c in sorted({*free, *times})}
        called = [c for c in counts if titles[c].role == "name" and (counts[c] or not named)]
        label = max(called or counts, key=counts.__getitem__, default=0)
        # A logger's own file may number its rows under "id", and a reading may equal a name.
        if wanted.sole is not None and counts.get(label, 0) < _SAMPLE:
            return _only_column(sheet, titles, free, wanted)
        if called or (counts.get(label) and not named):
            return _listed(sheet, titles, meaning, label, free - {label}, label in times, wanted)
    return _side_by_side(sheet, titles, meaning, free, bool(times), wanted)


def _only_column(sheet: Sheet, titles: list[Title], free: set[int], wanted: Wanted) -> Layout:
    columns, name = _channels(sheet, titles, free), wanted.names[sole := wanted.sole or 0]
    if len(columns) != 1:
        raise no_channel(sheet, name, columns)
    _drop_events(sheet, {*columns}, free - {*columns})
    sheet.uses[columns[0]] = f"sensor {name}"
    return Layout(columns, np.array([sole]), False)


def _channels(sheet: Sheet, titles: list[Title], free: Collection[int]) -> list[int]:
    columns = [c for c in sorted(free) if titles[c].role in ("value", "other", "sensor")]
    return [column for column in columns if any(map(is_number, sheet.column(column)))]


def _names_in(sheet: Sheet, column: int, meaning: Titles) -> int:
    """How many of the first cells name a sensor. A number counts for less: it may be a reading."""
    cells = [c for c in sheet.column(column, _SAMPLE) if key_of(text_of(c)) in meaning.places]
    return sum(1 if is_number(cell) else _SAMPLE for cell in cells)


def _side_by_side(
    sheet: Sheet,
    titles: list[Title],
    meaning: Titles,
    free: Collection[int],
    timed: bool,
    wanted: Wanted,
) -> Layout:
    chosen = _best_columns(sheet, titles)
    others = sorted({*free} - {*chosen.values()})
    if timed:
        _drop_events(sheet, {*chosen.values()}, {*others})
    unknown = [c for c in others if titles[c].role not in ("aside", "sensor")]
    filled = sheet.filled(unknown)
    suspects = [c for c in unknown if sheet.header[c]] + ([] if timed else filled)
    silent = [name for place, name in enumerate(meaning.names) if place not in chosen]
    if silent and wanted.chosen:
        raise no_channel(sheet, silent[0], _channels(sheet, titles, free))
    if silent and suspects and (wanted.whole or not chosen):
        column = max(suspects[:100], key=lambda c: nearest(sheet.header[c], silent)[0])
        fault = unknown_sensor(sheet, sheet.header_row, column, sheet.header[column], silent)
        if wanted.whole:
            raise fault
        raise NameLackingError(
            f"{fault} For one logger's file, name its sensor and channel in readings, as in "
            f'{{ "{silent[0]}" = ["{sheet.path.name}", {quoted(sheet.header[column])}] }}.'
        )
    if not chosen:
        fault = sheet.fault(sheet.header_row, None, "no column is named after a sensor.")
        raise NameLackingError(*fault.args)
    # Mixed with plain names, "B1 heater" is more likely another quantity than B1's readings.
    worded = [column for column in chosen.values() if titles[column].worded]
    if worded and len(worded) < len(chosen) and not wanted.chosen:
        names = [meaning.names[titles[worded[0]].sensor]]
        raise unknown_sensor(sheet, sheet.header_row, worded[0], sheet.header[worded[0]], names)
    if not timed and not any(key_of(text) == "experiment" for text in sheet.header):
        for column in others:
            if titles[column].role != "sensor" and _may_be_times(sheet, column):
                raise unknown_sensor(
                    sheet, sheet.header_row, column, sheet.header[column], meaning.names
                )
    if not wanted.chosen:
        warn_of_columns(sheet, filled + [c for c in others if titles[c].role == "sensor"])
    sheet.uses |= {column: f"sensor {meaning.names[place]}" for place, column in chosen.items()}
    return Layout(list(chosen.values()), np.array(list(chosen)), False)


def _best_columns(sheet: Sheet, titles: list[Title]) -> dict[int, int]:
    """For each sensor, the column whose title adds least to its name."""
    chosen, ranks = dict[int, int](), [(title.worded, title.rank) for title in titles]
    for column in sorted(range(len(titles)), key=ranks.__getitem__):
        if titles[column].role == "sensor":
            first = chosen.setdefault(titles[column].sensor, column)
            if first != column and ranks[first] == ranks[column]:
                cause = f"the sensor of column {first + 1} is repeated. Keep one of them."
                raise sheet.fault(sheet.header_row, column, cause)
    return dict(sorted(chosen.items(), key=lambda item: item[1]))


def _drop_events(sheet: Sheet, readings: set[int], others: set[int]) -> None:
    """A row without readings, and with a word in another column, records an event."""
    if not others or not readings:
        return
    kept = [
        (row, cells)
        for row, cells in sheet.rows
        if any(cell != "" and c in readings for c, cell in enumerate(cells))
        or all(is_missing(cell) or is_number(cell) for c, cell in enumerate(cells) if c in others)
    ]
    if kept and len(kept) < len(sheet.rows):
        sheet.notes.append(f"rows of events, left out: {len(sheet.rows) - len(kept):,}")
        sheet.rows = kept


def _may_be_times(sheet: Sheet, column: int) -> bool:
    cells = sheet.column(column, _SAMPLE)
    if len(cells) < 2 or not all(map(is_number, cells)):
        return False
    digits = [text_of(cell).replace(",", ".") for cell in cells]
    try:
        return bool((np.diff(np.array(digits, float)) > 0).all())
    except ValueError:
        return True


def _listed(
    sheet: Sheet,
    titles: list[Title],
    meaning: Titles,
    label: int,
    free: set[int],
    timed: bool,
    wanted: Wanted,
) -> Layout:
    """A row for each reading, whose sensor stands in the column `label`."""
    rest = [c for c in sorted(free) if titles[c].role != "aside"]
    values = [c for c in rest if titles[c].role == "value"]
    values = values or [c for c in rest if any(map(is_number, sheet.column(c, _SAMPLE)))]
    if timed or len(values) != 1:
        raise sheet.fault(
            sheet.header_row,
            None,
            "the sensors run down the rows. Transpose the table, so that each has a column; or "
            'call the one column of readings "value".',
        )
    texts = [text_of(cell) for cell in sheet.column(label)]
    places = {text: meaning.places.get(key_of(text), -1) for text in dict.fromkeys(texts)}
    found = {*places.values()}
    if unknown := [text for text, place in places.items() if place < 0]:
        silent = [name for place, name in enumerate(meaning.names) if place not in found]
        if silent and (wanted.whole or wanted.chosen or found == {-1}):
            raise unknown_sensor(
                sheet, sheet.rows[texts.index(unknown[0])][0], label, unknown[0], silent
            )
        if not wanted.chosen and (strange := [t for t in unknown if t not in wanted.also]):
            warn(
                f"{sheet.path} has rows of {some_of(strange)}, which is no sensor. They are "
                "left out."
            )
        sheet.rows = [row for row, text in zip(sheet.rows, texts, strict=True) if places[text] >= 0]
    for column in (c for c in free if key_of(sheet.header[c]) in ("unit", "units")):
        units = [text_of(cell) for cell in sheet.column(column)]
        stated = [unit for unit in dict.fromkeys(units) if not is_missing(unit)]
        for unit in (unit for unit in stated if not same_unit(unit, stated[0])):
            cause = f"is another unit than {quoted(stated[0])}. Convert to one."
            raise sheet.cell_fault(units.index(unit), column, cause)
    warn_of_columns(sheet, sheet.filled({*rest} - {*values}))
    sheet.uses |= {label: "the sensor of each row", values[0]: "the readings"}
    return Layout(values, np.array([places[text] for text in texts if places[text] >= 0]), True)
