"""Text after or between the readings: notes, the end of a log, the head of the next download."""

import re
from collections.abc import Sequence
from itertools import groupby

from sparsefem.errors import warn
from sparsefem.io.tables.cells import is_missing, is_number
from sparsefem.io.tables.rows import same_unit, states_units, unit_of
from sparsefem.io.tables.sheets import Row, Sheet, cell_of, quoted, text_of
from sparsefem.io.tables.timing.clocks import clock_of
from sparsefem.io.tables.titles import Title, Titles, key_of
from sparsefem.text import counted

_DIGITS = frozenset("0123456789")
_TIME_ENDS = re.compile(r"\d( ?[AP]M|Z)?$")
_WORDS = re.compile(r"[^\W\d_]{2}|^[^\w\s]{3}")
_CAPTION = re.compile(r".*[:=]|(min|max)(imum)?\.?|mean|average|avg|median|st(d|d ?dev|dev)|count")


class Prose:
    """Drops the runs of rows that are no readings, if a row of plain text is among them."""

    def __init__(
        self, sheet: Sheet, titles: list[Title], meaning: Titles, times: Sequence[int]
    ) -> None:
        self._sheet, self._titles, self._meaning, self._times = sheet, titles, meaning, times
        self._sensors = [c for c, title in enumerate(titles) if title.role == "sensor"]
        rest = [c for c, t in enumerate(titles) if t.role in ("value", "other") and c not in times]
        self._read = self._sensors or rest
        titled = [c for c, t in enumerate(titles) if sheet.header[c] and t.role != "label"]
        self._width = max(titled, default=0) + 1

    def drop(self) -> None:
        """Anything else that is amiss stays, to be refused."""
        sheet, dropped = self._sheet, set[int]()
        odd = [index for index in self._suspects() if not self._is_reading(sheet.rows[index])]
        for _, pairs in groupby(enumerate(odd), lambda pair: pair[1] - pair[0]):
            run = [index for _, index in pairs]
            if texts := [index for index in run if self._is_text(sheet.rows[index])]:
                last = run[-1] == len(sheet.rows) - 1
                gone = [
                    index
                    for index in run
                    if (last and index >= texts[0]) or not self._is_gap(sheet.rows[index])
                ]
                if not last:
                    self._check_between([sheet.rows[index] for index in gone])
                self._warn_of_numbers([sheet.rows[i] for i in gone if not last or i < texts[0]])
                dropped.update(gone)
        if dropped and len(dropped) < len(sheet.rows):
            first = sheet.rows[min(dropped)][0]
            sheet.notes.append(f"rows of text, left out: {len(dropped):,}, from row {first}")
            sheet.rows = [row for index, row in enumerate(sheet.rows) if index not in dropped]

    def _suspects(self) -> list[int]:
        """The quick way past rows that begin as times do, and have a number or only gaps."""
        rows, read = self._sheet.rows, self._read
        if not read:
            return []
        time = (*self._times, *read)[0]
        width, first = max(self._width, time + 1, read[-1] + 1), text_of(cell_of(rows[0], time))
        spelt = len(first) if len(first) > 10 and clock_of(first) else -1  # As "Mar 4, 2025" is.
        odd, rest = list[int](), list[int]()
        for index, (_, cells) in enumerate(rows):
            if len(cells) < width or (
                type(cell := cells[time]) is str and cell[:1] not in _DIGITS and len(cell) != spelt
            ):
                odd.append(index)
            elif type(cell := cells[read[0]]) is str and cell[-1:] not in _DIGITS:
                rest.append(index)
        for c in read[1:]:
            rest = [
                i for i in rest if type(cell := rows[i][1][c]) is str and cell[-1:] not in _DIGITS
            ]
        for index in rest:
            cells = rows[index][1]
            if not _TIME_ENDS.search(text_of(cells[time])) or not all(
                is_missing(cells[c]) for c in read
            ):
                odd.append(index)
        return sorted(odd)

    def _timed(self, row: Row) -> bool:
        return any(is_number(c := cell_of(row, time)) or clock_of(c) for time in self._times)

    def _whole(self, row: Row) -> bool:
        return len(row[1]) >= self._width or self._sheet.separator is None

    def _has_number(self, row: Row) -> bool:
        return any(is_number(cell_of(row, column)) for column in self._read)

    def _is_reading(self, row: Row) -> bool:
        return self._has_number(row) and (not self._times or self._timed(row))

    def _is_gap(self, row: Row) -> bool:
        """A row of the table, though without a number."""
        return self._whole(row) and (not self._times or self._timed(row))

    def _is_text(self, row: Row) -> bool:
        texts = [text_of(cell) for cell in row[1] if not is_missing(cell)]
        if self._is_gap(row) or (row[0] == self._sheet.open_row and self._timed(row)):
            return False
        if not self._times and any(key_of(text) in self._meaning.places for text in texts):
            return False
        if not texts or _CAPTION.fullmatch(texts[0].lower()):
            return not self._timed(row)
        if self._whole(row) and self._has_number(row):
            return False
        return any(_WORDS.search(text) and not clock_of(text) for text in texts)

    def _check_between(self, rows: list[Row]) -> None:
        """The readings below must still be those of the header, and in its units."""
        sheet, header = self._sheet, [*map(key_of, self._sheet.header)]
        for row in rows:
            texts = [text_of(cell) for cell in row[1]]
            if [key for key in map(key_of, texts) if key] == [key for key in header if key]:
                continue
            if self._is_header(texts, row is rows[-1]):
                cause = (
                    f"another table begins, whose header is not that of row {sheet.header_row}. "
                    "Save it as a file of its own, and give the list of files."
                )
                raise sheet.fault(row[0], None, cause)
            for column in self._sensors if states_units(row, self._sensors) else ():
                old, new = self._titles[column].unit, unit_of(cell_of(row, column))
                if old and new and not same_unit(old, new):
                    cause = f"the unit changes from {quoted(old)} to {quoted(new)}. Convert to one."
                    raise sheet.fault(row[0], column, cause)

    def _warn_of_numbers(self, rows: list[Row]) -> None:
        """They may be readings whose time is garbled."""
        if numbered := [row for row in rows if self._has_number(row)]:
            warn(
                f"{self._sheet.path} has text between or after the readings. It is left out, with "
                f"{counted(len(numbered), 'row')} of numbers beside it, from row {numbered[0][0]}."
            )

    def _is_header(self, texts: list[str], last: bool) -> bool:
        """Settings speak of time too, so the word counts in its column, or just above readings."""
        if any(is_number(text) or clock_of(text) for text in texts):
            return False
        titles = {c: self._meaning(text) for c, text in enumerate(texts) if text}
        roles = [title.role for title in titles.values() if title.role != "label"]
        timed = any(
            (title.role == "time" and not title.rank and (last or c in self._times))
            or (c in self._times and texts[c] == self._sheet.header[c])
            for c, title in titles.items()
        )
        return len(roles) > 1 and (timed or roles.count("sensor") > (not last))
