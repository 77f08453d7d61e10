"""Tables as loggers write them, and the slips that must not pass."""

import csv
import datetime
import io
import re

import numpy as np
import pytest
from exports import (
    CLOCK,
    DATA,
    EXPORTS,
    LOGGERS,
    NAMES,
    SENSORS,
    TIMES,
    hobo,
    labview,
    listed,
    plain,
)

import sparsefem as sf
from sparsefem.cli.main import main
from sparsefem.io.tables import readings


def saved_in_germany(text):
    """Opened in a spreadsheet, and saved with semicolons, decimal commas and padded rows."""
    separator = "\t" if "\t" in text else ","
    table = list(csv.reader(io.StringIO(text), delimiter=separator))
    width, out = max(map(len, table)), io.StringIO()
    for row in table:
        cells = [c.replace(".", ",") if re.fullmatch(r"-?\d+\.[\dE+e]+", c) else c for c in row]
        csv.writer(out, delimiter=";").writerow(cells + [""] * (width - len(cells)))
    return out.getvalue().encode("cp1252")


SAVINGS = {
    "as it is": lambda text: text,
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Germany": saved_in_germany,
    "titled": lambda text: "Readings of P1 P2 Q7 over time\n\n" + text.upper().rstrip("\n"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_gives_the_readings(opened, name, saving):
    if saving == "Germany" and name in ("Markdown", "ditto marks", "stray quotes"):
        saving = "as it is"  # A spreadsheet does not open these as tables.
    text, start, word = EXPORTS[name]
    sensors, data, warned = opened(SAVINGS[saving](text), start)
    assert sensors.times.tolist() == TIMES
    assert np.array_equal(data, DATA, equal_nan=True)
    assert word.lower() in warned.lower() if word else not warned


@pytest.mark.parametrize(
    "names",
    [
        ("T1", "T10", "T1_top"),
        ("A", "B", "C"),
        ("N", "S", "W"),
        ("1", "2", "3"),
        ("inlet pipe", "inlet", "Süd-2"),
        ("TC(1)", "TC(2)", "TC(10)"),
        ("1.1", "1.2", "11"),
    ],
)
@pytest.mark.parametrize("logger", LOGGERS)
def test_any_names_in_any_order(opened, logger, names):
    write, start, _ = LOGGERS[logger]
    sensors = "name,x\n" + "".join(f"{names[k]},{k}\n" for k in (2, 0, 1))
    found, data, _ = opened(write(names), start, sensors)
    assert found.times.tolist() == TIMES
    assert np.array_equal(data, np.array(DATA)[:, [2, 0, 1]], equal_nan=True)


def test_the_mean_is_preferred_and_arrays_are_found(opened):
    text = "time,T_Max(1),T_Avg(1),T_Avg(2),T_Min(2)\n1,9,5,6,0\n"
    _, data, warned = opened(text, sensors="name,x\nT(1),0\nT(2),1\n")
    assert data.tolist() == [[5, 6]]
    assert '"T_Max(1)", "T_Min(2)"' in warned


def one_sensor(*stamps, title="time"):
    return f"{title},P1\n" + "".join(f"{stamp},1\n" for stamp in stamps)


@pytest.mark.parametrize(
    ("text", "start", "times"),
    [
        (one_sensor("04/03/2025 10:00"), "2025-03-04 09:00", [3600]),
        (one_sensor("04/03/2025 10:00"), "2025-04-03 09:00", [3600]),
        (one_sensor("04/03/25 10:00"), "04/03/25 09:00", [3600]),
        (one_sensor("04.03.2025 10:00"), "2025-03-02 10:00", [172_800]),
        (one_sensor("04/03/2025", title="Date (dd/mm/yyyy)"), "2025-03-01", [259_200]),
        (one_sensor("12/03/2025", "13/03/2025"), datetime.date(2025, 3, 10), [172_800, 259_200]),
        (one_sensor('"Mar 4, 2025 12:00:01 AM"'), np.datetime64("2025-03-04"), [1]),
        (one_sensor("2025/03/04 12:30 PM"), datetime.datetime(2025, 3, 4, 12), [1800]),
        (
            one_sensor("2025-03-30 01:59+01:00", "2025-03-30 03:01+02:00"),
            "2025-03-30 01:58",
            [60, 180],
        ),
        (one_sensor("2025-03-04 10:00", title='"Time, GMT+01:00"'), "2025-03-04T08:00Z", [3600]),
        (one_sensor("59:50", "1:00:10"), 0, [3590, 3610]),
        (one_sensor("12:34.9", "12:36", title="time (hh:mm)"), "00:00", [754.9, 756]),
        (one_sensor("12:34", "12:36"), datetime.time(12, 30), [240, 360]),
        (one_sensor(5, 7), "00:00:00", [5, 7]),
        (one_sensor(1.7e9 + 5), "1700000000", [5]),
    ],
)
def test_times(opened, text, start, times):
    assert opened(text, start, "name,x\nP1,0\n")[0].times.tolist() == times


@pytest.mark.parametrize(
    ("text", "start", "message"),
    [
        (plain("Date,Time", "04/03/2025,13:{ms}"), "2025-01-01", "the day or the month first"),
        (plain("time", "31/31/2025 13:{ms}"), CLOCK, "is no date"),
        (plain("time (min)", "{ms}"), "00:00", "hours or minutes"),
        (plain("time (mm:ss)", "{ms}:00"), "00:00", "minutes for hours"),
        (plain("time", "13:{ms}"), CLOCK, "both or neither a date"),
        (plain("time", "2024-11-23 13:{ms}"), CLOCK + "+01:00", "no time zone"),
        (plain(), CLOCK, "start cannot be applied"),
        (plain(), 61, "Every row .* before start"),
        (plain(), "noon", "start must be"),
        (plain("Zeit"), None, '"Zeit" is an unknown sensor.*called "time"'),
        (plain(""), None, 'column 1.*called "time"'),
        (plain("time (s),time (min)", "{t},{n}"), None, "another time than"),
        (plain("time,Supply", "{t},3").replace("Q7", "Q77"), None, 'column 5 .*unknown.*"Q7"'),
        (plain().replace("Q7", "Q7 heater"), None, "unknown sensor"),
        (plain().replace("Q7", "Q7_Std,other"), None, "4 cells"),
        (plain().replace("P2", "P1-P2"), None, "unknown sensor"),
        ("time,Temp P1,RH P1\n1,2,3\n", None, "column 3 .*repeated"),
        (plain(below="s,K,K,°F\n"), None, "column 4 .*unit"),
        (hobo().replace("°C", "°F", 1), CLOCK, "column 4 .*unit"),
        (labview().replace("Volts", "K", 1), None, "column 3 .*unit"),
        (listed() + "30,p1,4\n", None, "row 14.*repeated from row 6"),
        (listed().replace("Q7", "Q8"), None, 'row 2, column 2 .*unknown.*"Q7"'),
        ("time,sensor,value,unit\n1,P1,2,K\n1,P2,3,°C\n1,Q7,3,K\n", None, "row 3.*another unit"),
        (plain() + "Total,1,2,3\n", None, "row 6, column 1"),
        ("time,P1,P2,Q7\n1 s,2 K,3 K,4 K\n", None, "row 2.*not a finite number"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(opened, text, start, message):
    with pytest.raises(sf.InputError, match=message):
        opened(text, start)


def test_a_mark_among_readings_of_its_size_is_a_reading(opened):
    _, data, warned = opened("time,P1,P2,Q7\n1,-9999,-9000,-999\n")
    assert data.tolist() == [[-9999, -9000, -999]]
    assert "-9999" in warned
    assert np.isnan(opened("time,P1,P2,Q7\n1,-9999,101325,101300\n")[1][0, 0])


def test_a_slow_scan_is_pointed_out(opened):
    sensors, _, warned = opened(labview(every=True).replace("\t15\t", "\t19\t"))
    assert sensors.times.tolist() == TIMES
    assert "differ by up to 4" in warned


def test_rows_of_another_quantity_are_left_out_of_a_long_table(opened):
    _, data, warned = opened(listed() + "20,battery,3.3\n")
    assert np.array_equal(data, DATA, equal_nan=True)
    assert '"battery"' in warned


@pytest.mark.parametrize(
    "units", ["-,m,m", ",mm,mm", "-,-,-", "unit,[m],[m]", "text,metres,metres"]
)
def test_units_below_the_header_of_the_sensors(opened, units):
    sensors = opened(plain(), sensors=SENSORS.replace("\n", f"\n{units}\n", 1))[0]
    assert (sensors.names, sensors.points[0].tolist()) == (NAMES, [0.1, 0.2])


@pytest.mark.parametrize("row", ["P0,-,-", "P0,tbd,tbd", "-,m,mm"])
def test_a_sensor_without_a_place_is_no_row_of_units(opened, row):
    with pytest.raises(sf.InputError, match=r"sensors\.csv"):
        opened(plain(), sensors=SENSORS.replace("\n", f"\n{row}\n", 1))


def test_a_row_of_missing_readings_stays(opened):
    assert opened("P1,P2,Q7\n-,-,-\n1,2,3\n")[1].shape == (2, 3)
    assert opened("time,P1,P2,Q7,note\n1,,,,unplugged\n2,1,2,3,\n")[1].shape == (2, 3)


def test_a_decimal_comma_far_down_applies_to_all_rows(opened):
    text = "time;P1\n" + "".join(f"{t};1.250\n" for t in range(1500)) + "1500;0,5\n"
    assert opened(text)[1][[0, -1], 0].tolist() == [1250, 0.5]


def test_data_too_large_to_hold_are_refused(opened, monkeypatch):
    monkeypatch.setattr(readings, "MOST_READINGS", 11)
    with pytest.raises(sf.InputError, match="4 times for 3 sensors"):
        opened(listed())


def test_the_command_says_how_a_table_was_understood(tmp_path, capsys):
    paths = tmp_path / "sensors.csv", tmp_path / "hobo.csv"
    for path, text in zip(paths, (SENSORS, hobo()), strict=True):
        path.write_text(text, "utf-8")
    assert main(["table", *map(str, paths), "--start", CLOCK]) == 0
    said = " ".join(capsys.readouterr().out.split())
    for part in (
        "3 sensors in [0.1, 0.9] × [0.2, 0.7]",
        "header in row 2",
        "events, left out: 2",
        "month, day, year",
        'LBL: Q7)" sensor Q7',
        "4 times from 15 to 60",
        "11 readings from -3 to 3.5, 1 missing",
    ):
        assert part in said
    assert main(["table", *map(str, paths)]) == 2
    assert "start" in capsys.readouterr().err
