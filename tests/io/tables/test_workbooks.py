"""Workbooks, written by openpyxl and then changed as other programs would have written them."""

import datetime
import io
import re
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest
from exports import CLOCK, DATA, NAMES, TIMES
from openpyxl.cell.rich_text import CellRichText
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH

import sparsefem as sf
from sparsefem.io.tables.files import workbooks

BEGIN = datetime.datetime.fromisoformat(CLOCK)


def workbook(times=TIMES, title="time", shown=None):
    book = openpyxl.Workbook()
    book.active.append([title, *NAMES])
    for time, row in zip(times, DATA, strict=True):
        book.active.append([time, *(None if np.isnan(value) else value for value in row)])
        if shown:
            book.active.cell(book.active.max_row, 1).number_format = shown
    return book


def saved(book, *changes):
    """The bytes, with patterns replaced in every part."""
    book.save(first := io.BytesIO())
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(second := io.BytesIO(), "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return second.getvalue()


def check(found):
    assert found[0].times.tolist() == TIMES
    assert np.array_equal(found[1], DATA, equal_nan=True)


@pytest.mark.parametrize(
    ("time", "title", "shown", "start"),
    [
        (lambda step: BEGIN + step, "time", "m/d/yy h:mm", CLOCK),
        (lambda step: BEGIN + step, "time", "h:mm:ss", CLOCK),
        (lambda step: (BEGIN + step).time(), "time", None, "13:05:00"),
        (lambda step: step, "time", "[h]:mm:ss", "00:00"),
        (lambda step: step, "time (mm:ss)", "mm:ss", "00:00"),
        (lambda step: 60 * step, "time (mm:ss)", "h:mm", "00:00"),  # Typed as 00:15.
    ],
)
@pytest.mark.parametrize("mac", [False, True])
def test_dates_and_times(opened, time, title, shown, start, mac):
    steps = [datetime.timedelta(seconds=t) for t in TIMES]
    book = workbook([time(step) for step in steps], title, shown)
    book.epoch = MAC_EPOCH if mac else book.epoch
    check(opened(saved(book), start))


def test_date_and_time_apart(opened):
    book = workbook([(BEGIN + datetime.timedelta(seconds=t)).time() for t in TIMES])
    for row, value in enumerate(["Date", *[BEGIN.replace(hour=0, minute=0)] * 4], 1):
        book.active.cell(row, 5, value)
    check(opened(saved(book), CLOCK))


@pytest.mark.parametrize(
    "changes",
    [
        [(r'<(c|row) r="[A-Z]*[1245]"', r"<\1")],
        [
            (
                "schemas.openxmlformats.org/spreadsheetml/2006/main",
                "purl.oclc.org/ooxml/spreadsheetml/main",
            )
        ],
        [('<dimension ref="[^"]*"', '<dimension ref="A1"')],
    ],
)
def test_other_writers(opened, changes):
    book = workbook()
    book.active["B1"] = CellRichText("P", "1")
    book.create_chartsheet()
    check(opened(saved(book, *changes)))


def test_empty_formatted_cells_cost_nothing(opened):
    book = workbook()
    for row in [*range(1, 200), 1_048_576]:
        book.active.cell(row, 16_384).font = Font(bold=True)
    content = saved(book)
    tracemalloc.start()
    found, peak = opened(content), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    check(found)
    assert peak < 5e6


def test_formulas_count_only_once_they_are_computed(opened):
    book = workbook()
    book.active["B2"], book.active["B3"] = "=1-1", "=3/4"
    empty, finished = r"<v ?/>|<v></v>", (' fullCalcOnLoad="1"', "")
    for changes in [], [(empty, "<v>0</v>")]:
        with pytest.raises(sf.InputError, match=r'row 2, column 2 .*"=1-1" is a formula'):
            opened(saved(book, *changes))
    computed = (empty, "<v>0</v>"), ("(3/4</f><v>)0", r"\g<1>0.75")
    for changes in computed, (*computed, finished):
        assert opened(saved(book, *changes))[1][:2, 0].tolist() == [0, 0.75]
    assert opened(saved(book, computed[0], finished))[1][:2, 0].tolist() == [0, 0]
    blank = saved(book, ('(<c r="B[23]")', r'\1 t="str"'))
    assert np.isnan(opened(blank)[1][:2, 0]).all()


@pytest.mark.parametrize(
    ("limit", "message"), [("MOST_UNPACKED", "unpacks"), ("MOST_CELLS", "spans")]
)
def test_limits_of_size(opened, monkeypatch, limit, message):
    monkeypatch.setattr(workbooks, limit, 10)
    with pytest.raises(sf.InputError, match=message):
        opened(saved(workbook()))


def test_a_cut_or_damaged_workbook_is_refused(opened):
    content, random = saved(workbook()), np.random.default_rng(0)
    for end in random.integers(0, len(content), 60):
        with pytest.raises(sf.InputError):
            opened(content[:end])
    for change in ('r="B2"', 'r="2B"'), ("<v>15", "<v>x"), ("</row>", ""), ("rId1", "rId"):
        with pytest.raises(sf.InputError, match="damaged"):
            opened(
                saved(workbook(), (change[0] + "(?!.*Target)", change[1]), ('Id="rId"', 'Id="x"'))
            )
