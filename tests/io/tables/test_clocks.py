"""Rows before the start, orders of dates, zones, and fractions of a second."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import sparsefem as sf

ONE = "name,x\nP1,0\n"


def log(*stamps, title="time"):
    return f"{title},P1\n" + "".join(f"{stamp},{k}\n" for k, stamp in enumerate(stamps))


@pytest.mark.parametrize(
    ("text", "start", "times", "early"),
    [
        (log(10, 20, 30), 20, [0, 10], "1 row"),
        (log(5, 5, 30), 20, [10], "2 rows"),
        (log("09:59", "10:01"), "10:00", [60], "1 row"),
        (log("10:02", "10:01", "09:59", "09:58"), "10:00", [60, 120], "2 rows"),
        (log("05/06/2024 07:00", "05/06/2024 09:00"), "2024-06-05 08:00", [3600], "1 row"),
        (log("05/06/2024 07:00", "05/06/2024 09:00"), "2024-05-06 08:00", [3600], "1 row"),
        (log("01/06/24 07:00", "05/06/24 09:00"), "2024-06-05 08:00", [3600], "1 row"),
        (log("05/05/24 23:00", "06/05/24 01:00"), "2024-05-05 23:30", [5400], "1 row"),
        ("time,name,value\n1,P1,0\n3,P1,1\n", 2, [1], "1 row"),
    ],
)
def test_rows_before_start_are_left_out_and_counted(opened, text, start, times, early):
    sensors, _, warned = opened(text, start, ONE)
    assert sensors.times.tolist() == times
    assert f"before start: {early} of" in warned


@pytest.mark.parametrize(
    ("text", "start", "message"),
    [
        (log("04/03/2024 09:50"), "2024-03-20", "ambiguous.*the day or the month first"),
        (log("03/04/2024", "04/04/2024", "05/04/2024"), "2024-04-04", "ambiguous"),
        (log("04/03/2024 09:50"), "2024-03-04 10:00", "Every row .* before start"),
        (log("23:50", "00:10"), "23:00", "row 3.*midnight"),
        (log("23:50", "00:10"), "00:05", "row 3.*midnight"),
        (log("2024-11-03 01:30 EDT", "2024-11-03 01:00 EST"), "2024-11-03 01:15", "that repeats"),
        (
            log("2024-01-01 10:00,AB", "2024-01-01 11:00,CD", title="t,tz"),
            "2024-01-01",
            "no time z",
        ),
        (log(*(f"2024-10-22 0{h}:00" for h in (1, 2, 2, 3))), "2024-10-22", "the time repeats"),
    ],
)
def test_what_the_rows_do_not_settle_is_refused(opened, text, start, message):
    with pytest.raises(sf.InputError, match=message):
        opened(text, start, ONE)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M"])
def test_no_start_swaps_day_and_month(opened, form):
    random, refusals = np.random.default_rng(0), []
    for _ in range(60):
        first = datetime.datetime(2024, *random.integers(1, 13, 3).tolist())
        hours = np.arange(8) * random.choice([1, 5, 24, 100])
        early = int(random.integers(-100, hours[-1]))
        stamps = [f"{first + datetime.timedelta(hours=int(hour)):{form}}" for hour in hours]
        try:
            sensors = opened(log(*stamps), first + datetime.timedelta(hours=early), ONE)[0]
        except sf.InputError as error:
            refusals.append(str(error))
        else:
            assert sensors.times.tolist() == (3600 * (hours - early))[hours >= early].tolist()
    assert 0 < len(refusals) < 30
    assert all("ambiguous" in message for message in refusals)


@pytest.mark.parametrize("form", ["%F %R", "%d.%m.%Y %R", "%F %R %Z", "%F %R,%Z", "%F %R,%z"])
@pytest.mark.parametrize(
    ("place", "night"),
    [
        ("Europe/Berlin", "2024-10-26T20:00Z"),
        ("Europe/London", "2024-03-30T20:00Z"),
        ("America/Denver", "2024-11-03T03:00Z"),
        ("Australia/Sydney", "2024-04-06T11:00Z"),
    ],
)
@pytest.mark.parametrize(("minutes", "early", "way"), [(60, 0, 1), (25, 0, -1), (20, 24, 1)])
def test_a_night_in_which_the_clocks_change(opened, place, night, form, minutes, early, way):
    first, step = datetime.datetime.fromisoformat(night), datetime.timedelta(minutes=minutes)
    moments = [(first + k * step).astimezone(ZoneInfo(place)) for k in range(30)]
    title = "time,tz" if "," in form else "time"
    text = log(*(f"{moment:{form}}" for moment in moments[::way]), title=title)
    sensors, data, warned = opened(text, moments[early].replace(tzinfo=None), ONE)
    assert sensors.times.tolist() == [60 * minutes * k for k in range(30 - early)]
    assert data.ravel().tolist() == list(range(30))[::way][early:]
    assert ("summer time" in warned) == form.endswith("R")


@pytest.mark.parametrize(
    ("title", "cells", "times"),
    [
        ("ms", [750, 875, 0], [0.75, 0.875, 1]),
        ("100 ms", [5, 8, 1], [0.5, 0.8, 1.1]),
        ("Seconds", [60.25, 60.5, 61], [0.25, 0.5, 1]),
    ],
)
def test_fractions_of_a_second(opened, title, cells, times):
    stamps = [f"2024-05-01 10:00:0{s},{cell}" for s, cell in zip((0, 0, 1), cells, strict=True)]
    text = log(*stamps, title=f"Date and Time,{title}")
    sensors, _, warned = opened(text, "2024-05-01 10:00", ONE)
    assert (sensors.times.tolist(), warned) == (times, "")
