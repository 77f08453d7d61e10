"""What comes with a logger's readings in the field: settings above them, and text around them."""

import numpy as np
import pytest
from exports import CLOCK, DATA, TIMES, campbell, labview, plain, rows

import sparsefem as sf
from sparsefem.io.tables import sheets
from sparsefem.io.tables.files import xle

ISO = "2024-11-23 13:{ms}"
CHANNELS = "".join(
    f"[Channel {k}]\n  Identification  ={name}\n  Reference level =0.000   cm\n"
    for k, name in enumerate(["P1", "P2", "Q7"], 1)
)


def diver(form="2024/11/23 13:{ms}.0{0:>12}{1:>12}{2:>12}", count=4):
    settings = f"Data file for DataLogger.\nDATE : 24/11/2024\n[Logger settings]\n{CHANNELS}"
    again = CHANNELS.replace("]", " from data header]")
    return f"{settings}{again}\n[Data]\n{count}\n{rows(form)}END OF DATA FILE\n"


def levelogger(prologue="", count=4):
    channels = "".join(
        f"<Ch{k}_data_header><Identification>{name}</Identification><Unit>°C</Unit>"
        f'<Parameters><Offset Val="0" Unit="m"/></Parameters></Ch{k}_data_header>\n'
        for k, name in enumerate(["P1", "P2", "Q7"], 1)
    )
    log = '<Log id="{n}"><Date>2024/11/23</Date><Time>13:{ms}</Time><ms>0</ms>'
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n{prologue}<Body_xle>\n'
        f"<File_info><Date>2025/01/01</Date><Company>A & B</Company></File_info>\n"
        f"<Instrument_info_data_header><Num_log>{count}</Num_log></Instrument_info_data_header>\n"
        f"{channels}<Data>\n{rows(log + '<ch1>{0}</ch1><ch2>{1}</ch2><ch3>{2}</ch3></Log>')}"
        "</Data></Body_xle>\n"
    )


def stepped(first=15, step="15,0\t15,0\t15,0", some=slice(None)):
    head = f"Channels\t3\nX0\t{first}\t{first}\t{first}\nDelta_X\t{step}\n***End_of_Header***\t\t\n"
    body = rows("\t{0}\t{1}\t{2}", "NaN").replace(".", ",").splitlines(keepends=True)[some]
    return head + "X_Value\tP1\tP2\tQ7\tComment\n" + "".join(body)


def amid(text, insert):
    lines = text.splitlines(keepends=True)
    return "".join([*lines[:-2], insert, *lines[-2:]])


RDB = (
    "# A gauge\nagency_cd\tsite_no\tdatetime\ttz_cd\tP1\tP1_cd\tP2\tQ7\n5s\t15s\t20d\t6s\t14n\t10s"
    "\t14n\t14n\n" + rows(f"USGS\t0123\t{ISO}\tEST\t{{0}}\tP\t{{1}}\t{{2}}", "Ice")
)
FILES = {
    "Diver": (diver(), CLOCK),
    "Diver, decimal commas": (diver().replace(".", ","), CLOCK),
    "Diver, tabs": (diver("2024/11/23\t13:{ms}\t{0}\t{1}\t{2}"), CLOCK),
    "Diver, commas": (diver("2024/11/23 13:{ms},{0},{1},{2}"), CLOCK),
    "Diver's CSV": (f"{CHANNELS}[Data]\n{plain('Date/time', ISO)}END OF DATA FILE\n", CLOCK),
    "Levelogger": (levelogger().encode("cp1252"), CLOCK),
    "rdb": (RDB, CLOCK),
    "rdb, start in UTC": (RDB, "2024-11-23T18:05:00Z"),
    "a step": (stepped(), None),
    "notes below": (plain("when", ISO) + '\nLog Notes\n"2024-11-23 13:05:00 Started"', CLOCK),
    "a table below": (plain("time", ISO) + "Notes\ntime,Note\n2024-11-23 13:05,Started\n", CLOCK),
    "padded notes": (plain() + "Notes,,,\n3 bars of sun,,,\nRows,4,,\n", None),
    "statistics": (plain() + "Min,0,1,-3\nMax,2,3,-1\n", None),
    "a rule": (plain() + "=====\n", None),
    "a restart": (amid(plain("time", ISO), "*** Logger restarted ***\n"), CLOCK),
    "an event": (amid(plain(), "31,Pump on\n"), None),
    "two downloads": (amid(campbell(), "".join(campbell().splitlines(True)[:4])), CLOCK),
}


@pytest.mark.parametrize("name", FILES)
def test_each_gives_the_readings(opened, name):
    sensors, data, warned = opened(*FILES[name])
    assert sensors.times.tolist() == TIMES
    assert np.array_equal(data, DATA, equal_nan=True)
    assert ("text between" in warned) if name == "two downloads" else not warned


def test_each_segment_has_its_own_first_time(opened):
    sensors, data, _ = opened(stepped(some=slice(2)) + stepped(100, "5\t5\t5", slice(2, 4)))
    assert sensors.times.tolist() == [15, 30, 100, 105]
    assert np.array_equal(data, DATA, equal_nan=True)
    head = labview().partition("Channels")[2].partition("15\t0")[0]
    assert opened(amid(labview(), "Channels" + head))[0].times.tolist() == TIMES


@pytest.mark.parametrize(
    ("text", "start", "message"),
    [
        (amid(plain(), "time,Q7,P2,P1\n"), None, "row 4: another table begins"),
        (amid(plain(), "Site 2\ntime,A,B,C\n"), None, "row 5: another table begins"),
        (diver() + diver().replace("=P1", "=P9"), CLOCK, "another table begins"),
        (amid(plain(below="s,m,m,m\n"), "s,ft,ft,ft\n"), None, 'unit changes from "m" to "ft"'),
        (amid(plain(), "3l,1,2,3\n"), None, "row 4, column 1"),
        (amid(plain(), "Restart\n31,1,err,3\n"), None, "row 5, column 3"),
        (diver("2024/11/23 13:{ms} {0} {1} {2}"), CLOCK, "has 3 cells"),
        (stepped(step="1\t2\t1"), None, "row 3: the sensors need one and the same"),
        (levelogger()[:-30], CLOCK, "cut short"),
        (levelogger('<!DOCTYPE a [<!ENTITY e "1">]>').replace("0.250", "&e;"), CLOCK, "entities"),
        (levelogger().replace("0.250", "&e;"), CLOCK, "undefined entity"),
        (levelogger().replace("0.250", "<a>" * 30), CLOCK, "not a Levelogger"),
        ("<html><table></table></html>", CLOCK, "not a Levelogger"),
    ],
)
def test_what_would_be_misread_is_refused(opened, text, start, message):
    with pytest.raises(sf.InputError, match=message):
        opened(text, start)


@pytest.mark.parametrize("write", [diver, levelogger])
def test_a_stated_length_shows_a_cut(opened, write):
    assert "states 9 rows, and has 4" in opened(write(count=9), CLOCK)[2]


@pytest.mark.parametrize(("module", "limit"), [(xle, "MOST_CELLS"), (sheets, "MOST_BYTES")])
def test_the_limits_hold_for_xml(opened, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 20 if module is xle else 500)
    with pytest.raises(sf.InputError, match=r"readings\.csv has (over 20 cells|0 MB)"):
        opened(levelogger(), CLOCK)
